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

from adjourn.admm.links import PRICES, ROUNDING, VALUES, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.scales import Scales
from adjourn.admm.sizes import Sizes
from adjourn.problems.base import Vector

# Relative gaps must come to this share of the accuracy that is asked for.
_MARGIN = 1e-3
# A price gap that has moved a value by this share of its range is a thin gain. This share of it
# then takes the place of the margin.
_TELLING_MOVE, _SHARE_OF_GAIN = 0.1, 0.03
# A gap that would last more rounds than this at its present pace counts for that much more.
_HORIZON = 30.0
# The local solvers' noise: in a relative gap, in a value, and as a share of a value's range.
_NOISE, _VALUE_NOISE, _RANGE_NOISE = 1e-11, 5e-13, 1e-13
# ADMM's residuals do not fall steadily, and every relapse costs the termination protocol rounds.
# So an agent is first satisfied after some rounds well within its limits, and then has slack.
_ROUNDS_WITHIN, _SLACK, _SHARE_OF_TOLERANCE = 2, 10.0, 0.3
# Once its own cost holds still, an agent takes no more than this many times that to be at stake.
_STEADY_COST, _COSTS = 0.01, 30.0
_LINES = 3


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
        self._links, self._sizes, self._tolerance = links, Sizes(scales), tolerance
        self._first_share = _SHARE_OF_TOLERANCE if cautious else 1.0
        self._value_unit = links.each(lambda variable: variable.tolerance)
        self._absolute = np.isfinite(self._value_unit)
        self._accuracy_unit = float(links.each(lambda v: v.cost_tolerance).min(initial=math.inf))
        self._excess = np.zeros((2, links.size))
        """The last gaps, as multiples of what is allowed."""
        self._last: Pair | None = None
        """The middle of the last offers, their gaps, and those as shares of the sizes."""
        self._thinness = 1.0
        self._cost = 0.0
        self._streak = 0
        self._met_once = False
        self.settled = False
        """Whether the last gaps were so small that penalties should not adapt to them."""

    def judge(self, mine: Pair, wanted: Pair, metric: Metric, cost: float | None) -> Residuals:
        """`cost` is that of the solve behind `mine`, or None if the agent has paused."""
        middle, gaps = (mine + wanted) / 2, mine - wanted
        sizes, range_ = self._sizes.measure(middle, gaps)
        apart = np.abs(gaps)
        # The last bit of a value is worth this much of a price, under the penalty.
        doubt = ROUNDING / 8 * np.abs(middle[VALUES]) * metric.diagonal
        excused = _VALUE_NOISE * np.abs(middle[VALUES]) + _RANGE_NOISE * range_, 4 * doubt
        relative = np.maximum(apart - excused, 0.0) / sizes
        absolute = apart[VALUES] / self._value_unit

        excess, needed = np.zeros_like(gaps), 1
        if self._accuracy_unit < math.inf:
            limit = self._tolerance * self._accuracy_unit * _MARGIN
            limit, needed = (limit * _SLACK, 1) if self._met_once else (limit, _ROUNDS_WITHIN)
            stiffness = doubt / sizes[PRICES] / max(limit, _NOISE)
            if relative.max() <= limit and cost is not None:
                limit /= self._persistence(gaps, metric)
            limit = max(limit, _NOISE)
            excess = self._relative_excess(limit, middle, relative, range_)
            excess[PRICES] = np.maximum(excess[PRICES], stiffness)
            shares = self._errors_of_cost(middle[PRICES], gaps, relative, sizes, cost) / limit
            slot = np.unravel_index(shares.argmax(), shares.shape)
            excess[slot] = max(excess[slot], shares.sum())
        share = 1.0 if self._met_once else self._first_share
        excess[VALUES] = np.maximum(excess[VALUES], absolute / (share * self._tolerance))
        self._excess, self._last = excess, np.array((middle, gaps, relative))

        worst = float(excess.max(initial=0.0))
        self._streak = self._streak + 1 if worst <= 1 else 0
        satisfied = self._streak >= needed
        self._met_once |= satisfied
        self.settled = satisfied and worst <= 1 / _SLACK
        mismatches = relative / self._accuracy_unit
        mismatches[VALUES, self._absolute] = absolute[self._absolute]
        mismatch, price_mismatch = mismatches.max(axis=1, initial=0.0).tolist()
        # By convexity, if the optimum lies within the values' sizes. Each link has two ends.
        gap = float(np.abs(middle[PRICES]) @ apart[VALUES] + apart[PRICES] @ sizes[VALUES]) / 2
        return Residuals(mismatch, price_mismatch, satisfied, gap)

    def set_aside(self, residuals: Residuals) -> Residuals:
        """For a round that was judged before every link had its scale, and so shows nothing."""
        self._last, self._streak, self._thinness = None, 0, 1.0
        self._met_once = self.settled = False
        self._sizes.forget()
        return Residuals(residuals.mismatch, residuals.price_mismatch, satisfied=False)

    def _persistence(self, gaps: Pair, metric: Metric) -> float:
        """1 for gaps that are closing or swinging, and without bound for gaps that stand still."""
        if self._last is None:
            return math.inf
        size, change = metric.sizes(gaps, gaps - self._last[1]).sum(axis=1).tolist()
        return max(1.0, math.sqrt(size / change) / _HORIZON) if change else math.inf

    def _relative_excess(self, limit: float, middle: Pair, relative: Pair, range_: Vector) -> Pair:
        moved = np.zeros_like(range_)
        if self._last is not None:
            before, _, relative_before = self._last
            moved = np.abs(middle[VALUES] - before[VALUES]) / range_
            if moved.max() > _TELLING_MOVE:
                gain = max(float(relative_before[PRICES].max()), _NOISE)
                self._thinness = min(self._thinness, _SHARE_OF_GAIN * gain / _MARGIN)
        fine = max(limit * self._thinness, _NOISE)
        excess: Pair = relative / ((limit,), (fine,))
        # Values that still travel are not the answer, however little it is that moves them.
        excess[VALUES] = np.maximum(excess[VALUES], moved * _MARGIN / limit)
        return excess

    def _errors_of_cost(
        self, prices: Vector, gaps: Pair, relative: Pair, sizes: Pair, cost: float | None
    ) -> Pair:
        """Each gap's part in the error of the cost, as a share of what is at stake."""
        # Each copy is paid for at its own value, so their difference is an error in the cost.
        worth = prices * np.sign(gaps[VALUES]) * relative[VALUES] * sizes[VALUES]
        errors = np.zeros_like(gaps)
        errors[VALUES, np.abs(worth).argmax()] = abs(worth.sum())
        stake = self._thinness * np.abs(prices) @ sizes[VALUES]
        # A constant may have made the cost anything, so it can only lower the stake.
        before, self._cost = self._cost, cost or 0.0
        if cost and math.isclose(cost, before, rel_tol=_STEADY_COST) and abs(cost) < stake / _COSTS:
            stake = _COSTS * abs(cost)
            errors[PRICES] = np.maximum(relative[PRICES] - _NOISE, 0.0) * sizes.prod(axis=0)
        return errors / stake if stake else 0 * errors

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
            "sizes": self._sizes.snapshot(),
            "last": self._last,
            "thinness": self._thinness,
            "cost": self._cost,
            "streak": self._streak,
            "met once": self._met_once,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._sizes.restore(snapshot["sizes"])
        self._last, self._thinness = snapshot["last"], snapshot["thinness"]
        self._cost, self._streak = snapshot["cost"], snapshot["streak"]
        self._met_once = snapshot["met once"]


def _multiple(number: float) -> str:
    return f"{number:,.0f}" if 10 <= number < 1e6 else f"{number:.2g}"
