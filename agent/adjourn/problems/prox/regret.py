"""Whether a prox function's last answer was as good as the run took it to be.

The criterion takes each answer x for optimal at the price p that pulled it there. A solver that
stops early breaks that, and the agents then agree on the wrong point. So the function is asked
about other targets. A point with a lower cost - p x disproves the answer, however it was found.
So does an answer that moves further than its target, which that of a convex model never does.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from adjourn.problems.base import SolveError, Vector
from adjourn.problems.prox.oracle import Answer, Oracle

# Steps shrink until they no longer show in the cost. Far off, a local optimum may be bettered.
_STEPS, _FIRST_LOCAL_STEP = np.geomspace(1, 1e-12, 25), 4
# A stiff pull moves a solver that will not move by itself, and a soft one lets it go far.
_STIFFER, _SOFTER = np.geomspace(1, 1e30, 6), (1e-1, 1e-2, 1e-4, 1e-6)
_MOVED, _JUMPED, _BACK = 0.1, 1.1, (1.4, 2.0, 2.8, 4.0)
# A few trials find only a part of what could be gained.
_MARGIN = 0.01
# A cost that is zero at the answer counts for these shares of what the agent trades, and of what
# it is nearby. An offset inflates both.
_SHARE_OF_TRADE, _SHARE_OF_RISE = 1e-3, 1e-4
_ROUNDING, _SOLVER_NOISE = 1e-14, 1e-7


class _Finding(NamedTuple):
    """How another answer compares, in units of cost."""

    rise: float
    gain: float
    """At the agreed price, beyond any noise."""
    jump: float
    """What its move is worth, if that was longer than the target's."""


class Trial:
    def __init__(
        self, oracle: Oracle, answer: Answer, target: Vector, penalty: Vector, *, convex: bool
    ) -> None:
        self._oracle, self._convex = oracle, convex
        self._point, self._cost, self._penalty = answer.point, answer.cost, penalty
        self._price = penalty * (target - answer.point)
        # Where nothing binds and the cost is 0, so little is at stake that the last digits count.
        self._blur = _ROUNDING * np.abs(answer.point)
        self._random = np.random.default_rng(0)
        self._unmoved: dict[float, list[Vector]] = {}
        self._steps = _STEPS if convex else _STEPS[_FIRST_LOCAL_STEP:]

    def doubt(self, center: Vector, spread: Vector, tolerance: float) -> str:
        """Why the answer cannot be vouched for, if it cannot."""
        point, cost = self._point, abs(self._cost)
        size = np.fmin.reduce((np.abs(point), np.abs(point - center), spread))
        traded = _SHARE_OF_TRADE * float(np.abs(self._price) @ size)
        lengths = (
            np.where(np.isnan(spread), np.abs(point) + (point == 0), spread),
            size,
            np.sqrt(max(cost, traded) / self._penalty),
        )
        firsts = [self._both_ways(self._steps[0] * length) for length in lengths]
        rises = (max((abs(it.rise) for it in first), default=0.0) for first in firsts)
        if rise := min(filter(None, rises), default=0.0):
            stake = max(traded, min(cost, rise), _SHARE_OF_RISE * rise)
        else:
            # With constraints alone, a price may be nothing but the penalty times noise.
            stake = max(traded / _SHARE_OF_TRADE, float(self._penalty @ size**2))
        allowed = _MARGIN * tolerance * stake

        found = [finding for first in firsts for finding in first]
        for length in lengths:
            found += self._closer(length, allowed)
        for factor in _SOFTER if self._convex else ():
            found += [self._compare(it, jumped=False) for it in self._ask(point, factor)]
        if not found:
            return "its prox failed for every target near the answer, which could not be checked"
        cause = "its solver stops too early for this tolerance"
        cause += ", or its model is not convex (convex=False)" * self._convex
        if (gain := max(it.gain for it in found)) > allowed:
            return (
                f"at the agreed prices its prox found a point that costs {gain:.2g} less than its"
                f" answer: its cost is not the one that it minimizes, or {cause}"
            )
        if self._convex and max(it.jump for it in found) > allowed:
            return f"its prox jumps when its targets move a little: {cause}"
        return ""

    def _closer(self, length: Vector, allowed: float) -> Iterator[_Finding]:
        for step in self._steps[1:]:
            yield from (found := self._both_ways(step * length))
            if found and max(abs(it.gain) for it in found) <= allowed:
                # An answer that has stopped moving may jump at a slightly longer step.
                for back in _BACK if not any(it.rise for it in found) else ():
                    yield from self._both_ways(back * step * length)
                return

    def _both_ways(self, length: Vector) -> list[_Finding]:
        move = length * self._random.uniform(0.5, 1, length.size)
        move *= self._random.choice((-1, 1), length.size)
        return [*self._toward(move), *self._toward(-move)]

    def _toward(self, move: Vector) -> Iterator[_Finding]:
        for factor in _STIFFER:
            for answer in self._ask(self._point + move, factor):
                yield self._compare(answer, jumped=self._jumped(answer, move, factor))
                if self._penalty @ (move * (answer.point - self._point - _MOVED * move)) >= 0:
                    return

    def _jumped(self, answer: Answer, asked: Vector, factor: float) -> bool:
        """From the answer under the same penalty too, since a solver's bias depends on that."""
        if factor not in self._unmoved:
            self._unmoved[factor] = [it.point for it in self._ask(self._point, factor)]
        starts = np.array([self._point, *self._unmoved[factor]])
        moved = ((answer.point - starts) ** 2 @ self._penalty).min()
        return bool(moved > _JUMPED**2 * (self._penalty @ (np.abs(asked) + self._blur) ** 2))

    def _ask(self, aim: Vector, factor: float) -> list[Answer]:
        """At the same price, pulled toward `aim`. A solve that fails shows nothing."""
        penalty = factor * self._penalty
        with suppress(SolveError), warnings.catch_warnings(action="ignore"):
            return [self._oracle(aim + self._price / penalty, penalty)]
        return []

    def _compare(self, other: Answer, *, jumped: bool) -> _Finding:
        move, rise = other.point - self._point, other.cost - self._cost
        if 0 < self._penalty @ move**2 <= self._penalty @ self._blur**2:
            return _Finding(rise, 0.0, 0.0)
        gain, worth = self._price @ move - rise, np.abs(self._price) @ np.abs(move)
        # What a jump skips at the agent's price is an error of the values, which has no margin.
        jump = max(abs(gain), _MARGIN * worth) if jumped else 0.0
        if not self._convex:
            gain -= self._penalty @ move**2 / 2
        noise = _ROUNDING * (abs(self._cost) + np.abs(self._price) @ np.abs(self._point))
        noise += _SOLVER_NOISE * (abs(rise) + worth)
        return _Finding(rise, float(np.sign(gain) * max(abs(gain) - noise, 0.0)), float(jump))
