"""The network's residuals and cost by round, from the agents' thinned samples."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from numpy.typing import NDArray

from adjourn.errors import InputError
from adjourn.report.round_axes import round_axes
from adjourn.report.style import BLUE, INK, MUTED, ORANGE
from adjourn.report.timeline import Integers, Timeline
from adjourn.results.history import aligned
from adjourn.results.run_result import RunResult
from adjourn.status import Status

Series = NDArray[np.float64]

_SIZE = (6.0, 2.9)
# A log axis cannot show 0, and matplotlib's ticks overflow near the largest float.
_FLOOR, _CEILING = 1e-12, 1e100
_SAMPLE_PRECISION = 1e-9


@dataclass(frozen=True, slots=True)
class Convergence:
    rounds: Integers
    mismatch: Series
    price_mismatch: Series
    objective: Series
    """NaN where an agent's share is not known."""


def summarize(run: RunResult) -> Convergence | None:
    """The worst residuals and the total cost."""
    traces = {agent: each.trace for agent, each in run.agents.items() if each.trace.rounds}
    if not traces:
        return None
    for agent, trace in traces.items():
        columns = (trace.mismatch, trace.price_mismatch, trace.cost)
        if any(len(column) != len(trace.rounds) for column in columns):
            raise InputError(f"agents.{agent}.trace: its columns differ in length")
    rounds, figures = aligned(list(traces.values()))
    cost, mismatch, price_mismatch = figures.swapaxes(0, 1)
    complete = len(traces) == len(run.agents) and not run.missing
    with np.errstate(all="ignore"):
        total = cost.sum(axis=0) * ((-1 if run.maximize else 1) if complete else np.nan)
    return Convergence(rounds, np.fmax.reduce(mismatch), np.fmax.reduce(price_mismatch), total)


def residuals_figure(run: RunResult, timeline: Timeline, course: Convergence) -> Figure:
    figure, axes = round_axes(timeline, 1, _SIZE, "MW equivalent" if run.model else "residual")
    axes.axhline(run.tolerance, color=MUTED, linestyle="--", linewidth=1, label="tolerance")
    _plot_log(axes, course.rounds, course.mismatch, BLUE, "shared values")
    _plot_log(axes, course.rounds, course.price_mismatch, ORANGE, "prices")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, borderpad=0.2)
    return figure


def reference_objective(run: RunResult) -> float | None:
    """What the cost should come to. Where a failed run stopped is no measure of that."""
    if run.central_objective is not None:
        return run.central_objective
    return run.objective if run.status is Status.CONVERGED else None


def cost_figure(run: RunResult, timeline: Timeline, course: Convergence) -> Figure:
    """The distance from the reference on a log axis, or else the cost itself."""
    reference = reference_objective(run)
    if reference is None:
        figure, axes = round_axes(timeline, 1, _SIZE, "$/h" if run.model else "objective")
        axes.plot(course.rounds, course.objective.clip(-_CEILING, _CEILING), color=INK)
        axes.ticklabel_format(axis="y", scilimits=(-3, 4))
        axes.grid(axis="y")
        return figure
    figure, axes = round_axes(timeline, 1, _SIZE, "relative distance" if reference else "distance")
    distance = np.abs(course.objective - reference) / (abs(reference) or 1.0)
    # The round that the reference was taken from says nothing, and would stretch the axis.
    telling = distance > _SAMPLE_PRECISION
    telling |= not telling.any()
    _plot_log(axes, course.rounds[telling], distance[telling], INK, "")
    return figure


def _plot_log(axes: Axes, rounds: Integers, values: Series, color: str, label: str) -> None:
    axes.set_yscale("log")
    marker = "o" if len(rounds) < 30 else ""
    axes.plot(rounds, values.clip(_FLOOR, _CEILING), color=color, label=label, marker=marker, ms=3)
    axes.update_datalim(
        [(1, 10 ** np.floor(np.log10(np.fmin.reduce(values.clip(_FLOOR), initial=1))))]
    )
    axes.yaxis.set_major_locator(LogLocator(numticks=8))
    axes.yaxis.set_major_formatter(
        lambda y, _: f"{y:g}" if 0.01 <= y < 1e4 else f"1e{np.log10(y):.0f}"
    )
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y")
