"""Figures of how the agents stopped: the network in given rounds, and their states over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from adjourn.report.placement import HEIGHT, WIDTH, Placement
from adjourn.report.round_axes import round_axes
from adjourn.report.run import Run
from adjourn.report.style import INK, MUTED, RED, STATE_COLORS, STATE_LABELS, shorten
from adjourn.report.timeline import STATES, UNKNOWN, Timeline

_PANEL_HEIGHT, _LEGEND_HEIGHT = HEIGHT + 60, 70
_BOTTOM_UP = ("stopped", "informed", "satisfied", "working", "unknown")


def network_figure(run: Run, timeline: Timeline, placement: Placement) -> Figure:
    """The agents by name, and their links."""
    figure, axes = _canvas(WIDTH, HEIGHT, inches=6.4)
    _draw_network(axes, run, placement, ["working"] * len(timeline.agents), (0, 0))
    for agent, (x, y) in placement.centers.items():
        axes.text(x, y, shorten(agent), ha="center", va="center_baseline")
    return figure


def closing_figure(run: Run, timeline: Timeline, placement: Placement, columns: int) -> Figure:
    """The network in each of the closing rounds, with a legend."""
    rounds = timeline.closing_rounds()
    rows = math.ceil(len(rounds) / columns)
    figure, axes = _canvas(columns * WIDTH, rows * _PANEL_HEIGHT + _LEGEND_HEIGHT, 2.4 * columns)
    states = timeline.states(np.array(rounds))
    for panel, round_ in enumerate(rounds):
        row, column = divmod(panel, columns)
        left, top = column * WIDTH, _LEGEND_HEIGHT + (row + 1) * _PANEL_HEIGHT - HEIGHT
        _draw_network(axes, run, placement, [STATES[s] for s in states[:, panel]], (left, top))
        remark = " (solution)" if round_ == timeline.solution_round else ""
        axes.text(left + WIDTH / 2, top, f"round {round_:,}{remark}", ha="center", size=10)
    shown = STATES if (states == UNKNOWN).any() else STATES[:UNKNOWN]
    add_legend(figure, shown, liars=bool(run.faulty))
    return figure


def states_figure(timeline: Timeline, first: int, size: tuple[float, float]) -> Figure:
    """How many agents are in each state, stacked, from round `first` on."""
    figure, axes = round_axes(timeline, first, size, "agents")
    rounds = np.union1d(timeline.change_rounds[timeline.change_rounds > first], [first])
    edges = np.append(rounds, timeline.last_round + 1) - 0.5
    counts = timeline.counts(rounds)
    base = np.zeros(len(rounds))
    for state in _BOTTOM_UP:
        count = counts[STATES.index(state)]
        color = STATE_COLORS[state]
        _fill_steps(axes, edges, base, base + count, color)
        if state in ("informed", "stopped"):
            # In a long run a spike is thinner than a pixel, and only its outline shows.
            during = np.flatnonzero(count > np.append(0, count[:-1]))
            top = (base + count)[during]
            axes.vlines(rounds[during], base[during], top, color, linewidth=0.9, clip_on=False)
        base = base + count
    for round_ in timeline.catches:
        if round_ >= first:
            axes.plot(round_, len(timeline.agents), "v", color=RED, ms=6, clip_on=False)
    axes.set_ylim(0, len(timeline.agents))
    axes.locator_params(axis="y", integer=True, nbins=5)
    return figure


def add_legend(
    figure: Figure, states: Sequence[str], *, liars: bool = False, catches: bool = False
) -> None:
    marks = [(STATE_LABELS[state], STATE_COLORS[state], MUTED, 0.6) for state in states]
    if liars:
        marks.append(("liar", "white", RED, 2.0))
    handles = [
        Line2D([], [], ls="", marker="o", ms=9, label=label, mfc=fill, mec=edge, mew=width)
        for label, fill, edge, width in marks
    ]
    if catches:
        handles.append(Line2D([], [], ls="", marker="v", color=RED, label="liar caught"))
    figure.legend(
        handles=handles,
        loc="upper center",
        ncols=len(handles),
        handletextpad=0.1,
        borderaxespad=0,
    )


def _fill_steps(
    axes: Axes, edges: NDArray[Any], low: NDArray[Any], high: NDArray[Any], color: str
) -> None:
    # Steps at which neither bound moves would only add to the size of the page.
    moves = np.flatnonzero(np.append(True, (np.diff(low) != 0) | (np.diff(high) != 0)))
    ends = np.append(moves, len(low) - 1)
    x = np.append(edges[moves], edges[-1])
    axes.fill_between(x, low[ends], high[ends], step="post", color=color, linewidth=0)


def _canvas(width: int, height: int, inches: float) -> tuple[Figure, Axes]:
    """A bare surface in the units of a placement."""
    figure = Figure(figsize=(inches, inches * height / width))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return figure, axes


def _draw_network(
    axes: Axes, run: Run, placement: Placement, states: Sequence[str], corner: tuple[int, int]
) -> None:
    centers = {agent: (x + corner[0], y + corner[1]) for agent, (x, y) in placement.centers.items()}
    lines = [(centers[one], centers[other]) for one, other in run.links]
    axes.add_collection(LineCollection(lines, colors="#b4bec9", linewidths=0.7, zorder=1))
    lying = [agent in run.faulty for agent in centers]
    axes.add_collection(
        EllipseCollection(
            2 * placement.radius,
            2 * placement.radius,
            0,
            units="xy",
            offsets=list(centers.values()),
            offset_transform=axes.transData,
            facecolors=[STATE_COLORS[state] for state in states],
            edgecolors=[RED if liar else INK for liar in lying],
            linewidths=[1.6 if liar else 0.4 for liar in lying],
            zorder=2,
        )
    )
