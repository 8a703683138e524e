"""An interval's whole result, cut down to its line in the series."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TypeVar

from adjourn.grid.case import agent_order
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
    """A tie must stay the same one when the area that told of it is absent."""
    by_name = {tie.name: tie for tie in known}
    flows: dict[TieEnds, float] = {}
    for kind, lines in (("branch", run.branches), ("dcline", run.dclines)):
        for line in lines:
            areas, buses = (line["from_area"], line["to_area"]), (line["from"], line["to"])
            if areas[0] == areas[1]:
                continue
            if "circuit" not in line:
                name = f"{kind} {line['row']}"
                flows[by_name.get(name) or TieEnds(name, *areas)] = line["p_mw"]
                continue
            # Separate owners number their rows, and direct a tie, each in its own way.
            p_mw = line["p_mw"]
            if agent_order(areas[0]) > agent_order(areas[1]):
                areas, buses = areas[::-1], buses[::-1]
                p_mw = -p_mw if line["p_to_mw"] is None else line["p_to_mw"]
            which = f" #{line['circuit']}" * (line["circuit"] > 1)
            flows[TieEnds(f"{kind} {buses[0]}-{buses[1]}{which}", *areas)] = p_mw
    return flows


def _aligned(figures: Mapping[_Column, float], columns: list[_Column]) -> Sequence[float]:
    known = set(columns)
    columns += [each for each in figures if each not in known]
    return pack([float(f"{figures[c]:.{_DIGITS}g}") if c in figures else None for c in columns])


def _padded(figures: Sequence[float], count: int) -> Sequence[float]:
    return figures if len(figures) == count else pack([*figures, *[None] * (count - len(figures))])
