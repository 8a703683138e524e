"""A grid's solution by area: dispatch, prices and ties."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import ValidationError

from adjourn.errors import InputError
from adjourn.grid.results import BranchResult, GridResult
from adjourn.report.style import BLUE, INK, MUTED, ORANGE, RULE, shorten
from adjourn.report.timeline import in_natural_order
from adjourn.results.run_result import RunResult
from adjourn.stored import describe

AT_LIMIT = 0.999
_MOST_TIES_DRAWN = 16
_MOST_LABELS = 50


@dataclass(frozen=True, slots=True)
class AreaBalance:
    name: str
    generation_mw: float
    export_mw: float
    prices: Sequence[float]
    """Of each bus, in $/MWh."""

    @property
    def demand_mw(self) -> float:
        """Load, and the losses within the area."""
        return self.generation_mw - self.export_mw


@dataclass(frozen=True, slots=True)
class Tie:
    """Its ends are in the direction of the flow."""

    name: str
    areas: tuple[str, str]
    buses: tuple[str, str]
    flow_mw: float
    limit_mw: float | None
    loading: float | None
    mismatch_mw: float | None


def by_area(run: RunResult) -> tuple[list[AreaBalance], list[Tie]]:
    """The areas by name, and the ties with the most loaded first."""
    try:
        grid = GridResult.model_validate(run.model_dump(include=set(GridResult.model_fields)))
    except ValidationError as error:
        raise InputError(describe(error)) from None
    prices = defaultdict(list)
    generation: dict[str, float] = defaultdict(float)
    export: dict[str, float] = defaultdict(float)
    for bus in grid.buses:
        prices[bus.area].append(bus.lmp)
    for generator in grid.generators:
        generation[generator.area] += generator.p_mw
    ties = []
    named = {(bus.area, bus.id): f"{bus.id} {bus.name}" for bus in grid.buses if bus.name}
    for line in (*grid.branches, *grid.dclines):
        if line.from_area == line.to_area:
            continue
        p_to_mw = -line.p_mw if line.p_to_mw is None else line.p_to_mw
        export[line.from_area] += line.p_mw
        export[line.to_area] += p_to_mw
        limit = line.limit_mw if isinstance(line, BranchResult) else None
        apparent = np.hypot([line.p_mw, p_to_mw], [line.q_mvar or 0, line.q_to_mvar or 0]).max()
        start, end = (line.from_area, line.from_bus), (line.to_area, line.to_bus)
        areas = run.name_of(line.from_area), run.name_of(line.to_area)
        buses = named.get(start, str(line.from_bus)), named.get(end, str(line.to_bus))
        kind = "branch" if isinstance(line, BranchResult) else "dcline"
        forward = line.p_mw >= 0
        ties.append(
            Tie(
                name=line.name or f"{kind} {line.row}",
                areas=areas if forward else areas[::-1],
                buses=buses if forward else buses[::-1],
                flow_mw=line.p_mw if forward else p_to_mw,
                limit_mw=limit,
                loading=float(apparent) / limit if limit else None,
                mismatch_mw=line.mismatch_mw,
            )
        )
    ties.sort(key=lambda tie: (-round(tie.loading or 0, 3), -tie.flow_mw))
    names = in_natural_order(prices)
    return [AreaBalance(run.name_of(a), generation[a], export[a], prices[a]) for a in names], ties


def dispatch_figure(areas: Sequence[AreaBalance]) -> Figure:
    figure, axes = _area_axes(areas, "MW")
    places = np.arange(len(areas))
    generation = [area.generation_mw for area in areas]
    demand = [area.demand_mw for area in areas]
    axes.bar(places - 0.2, generation, 0.4, color=BLUE, label="generation")
    axes.bar(places + 0.2, demand, 0.4, color="#aeb9c5", label="load and losses")
    axes.yaxis.set_major_formatter("{x:,g}")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def prices_figure(areas: Sequence[AreaBalance]) -> Figure:
    figure, axes = _area_axes(areas, "$/MWh")
    places = np.arange(len(areas))
    lowest, highest = [min(area.prices) for area in areas], [max(area.prices) for area in areas]
    width = min(200 / len(areas), 7)
    axes.vlines(places, lowest, highest, "#f3c9a0", linewidth=width, label="range over buses")
    means = [fmean(area.prices) for area in areas]
    axes.plot(places, means, "o", color=ORANGE, ms=max(width * 0.8, 2.5), label="mean")
    # Without this, one price for all would be drawn as large differences in its last digits.
    middle = fmean(means)
    axes.update_datalim([(0, middle + side * max(abs(middle) / 10, 1)) for side in (-1, 1)])
    axes.autoscale(axis="y")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def ties_figure(ties: Sequence[Tie]) -> Figure:
    shown = ties[:_MOST_TIES_DRAWN]
    figure = Figure(figsize=(6.0, 0.6 + 0.26 * max(len(shown), 3)), layout="constrained")
    axes = figure.add_subplot()
    places = np.arange(len(shown))
    flows = [tie.flow_mw for tie in shown]
    # A rating far above every flow would squeeze the flows to nothing.
    widest = max(*(min(t.limit_mw or 0, 3 * max(flows)) for t in shown), *flows, 1e-3)
    axes.barh(places, [tie.limit_mw or 0 for tie in shown], 0.7, color=RULE)
    colors = [ORANGE if (tie.loading or 0) >= AT_LIMIT else BLUE for tie in shown]
    axes.barh(places, flows, 0.7, color=colors)
    for place, tie in enumerate(shown):
        share = "no limit" if tie.loading is None else f"{tie.loading:.0%}"
        axes.text(1.02, place, share, transform=axes.get_yaxis_transform(), va="center", c=MUTED)
    names = (" → ".join(shorten(area, 10) for area in tie.areas) for tie in shown)
    axes.set_yticks(
        places, [f"{n}  ({shorten(tie.name, 18)})" for n, tie in zip(names, shown, strict=True)]
    )
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.set(xlim=(0, widest), ylim=(len(shown) - 0.4, -0.6), xlabel="MW")
    axes.xaxis.set_major_formatter("{x:,g}")
    return figure


def _area_axes(areas: Sequence[AreaBalance], unit: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.0, 2.9), layout="constrained")
    axes = figure.add_subplot()
    places = range(0, len(areas), -(-len(areas) // _MOST_LABELS))
    names = [shorten(areas[place].name) for place in places]
    crowded = len(names) * (max(map(len, names)) + 0.5) > 62
    axes.set_xticks(places, names, rotation=90 * crowded, size=7 if len(names) > 30 else 9)
    axes.set(xlim=(-0.6, len(areas) - 0.4), xlabel="area", ylabel=unit)
    axes.grid(axis="y")
    return figure, axes
