"""Axes that run along the rounds. Their margins are fixed, so the page can lay a cursor on them."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adjourn.report.style import INK
from adjourn.report.timeline import Timeline

LEFT, RIGHT = 0.115, 0.96
"""As shares of the figure's width. The axis runs from half a round before to half a round after."""
TOP_INCHES, BOTTOM_INCHES = 0.26, 0.42


def round_axes(
    timeline: Timeline, first: int, size: tuple[float, float], label: str
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size)
    bottom, top = BOTTOM_INCHES / size[1], 1 - TOP_INCHES / size[1]
    axes = figure.add_axes((LEFT, bottom, RIGHT - LEFT, top - bottom))
    axes.set(xlim=(first - 0.5, timeline.last_round + 0.5), xlabel="round", ylabel=label)
    axes.locator_params(axis="x", integer=True, nbins=7, min_n_ticks=1, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if timeline.solution_round:
        axes.axvline(timeline.solution_round, color=INK, linestyle=":", linewidth=1, zorder=3)
    return figure, axes
