"""The local criterion: copies agree, their marginal prices cancel, and neither gap is drifting.

Each offer is a point and a subgradient of its sender's cost. Offers that agree on every link
therefore meet the optimality conditions of the whole problem, whatever produced them. How near
the optimum offers lie that almost agree depends on the problem, so the test leaves a wide margin.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import ROUNDING, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.scales import Scales

# Relative gaps must come to this share of the accuracy that is asked for.
_MARGIN = 1e-3
# Where a smaller gap has been seen to move the answer by this share of its size, that gap
# takes the margin's place, times this.
_TELLING_MOVE, _MARGIN_PER_GAP = 0.1, 0.03
# A gap that would last more rounds than this at its present pace counts for that much more.
_HORIZON = 30.0
# Relative gaps below this are the local solvers' rounding.
_NOISE = 1e-11
# A size that tends to zero cannot be the measure of its own error. It counts for at least this
# share of the agent's other sizes, and this share of what the data suggest.
_SHARE_OF_OTHERS, _SHARE_OF_DATA = 0.1, 1e-4
# ADMM's residuals do not fall steadily, and every relapse costs the termination protocol rounds.
# So an agent is first satisfied after some rounds well within its limits, and then has slack.
_ROUNDS_WITHIN, _SLACK, _SHARE_OF_TOLERANCE = 2, 10.0, 0.3
_LINES = 3
_BLUR = 300


@dataclass(frozen=True, slots=True)
class Residuals:
    """An agent's worst primal and dual residuals, in units of `Settings.tolerance`."""

    mismatch: float
    price_mismatch: float
    satisfied: bool
    gap: float = math.inf
    """This agent's share of the estimated error of the total cost."""


class Criterion:
    """`wanted` is always the mirror of the neighbors' offers."""

    def __init__(self, links: Links, scales: Scales, tolerance: float, *, cautious: bool) -> None:
        """Without `cautious`, a variable's own tolerance has no margin."""
        self._links, self._scales, self._tolerance = links, scales, tolerance
        self._first_share = _SHARE_OF_TOLERANCE if cautious else 1.0
        self._value_unit = links.each(lambda variable: variable.tolerance)
        self._absolute = np.isfinite(self._value_unit)
        self._accuracy_unit = float(links.each(lambda v: v.cost_tolerance).min(initial=math.inf))
        self._peak = self._excess = np.zeros((2, links.size))
        self._last: Pair | None = None
        self._margin = _MARGIN
        self._streak = 0
        self._range = np.zeros(links.size)
        self._met_once = False
        self.settled = False
        """Whether the last gaps were so small that penalties should not adapt to them."""

    def judge(self, mine: Pair, wanted: Pair, metric: Metric, *, begun: bool) -> Residuals:
        """No agent is satisfied before all of its links have `begun`."""
        middle, gaps = (mine + wanted) / 2, mine - wanted
        sizes = self._sizes(middle, gaps) if begun else self._scales.typical
        apart = np.abs(gaps)
        relative = self._beyond_rounding(apart, middle, metric) / sizes
        absolute = apart[0] / self._value_unit
        mismatch = np.where(self._absolute, absolute, relative[0] / self._accuracy_unit)

        excess = np.zeros_like(gaps)
        if begun and self._accuracy_unit < math.inf:
            self._heed(middle, sizes)
            limit = self._tolerance * self._accuracy_unit * _MARGIN
            limit *= _SLACK if self._met_once else 1.0
            if relative.max(initial=0.0) <= limit:
                limit /= self._persistence(gaps, metric)
            thin = max(limit * self._margin / _MARGIN, _NOISE)
            excess = relative / ((max(limit, _NOISE),), (thin,))
            # Each copy is paid for at its own value, so their difference is an error in the cost.
            stake = np.abs(middle[1]) @ sizes[0]
            worth = middle[1] * np.sign(gaps[0]) * relative[0] * sizes[0]
            if abs(worth.sum()) > thin * stake:
                slot = np.abs(worth).argmax()
                excess[0, slot] = max(excess[0, slot], abs(worth.sum()) / (thin * stake))
        share = 1.0 if self._met_once else self._first_share
        excess[0] = np.maximum(excess[0], absolute / (share * self._tolerance))
        self._excess, self._last = excess, np.array((middle, gaps, relative)) if begun else None

        worst = excess.max(initial=0.0)
        self._streak = self._streak + 1 if begun and worst <= 1 else 0
        needed = 1 if self._met_once or self._accuracy_unit == math.inf else _ROUNDS_WITHIN
        satisfied = self._streak >= needed
        self._met_once |= satisfied
        self.settled = satisfied and bool(worst <= 1 / _SLACK)
        return Residuals(
            float(mismatch.max(initial=0.0)),
            float(relative[1].max(initial=0.0)) / self._accuracy_unit,
            satisfied,
            float(np.abs(middle[1]) @ apart[0] + apart[1] @ sizes[0]) / 2,
        )

    def _sizes(self, middle: Pair, gaps: Pair) -> Pair:
        """What each gap is measured against. Every way of finding a size errs toward small."""
        values, prices = np.abs(middle)
        traveled = np.abs(middle[0] - self._scales.center), prices
        self._peak = np.maximum(self._peak, traveled + np.abs(gaps))
        spread, price = np.where(np.isnan(self._scales.least), self._peak, self._scales.least)
        spread = np.maximum(spread, 1e-150)
        # Loose limits make a spread too large, and offsets a value, but seldom both and each center.
        distance = np.fmin(np.fmin(*np.abs(middle[0] - self._scales.centers)), values)
        reach = distance / spread
        least = max(_SHARE_OF_OTHERS * min(reach.max(initial=0.0), 1.0), _SHARE_OF_DATA)
        # Entries that are correlated range far beyond what the data of each one suggest.
        value_size = spread * np.maximum(np.minimum(reach, np.sqrt(reach)), least)
        self._range = np.maximum(spread, distance)
        stake = _SHARE_OF_OTHERS * (prices * np.minimum(value_size, spread)).max(initial=0.0)
        least_price = np.maximum(stake / self._range, _SHARE_OF_DATA * price)
        return np.array((value_size, np.maximum(prices, np.maximum(least_price, 1e-150))))

    def _beyond_rounding(self, apart: Pair, middle: Pair, metric: Metric) -> Pair:
        """Values cannot agree more closely than their last bits, which a penalty makes a price."""
        blur = ROUNDING * np.abs(middle[0])
        return np.array(
            (
                np.maximum(apart[0] - _BLUR * blur - _NOISE / 100 * self._range, 0.0),
                apart[1] + metric.diagonal * blur / 8,
            )
        )

    def _heed(self, middle: Pair, sizes: Pair) -> None:
        """A thin margin: a small gap in prices has moved the values far."""
        if self._last is not None:
            before, _, relative = self._last
            if (np.abs(middle[0] - before[0]) > _TELLING_MOVE * self._range).any():
                self._margin = min(self._margin, _MARGIN_PER_GAP * max(relative[1].max(), _NOISE))

    def _persistence(self, gaps: Pair, metric: Metric) -> float:
        """1 for gaps that are closing or swinging, and without bound for gaps that stand still."""
        if self._last is None:
            return math.inf
        white = metric.whiten(np.array((gaps, gaps - self._last[1])))
        size, change = (white * white).sum(axis=(1, 2)).tolist()
        return max(1.0, math.sqrt(size / change) / _HORIZON) if change else math.inf

    def disagreements(self) -> list[str]:
        """The slots that kept the last judgment from passing, worst first, values before prices."""
        return [
            f"{self._links.place(slot)}: {verb} by {_multiple(excess[slot])} times what is allowed"
            for verb, excess in zip(("differs", "prices differ"), self._excess, strict=True)
            for slot in np.argsort(-excess, kind="stable")[:_LINES]
            if excess[slot] > 1
        ][:_LINES]

    def snapshot(self) -> dict[str, Any]:
        return {
            "peak": self._peak,
            "last": self._last,
            "margin": self._margin,
            "streak": self._streak,
            "met once": self._met_once,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._peak, self._last, self._margin = (snapshot[k] for k in ("peak", "last", "margin"))
        self._streak, self._met_once = snapshot["streak"], snapshot["met once"]


def _multiple(number: float) -> str:
    return f"{number:,.0f}" if 10 <= number < 1e6 else f"{number:.2g}"
