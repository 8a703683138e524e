"""What the page of a series shows."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from adjourn.errors import InputError
from adjourn.report.over_time import MOST_LANES, MOST_OVERLAID, Charts, Figures
from adjourn.report.tables import intervals_table, remarks
from adjourn.results.facts import cost_label, is_plain, series_facts
from adjourn.results.series_result import SeriesResult
from adjourn.status import Status


def series_parts(series: SeriesResult) -> dict[str, Any]:
    notable = [line for line in series.intervals if not is_plain(line)]
    return {
        "agent_count": len(series.agents) + len(series.others),
        "facts": list(series_facts(series)),
        "remarks": remarks(series),
        "cost_label": cost_label(series).capitalize(),
        "notable_table": intervals_table(series, notable),
        "intervals_table": intervals_table(series, series.intervals),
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
