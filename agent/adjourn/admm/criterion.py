"""The local criterion: copies agree, their marginal prices cancel, and neither gap is drifting.

Each offer is a point and a subgradient of its sender's cost. Offers that agree on every link
therefore meet the optimality conditions of the whole problem, whatever produced them. How near
the optimum offers lie that almost agree depends on the problem, so the test leaves a wide margin.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adjourn.admm.creep import Creep
from adjourn.admm.links import PRICES, ROUNDING, VALUES, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.scales import Scales
from adjourn.admm.sizes import Measures, Sizes
from adjourn.problems.base import NEARLY_DEPENDENT, Vector

# Relative gaps must come to this share of the accuracy that is asked for.
_MARGIN = 1e-3
# A price gap that has moved a value by this share of its range is a thin gain. This share of it
# then takes the place of the margin.
_TELLING_MOVE, _SHARE_OF_GAIN = 0.1, 0.03
_GAINS = np.geomspace(1e-2, 1e-11, 19)
# Data that are nearly dependent can hide a whole direction behind a price gap as small as their
# independence, so the gap must come to this share of that.
_SHARE_OF_INDEPENDENCE, _WORTH_A_HINT = 1e-3, 1e-7
# A gap that would last more rounds than this at its present pace counts for that much more.
_HORIZON = 30.0
# One gap that twice changes by less than this share stands still, whatever the others do.
_STILL = 1e-4
# A relative gap below this is the local solvers' noise.
_NOISE = 1e-11
# Gaps that hover within this multiple of their limits for so many rounds are likely noise too. The
# limits then ease, up to this factor.
_NEAR, _PATIENCE, _MOST_EASED = 300.0, 25, 30.0
# ADMM's residuals do not fall steadily, and every relapse costs the termination protocol rounds.
# So an agent is first satisfied after some rounds well within its limits, and then has slack.
_ROUNDS_WITHIN, _SLACK, _SHARE_OF_TOLERANCE = 2, 10.0, 0.3
# Once its own cost holds still, an agent takes no more than this many times that to be at stake.
_STEADY_COST, _COSTS = 0.01, 10.0
# Where one agent earns what another pays, the total can be far below either's stake, and no agent
# sees it. So one whose cost is negative holds out for this share of the error that it would allow,
# but for no more than this share of its rounds, since the solvers may not reach it.
_SHARE_IF_EARNING, _HOLDING_OUT = 1e-3, 0.25
_LINES = 3


@dataclass(frozen=True, slots=True)
class Residuals:
    """An agent's worst primal and dual residuals, in units of `Settings.tolerance`."""

    mismatch: float
    price_mismatch: float
    satisfied: bool
    gap: float = math.inf
    """This agent's share of the estimated error of the total cost."""
    seals: Mapping[str, int] = field(default_factory=dict)
    """By neighbor: the `seal` of the offers that were judged."""


class Criterion:
    """`wanted` is always the mirror of the neighbors' offers."""

    def __init__(self, links: Links, scales: Scales, tolerance: float, *, cautious: bool) -> None:
        """Without `cautious`, a variable's own tolerance has no margin."""
        self._links, self._sizes, self._tolerance = links, Sizes(links, scales), tolerance
        self._first_share = _SHARE_OF_TOLERANCE if cautious else 1.0
        self._value_unit = links.each(lambda variable: variable.tolerance)
        self._absolute = np.isfinite(self._value_unit)
        self._accuracy_unit = float(links.each(lambda v: v.cost_tolerance).min(initial=math.inf))
        self._discernible = _SHARE_OF_INDEPENDENCE * scales.independence
        self._hard_to_discern = scales.independence < _WORTH_A_HINT
        self._excess = np.zeros((2, links.size))
        """The last gaps, as multiples of what is allowed."""
        self._last: Pair | None = None
        """The middle of the last offers, and their gaps."""
        self._still = np.zeros((2, links.size), dtype=bool)
        self._since = np.zeros((len(_GAINS), links.size))
        """The values when the price gaps were last above each of those gains."""
        self._thinness = 1.0
        self._creep = Creep(links.size)
        self._cost = 0.0
        self._cost_excess = 0.0
        self._streak = self._lingering = self._rounds = self._rounds_within = 0
        self._met_once = False
        self.settled = False
        """Whether the last gaps were so small that penalties should not adapt to them."""

    @property
    def watches_creep(self) -> bool:
        return not self._absolute.all()

    def judge(self, mine: Pair, wanted: Pair, metric: Metric, cost: float | None) -> Residuals:
        """`cost` is that of the solve behind `mine`, or None if the agent has paused."""
        eased = min(max(self._lingering / _PATIENCE, 1.0) ** 2, _MOST_EASED)
        if self._met_once:
            eased = min(eased * _SLACK, _MOST_EASED * _SLACK / 3)
        now = self._sizes.measure(mine, wanted, metric, eased)
        absolute = np.abs(now.gaps[VALUES]) / self._value_unit
        excess, needed = np.zeros_like(mine), 1
        if self._accuracy_unit < math.inf:
            excess = self._relative_excess(now, metric, cost, eased)
            needed = 1 if self._met_once else _ROUNDS_WITHIN
        share = 1.0 if self._met_once else self._first_share
        excess[VALUES] = np.maximum(excess[VALUES], absolute / (share * self._tolerance))
        self._excess, self._last = excess, np.array((now.middle, now.gaps))

        worst = float(excess.max(initial=0.0))
        self._streak = self._streak + 1 if worst <= 1 else 0
        self._lingering = max(self._lingering + (1 if worst <= _NEAR else -3), 0)
        self._rounds += 1
        self._rounds_within += worst <= 1
        satisfied = self._streak >= needed and not self._holds_out()
        self._met_once |= satisfied
        self.settled = satisfied and worst <= 1 / _SLACK
        mismatches = now.relative / self._accuracy_unit
        mismatches[VALUES, self._absolute] = absolute[self._absolute]
        mismatch, price_mismatch = mismatches.max(axis=1, initial=0.0).tolist()
        # By convexity, if the optimum lies within the values' sizes. Each link has two ends.
        gap = np.vdot(np.abs(now.gaps), (np.abs(now.middle[PRICES]), now.sizes[VALUES])) / 2
        return Residuals(mismatch, price_mismatch, satisfied, float(gap))

    def _holds_out(self) -> bool:
        earns = self._cost < 0 and not self._met_once
        patient = self._rounds_within < _HOLDING_OUT * self._rounds
        return earns and patient and self._cost_excess > _SHARE_IF_EARNING

    def set_aside(self, residuals: Residuals) -> Residuals:
        """For a round that was judged before every link had its scale, and so shows nothing."""
        self._last, self._streak, self._lingering, self._thinness = None, 0, 0, 1.0
        self._met_once = self.settled = False
        self._sizes.forget()
        return Residuals(residuals.mismatch, residuals.price_mismatch, satisfied=False)

    def _relative_excess(
        self, now: Measures, metric: Metric, cost: float | None, eased: float
    ) -> Pair:
        limit = max(self._tolerance * self._accuracy_unit * _MARGIN * eased, _NOISE)
        stiffness = now.doubt / limit
        if now.relative.max() <= limit and cost is not None:
            limit = max(limit / self._persistence(now.gaps, metric), _NOISE)
        moved = self._heed_moves(now)
        fine = min(max(limit * self._thinness, _NOISE), self._discernible)
        excess: Pair = now.relative / ((limit,), (fine,))
        if self._last is not None and cost is not None:
            still = np.abs(now.gaps - self._last[1]) <= _STILL * np.abs(now.gaps)
            excess = np.maximum(excess, (still & self._still) * now.relative / _NOISE)
            self._still = still
        # Values that still travel are not the answer, however little it is that moves them.
        excess = np.maximum(excess, (moved * _MARGIN / limit, stiffness))
        creep = self._creep.excess(self._rounds, now.middle[VALUES], now.spread)
        # A grid's flows cannot go far, so a gain that thin is worth less than the tolerance there.
        excess[VALUES] = np.maximum(excess[VALUES], creep * ~self._absolute)
        errors = self._errors_of_cost(now, limit, cost)
        self._cost_excess = eased * float(errors[VALUES].sum())
        worst = np.unravel_index(errors.argmax(), errors.shape)
        excess[worst] = max(excess[worst], errors.sum())
        return excess

    def _persistence(self, gaps: Pair, metric: Metric) -> float:
        """1 for gaps that are closing or swinging, and without bound for gaps that stand still."""
        if self._last is None:
            return math.inf
        size, change = metric.sizes(gaps, gaps - self._last[1]).sum(axis=1).tolist()
        return max(1.0, math.sqrt(size / change) / _HORIZON) if change else math.inf

    def _heed_moves(self, now: Measures) -> Vector:
        """The values' moves as shares of their ranges. A long way shows how thin a gain can be."""
        values = now.middle[VALUES]
        gap = math.inf if self._last is None else now.relative[PRICES].max()
        # The gains fall, so those that the gap is within come first.
        within = len(_GAINS) - np.count_nonzero(gap > _GAINS)
        since, self._since = self._since[:within], np.empty_like(self._since)
        self._since[:within], self._since[within:] = since, values
        if within and (telling := np.abs(values - since) > _TELLING_MOVE * now.range).any():
            gain = _GAINS[:within][telling.any(axis=1)].min()
            self._thinness = min(self._thinness, _SHARE_OF_GAIN * float(gain) / _MARGIN)
        moved: Vector = np.abs(values - (values if self._last is None else self._last[0, VALUES]))
        return moved / now.range

    def _errors_of_cost(self, now: Measures, limit: float, cost: float | None) -> Pair:
        """Each gap's part in the error of the cost, as a multiple of what is allowed."""
        prices, (value_sizes, price_sizes) = now.middle[PRICES], now.sizes
        # Each copy is paid for at its own value, so their difference is an error in the cost.
        worth, errors = prices * now.beyond_noise[VALUES], np.zeros_like(now.gaps)
        errors[VALUES, np.abs(worth).argmax()] = abs(worth.sum())
        thin = max(limit * self._thinness, _NOISE / 10)
        allowed = np.abs(prices) @ np.minimum(limit * value_sizes, thin * now.range)
        if cost and abs(cost) < ROUNDING * np.abs(prices) @ value_sizes:
            # An agent that only buys or passes on has no cost, but for the last bits of its solve.
            cost = 0.0
        # A constant may have made the cost anything, so it can only lower what is allowed.
        before, self._cost = self._cost, cost or 0.0
        steady = cost and math.isclose(cost, before, rel_tol=_STEADY_COST)
        if steady and (by_cost := thin * _COSTS * abs(self._cost)) < allowed:
            allowed = by_cost
            price_gaps = np.abs(now.beyond_noise[PRICES]) - _NOISE * price_sizes
            errors[PRICES] = np.maximum(price_gaps, 0.0) * value_sizes
        return errors / allowed if allowed else 0 * errors

    def disagreements(self) -> list[str]:
        """The slots that kept the last judgment from passing, worst first, values before prices."""
        lines = [
            f"{self._links.place(slot)}: {verb} by {_multiple(excess[slot])} times what is allowed"
            for verb, excess in zip(("differs", "prices differ"), self._excess, strict=True)
            for slot in np.argsort(-excess, kind="stable")[:_LINES]
            if excess[slot] > 1
        ][:_LINES]
        return [*lines, NEARLY_DEPENDENT] if lines and self._hard_to_discern else lines

    def snapshot(self) -> dict[str, Any]:
        return {
            "sizes": self._sizes.snapshot(),
            "last": self._last,
            "thinness": self._thinness,
            "creep": self._creep.snapshot(),
            "still": self._still,
            "since": self._since,
            "cost": self._cost,
            "rounds": [self._streak, self._lingering, self._rounds, self._rounds_within],
            "met once": self._met_once,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._sizes.restore(snapshot["sizes"])
        self._last, self._thinness = snapshot["last"], snapshot["thinness"]
        self._since = snapshot["since"]
        self._creep.restore(snapshot["creep"])
        self._cost, self._met_once = snapshot["cost"], snapshot["met once"]
        self._still = snapshot["still"]
        self._streak, self._lingering, self._rounds, self._rounds_within = snapshot["rounds"]


def _multiple(number: float) -> str:
    return f"{number:,.0f}" if 10 <= number < 1e6 else f"{number:.2g}"
