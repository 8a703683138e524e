"""An interval's whole result, cut down to its line in the series."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TypeVar

from adjourn.results.interval_run import IntervalRun
from adjourn.results.series_result import Interval, SeriesResult, TieEnds, pack

_Column = TypeVar("_Column")

_DIGITS = 7


def line_of(run: IntervalRun, series: SeriesResult) -> Interval:
    """An area or a tie that `series` does not have yet is added to it."""
    line = Interval(
        number=run.interval,
        label=run.label,
        status=run.status,
        reason=run.reason,
        stop_round=run.stop_round,
        seconds=run.seconds,
        stand_ins=run.stand_ins,
        fallback=run.fallback,
        central_objective=run.central_objective,
        central_failure=run.central_failure,
        contradiction=run.contradiction,
    )
    if run.vouched:
        line.objective, line.held_cost, line.gap = run.objective, run.held_cost, run.gap
        line.solution_round = run.solution_round
        line.area_prices = _aligned(_area_prices(run), series.areas)
        line.tie_flows = _aligned(_tie_flows(run, series.ties), series.ties)
    return line


def pad_lines(series: SeriesResult) -> None:
    """Give every line a place for each area and tie, including those that were seen later."""
    for line in series.intervals:
        line.area_prices = _padded(line.area_prices, len(series.areas))
        line.tie_flows = _padded(line.tie_flows, len(series.ties))


def _area_prices(run: IntervalRun) -> dict[str, float]:
    prices = defaultdict(list)
    for bus in run.buses:
        prices[bus["area"]].append(bus["lmp"])
    return {area: fmean(prices[area]) for area in run.agents if area in prices}


def _tie_flows(run: IntervalRun, known: Sequence[TieEnds]) -> dict[TieEnds, float]:
    """A tie is known by its buses and its circuit, whichever of its two areas tells of it."""
    by_name = {tie.name: tie for tie in known}
    flows: dict[TieEnds, float] = {}
    for kind, lines in (("branch", run.branches), ("dcline", run.dclines)):
        circuits: dict[frozenset[object], int] = defaultdict(int)
        for line in lines:
            if line["from_area"] == line["to_area"]:
                continue
            ends = frozenset((line[end], line[f"{end}_area"]) for end in ("from", "to"))
            circuits[ends] += 1
            # Separate owners number their rows, and may direct a tie, each in its own way.
            which = f"#{circuits[ends]}" if line.get("area") else f"row {line['row']}"
            name = f"{kind} {line['from']}-{line['to']} {which}"
            if back := by_name.get(f"{kind} {line['to']}-{line['from']} {which}"):
                flows[back] = -line["p_mw"] if line["p_to_mw"] is None else line["p_to_mw"]
            else:
                tie = by_name.get(name) or TieEnds(name, line["from_area"], line["to_area"])
                flows[tie] = line["p_mw"]
    return flows


def _aligned(figures: Mapping[_Column, float], columns: list[_Column]) -> Sequence[float]:
    known = set(columns)
    columns += [each for each in figures if each not in known]
    return pack([float(f"{figures[c]:.{_DIGITS}g}") if c in figures else None for c in columns])


def _padded(figures: Sequence[float], count: int) -> Sequence[float]:
    return figures if len(figures) == count else pack([*figures, *[None] * (count - len(figures))])
