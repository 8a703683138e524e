"""A series' figures by interval. However many intervals there are, a chart has few points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from adjourn.report.style import BLUE, INK, MUTED, ORANGE, RED, RULE, shorten, to_svg
from adjourn.results.series_result import Interval
from adjourn.status import Status
from adjourn.wording import figure as worded

Figures = NDArray[np.float64]
"""By interval, with NaN where there is none."""

MOST_OVERLAID = 8
MOST_LANES = 24
_MOST_POINTS = 370
# Parts of a day, or whole days, whether intervals take 5, 15 or 60 minutes. Means over any other
# number would beat against the daily cycle, and show waves that are not there.
_GROUPS, _DAYS = (1, 2, 3, 4, 6, 12, 24, 48, 96), 288
_HUES = (BLUE, ORANGE, "#2f9467", "#8e5bb5", "#343f52", "#c9a100", "#d0508a", "#41aec9")
_CEILING = 1e100
# Changes below this share of a figure are the solvers' noise, and must not fill a chart.
_LEAST_RANGE = 0.01


@dataclass(frozen=True, slots=True)
class _Thinned:
    lowest: Figures
    mean: Figures
    highest: Figures


class Charts:
    def __init__(self, lines: Sequence[Interval]) -> None:
        self._lines = lines
        self.intervals_a_point = _intervals_a_point(len(lines))
        self._starts = np.arange(0, len(lines), self.intervals_a_point)
        self._edges = np.append(self._starts, len(lines)) + 0.5
        self._middles = (self._edges[:-1] + self._edges[1:]) / 2

    def outcomes(self) -> str:
        """A lane for each way to end. One interval among many still leaves its mark."""
        kinds = np.array(
            [
                "with a stand-in" if it.stand_ins and it.status is Status.CONVERGED else it.status
                for it in self._lines
            ]
        )
        colors = {"converged": "#45a878", "with a stand-in": "#f0b020"}
        names = [name for name in dict.fromkeys([*colors, *Status]) if (kinds == name).any()]
        figure, axes = self._axes("", (12.0, 0.65 + 0.26 * len(names)))
        for lane, name in enumerate(names):
            marked = np.logical_or.reduceat(kinds == name, self._starts)
            turns = self._edges[np.flatnonzero(np.diff(marked, prepend=False, append=False))]
            bars = [(start, end - start) for start, end in turns.reshape(-1, 2)]
            axes.broken_barh(bars, (lane - 0.35, 0.7), facecolor=colors.get(name, RED))
        self._name_lanes(axes, names)
        return _svg(figure)

    def one(self, figures: Figures, unit: str) -> str:
        figure, axes = self._axes(unit, (12.0, 2.4))
        self._plot(axes, self._thin(figures), INK)
        _widen(axes, figures)
        return _svg(figure)

    def effort(self, figures: Figures, failed: Figures, unit: str, limit: float | None) -> str:
        """Rounds or seconds: of the intervals that converged, and of the others."""
        figure, axes = self._axes(unit)
        self._plot(axes, self._thin(figures), BLUE, "converged")
        if np.isfinite(failed).any():
            worst = self._thin(failed).highest
            axes.plot(self._middles, worst, "x", color=RED, ms=4, label="did not converge")
        # A deadline far above every interval would squeeze them to nothing.
        if limit and limit < 10 * np.fmax.reduce(np.fmax(figures, failed)):
            axes.axhline(limit, color=MUTED, linestyle="--", linewidth=1, label="deadline")
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        figure.legend(loc="outside upper right", ncols=3)
        return _svg(figure)

    def many(self, names: Sequence[str], columns: Figures, unit: str) -> str:
        """A few on one scale. Of more, those that vary most get a lane and a scale each."""
        if len(names) > MOST_OVERLAID:
            return self._lanes(names, columns, unit)
        figure, axes = self._axes(unit, (6.0, 3.3))
        handles = []
        for figures, hue in zip(columns, _HUES, strict=False):
            self._plot(axes, self._thin(figures), hue)
            handles.append(axes.lines[-1])
        _widen(axes, columns)
        labels = [shorten(name, 34) for name in names]
        across = max(1, 72 // (max(map(len, labels)) + 7))
        figure.legend(handles, labels, loc="outside upper right", ncols=across, fontsize=8)
        return _svg(figure)

    def _lanes(self, names: Sequence[str], columns: Figures, unit: str) -> str:
        lows, highs = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
        chosen = sorted(np.argsort(lows - highs, kind="stable")[:MOST_LANES])
        figure, axes = self._axes("", (6.0, 0.9 + 0.27 * len(chosen)))
        size = float(np.fmax.reduce(np.abs([*lows, *highs, 0.0])))
        ranges = []
        for lane, at in enumerate(chosen):
            low, high, thin = lows[at], highs[at], self._thin(columns[at])
            scale = 0.8 / max(high - low, _LEAST_RANGE * abs(high), 1e-4 * size, 1e-300)
            parts = (thin.lowest, thin.mean, thin.highest)
            placed = _Thinned(*(lane - (each - (low + high) / 2) * scale for each in parts))
            self._plot(axes, placed, BLUE, width=0.9)
            axes.axhline(lane + 0.5, color=RULE, linewidth=0.4)
            ends = (worded(end, size=size, digits=3, decimals=0) for end in (low, high))
            ranges.append(" to ".join(dict.fromkeys(ends)) if np.isfinite(low) else "")
        self._name_lanes(axes, [shorten(names[at], 30) for at in chosen])
        right = axes.secondary_yaxis("right")
        right.set_ticks(range(len(chosen)), ranges)
        right.tick_params(length=0, labelsize=8)
        axes.set_title(f"range, {unit}", loc="right", x=1.15, color=MUTED, size=8)
        return _svg(figure)

    def _thin(self, figures: Figures) -> _Thinned:
        known = np.isfinite(figures)
        kept = np.where(known, figures, np.nan).clip(-_CEILING, _CEILING)
        with np.errstate(invalid="ignore"):
            sums = np.add.reduceat(np.where(known, kept, 0), self._starts)
            mean = sums / np.add.reduceat(known.astype(float), self._starts)
        lowest, highest = (pick.reduceat(kept, self._starts) for pick in (np.fmin, np.fmax))
        return _Thinned(lowest, mean, highest)

    def _plot(
        self, axes: Axes, thin: _Thinned, color: str, label: str = "", width: float = 1.3
    ) -> None:
        if self.intervals_a_point > 1:
            axes.fill_between(
                self._middles, thin.lowest, thin.highest, color=color, alpha=0.2, linewidth=0
            )
        known = np.pad(np.isfinite(thin.mean), 1)
        # A point between two gaps has no line to show it.
        dotted = known[1:-1] & (len(thin.mean) < 30 or ~(known[:-2] | known[2:]))
        marks = {"marker": "o", "ms": 2 * width, "markevery": dotted.tolist()}
        axes.plot(self._middles, thin.mean, color=color, label=label, lw=width, **marks)

    def _axes(self, unit: str, size: tuple[float, float] = (6.0, 2.9)) -> tuple[Figure, Axes]:
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.add_subplot()
        count = len(self._lines)
        locator = MaxNLocator(int(size[0] * 0.55), integer=True, steps=[1, 2, 3, 5, 6, 10])
        ticks = sorted({int(at) + 1 for at in locator.tick_values(0, count) if 0 <= at < count})
        labels = [f"{at:,}\n{shorten(self._lines[at - 1].label, 16)}".strip() for at in ticks]
        axes.set_xticks(ticks, labels, size=8)
        axes.set(xlim=(0.5, count + 0.5), ylabel=unit)
        axes.yaxis.set_major_formatter("{x:z,.8g}")
        axes.grid()
        return figure, axes

    @staticmethod
    def _name_lanes(axes: Axes, names: Sequence[str]) -> None:
        axes.set_yticks(range(len(names)), names, size=8 if len(names) > MOST_OVERLAID else 9)
        axes.tick_params(axis="y", length=0, labelcolor=INK)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.grid(axis="y", visible=False)


def _intervals_a_point(count: int) -> int:
    least = -(-count // _MOST_POINTS)
    return next((each for each in _GROUPS if each >= least), -(-least // _DAYS) * _DAYS)


def _widen(axes: Axes, figures: Figures) -> None:
    known = figures[np.isfinite(figures)].clip(-_CEILING, _CEILING)
    middle = float(known.mean()) if known.size else 0.0
    axes.update_datalim([(1, middle * (1 + side * _LEAST_RANGE)) for side in (-1, 1)])
    axes.autoscale(axis="y")


def _svg(figure: Figure) -> str:
    """Paths to a tenth of a point, which takes half the bytes."""

    def rounded(path: re.Match[str]) -> str:
        return re.sub(r"(\.\d)\d+", r"\1", path[0]).replace(" \nL ", " ")

    return re.sub(r'<path [^>]*?\bd="[^"]*"', rounded, to_svg(figure))
