"""The local criterion: copies agree, their marginal prices cancel, and the rest is worth little.

Each offer is a point and a subgradient of its sender's cost. Offers that pass on every link
therefore meet the optimality conditions of the whole problem, whatever produced them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import Links, Pair

# ADMM's residuals do not fall steadily, and every relapse costs the termination protocol rounds.
# So an agent is first satisfied at this share of the tolerance, and from then on within the whole.
_MARGIN = 0.3
# A size that tends to zero cannot be the measure of its own error. For values and for prices: the
# least that a size counts for, as a share of the largest that it has been, and outright.
_SHARE_OF_PEAK = np.array([[1e-2], [1e-3]])
_LEAST_SIZE = 1e-6
# An agent with little cost of its own is measured by this share of what its trades are worth.
_SHARE_OF_TURNOVER = 0.25
# Gaps within this share of the tolerance may be nothing but the local solvers' rounding.
_SETTLED = 0.01
_LINES = 3


@dataclass(frozen=True, slots=True)
class Residuals:
    """An agent's worst, in units of `Settings.tolerance`."""

    mismatch: float
    price_mismatch: float
    satisfied: bool
    gap: float
    """This agent's share of the objective's estimated error, in units of cost; inf if unknown."""


class Criterion:
    """`wanted` is always the mirror of the neighbors' offers."""

    def __init__(self, links: Links, tolerance: float, *, cautious: bool) -> None:
        """Without `cautious`, the criterion has no margin."""
        self._links = links
        self._tolerance = tolerance
        self._level = tolerance * _MARGIN if cautious else tolerance
        self._weight = 1 / np.array(
            [links.each(lambda v: v.tolerance), links.each(lambda v: v.price_tolerance)]
        )
        self._cost_tolerance = float(links.each(lambda v: v.cost_tolerance).min(initial=math.inf))
        self._relative = links.each(lambda v: v.relative) > 0
        self._has_relative = bool(self._relative.any())
        self._order = links.variable.argsort(kind="stable")
        _, self._group, counts = np.unique(links.variable, return_inverse=True, return_counts=True)
        self._group_starts = counts.cumsum() - counts
        self._peak = np.zeros((2, len(counts)))
        self._satisfied = False
        self.settled = False
        """Whether the last gaps were so small that penalties should not adapt to them."""
        self._gaps = self._excess = np.zeros((2, links.size))

    def judge(self, mine: Pair, wanted: Pair, cost: float) -> Residuals:
        self._gaps = gaps = mine - wanted
        self._excess = excess = np.abs(gaps) * self._weight
        if self._has_relative:
            excess /= self._sizes(mine, wanted)
        mismatch, price_mismatch = excess.max(axis=1, initial=0.0).tolist()
        self._satisfied = (
            mismatch <= self._level and price_mismatch <= self._level and self._is_cheap(mine, cost)
        )
        if self._satisfied:
            self._level = self._tolerance
        worst = max(mismatch, price_mismatch)
        self.settled = self._satisfied and worst <= _SETTLED * self._tolerance
        gap = abs(float(mine[1] @ gaps[0])) / 2
        return Residuals(mismatch, price_mismatch, self._satisfied, gap)

    def _sizes(self, mine: Pair, wanted: Pair) -> Pair:
        """The largest value and price of each slot's variable, or 1 where the scale is known."""
        largest = np.maximum(np.abs(mine), np.abs(wanted))[:, self._order]
        sizes = np.maximum.reduceat(largest, self._group_starts, axis=1)
        self._peak = np.maximum(self._peak, sizes)
        sizes = np.maximum(sizes, np.maximum(_SHARE_OF_PEAK * self._peak, _LEAST_SIZE))
        return np.where(self._relative, sizes[:, self._group], 1.0)

    def _is_cheap(self, mine: Pair, cost: float) -> bool:
        """To first order, the total cost is off by half the sum of all agents' `worth`."""
        values, prices = mine
        worth = abs(float(prices @ self._gaps[0]))
        scale = max(abs(cost), _SHARE_OF_TURNOVER * float(np.abs(prices) @ np.abs(values)))
        return worth / self._cost_tolerance <= self._level * max(scale, _LEAST_SIZE)

    def disagreements(self) -> list[str]:
        """The slots that kept the last judgment from passing, worst first, values before prices."""
        if self._satisfied:
            return []
        lines = [
            self._links.complain(slot, verb, excess[slot] / self._tolerance)
            for verb, excess in zip(("differs", "prices differ"), self._excess, strict=True)
            for slot in np.argsort(-excess, kind="stable")[:_LINES]
            if excess[slot] > self._level
        ]
        if lines and self._excess.max() <= self._tolerance:
            lines[0] += f", and must first come within {self._level / self._tolerance:g} times"
        if not lines and self._gaps.any():
            return ["the copies are close, but their difference is worth too much of the cost"]
        return lines[:_LINES]

    def snapshot(self) -> dict[str, Any]:
        return {"level": self._level, "peak": self._peak, "settled": self.settled}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._level, self._peak = snapshot["level"], snapshot["peak"]
        self.settled = snapshot["settled"]
