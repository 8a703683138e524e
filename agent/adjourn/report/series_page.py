"""What the page of a series shows."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from adjourn.errors import InputError
from adjourn.report.over_time import MOST_LANES, MOST_OVERLAID, Charts, Figures
from adjourn.report.tables import Table
from adjourn.results.facts import is_plain, remark_on, series_facts
from adjourn.results.series_result import Interval, SeriesResult
from adjourn.status import Status
from adjourn.wording import amount, objective_label


def series_parts(series: SeriesResult) -> dict[str, Any]:
    notable = [line for line in series.intervals if not is_plain(line)]
    remarks = [
        series.contradiction and f"Contradicted: {series.contradiction}.",
        series.reason,
        f"This is the part of agent {', '.join(series.agents)} alone." if series.others else "",
        *series.notes,
    ]
    label = objective_label(grid=bool(series.model), own=bool(series.others)).capitalize()
    return {
        "agent_count": len(series.agents) + len(series.others),
        "facts": list(series_facts(series)),
        "remarks": [remark for remark in remarks if remark],
        "cost_label": label,
        "notable_table": _table(series, notable, label),
        "intervals_table": _table(series, series.intervals, label),
        "most_overlaid": MOST_OVERLAID,
        "most_lanes": MOST_LANES,
    } | (_charts(series) if series.intervals else {})


def _charts(series: SeriesResult) -> dict[str, Any]:
    lines = series.intervals
    charts = Charts(lines)
    agreed = np.array([line.status is Status.CONVERGED for line in lines])
    costs, rounds, stops, seconds = (
        _figures(getattr(line, name) for line in lines)
        for name in ("objective", "solution_round", "stop_round", "seconds")
    )
    on_time, late = (np.where(which, seconds, np.nan) for which in (agreed, ~agreed))
    areas = [f"area {series.name_of(area)}" for area in series.areas]
    ties = [
        f"{series.name_of(tie.from_area)} → {series.name_of(tie.to_area)}, {tie.name}"
        for tie in series.ties
    ]
    prices = _columns([line.area_prices for line in lines], areas, "area_prices")
    flows = _columns([line.tie_flows for line in lines], ties, "tie_flows")
    unit = "$/h" if series.model else "objective"
    return {
        "intervals_a_point": charts.intervals_a_point,
        "outcomes_svg": charts.outcomes(),
        "cost_svg": np.isfinite(costs).any() and charts.one(costs, unit),
        "rounds_svg": charts.effort(rounds, np.where(agreed, np.nan, stops), "rounds", None),
        "seconds_svg": (seconds > 0).any()
        and charts.effort(on_time, late, "seconds", series.deadline_seconds),
        "prices_svg": areas and charts.many(areas, prices, "$/MWh"),
        "flows_svg": ties and charts.many(ties, flows, "MW"),
    }


def _figures(values: Iterable[float | None]) -> Figures:
    return np.array(list(values), dtype=float)


def _columns(rows: Sequence[Sequence[float]], names: Sequence[str], key: str) -> Figures:
    columns = np.empty((len(names), len(rows)))
    for at, row in enumerate(rows):
        if len(row) != len(names):
            raise InputError(f"intervals[{at + 1}].{key}: {len(row)} figures, not {len(names)}")
        columns[:, at] = row
    return columns


def _table(series: SeriesResult, lines: Sequence[Interval], label: str) -> Table:
    compared = series.gap is not None
    rows = [
        (
            f"{line.number:,}",
            line.label,
            line.status,
            remark_on(line),
            "" if line.objective is None else amount(line.objective, grid=bool(series.model)),
            *("" if it is None else f"{it:,}" for it in (line.solution_round, line.stop_round)),
            *["" if line.gap is None else f"{line.gap:.1e}"] * compared,
        )
        for line in lines
    ]
    numbers = [label, "Solution round", "Stop round", *["Gap"] * compared]
    return Table(["Interval", "Label", "Status", "Remark"], numbers, rows)
