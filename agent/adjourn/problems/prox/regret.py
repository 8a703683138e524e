"""Whether a prox function's last answer was as good as the run took it to be.

The criterion takes each answer x for optimal at the price p that pulled it there. A solver that
stops early breaks that, and the agents then agree on the wrong point. So the function is asked
about other targets: a point with a lower cost - p x disproves the answer, however it was found.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from adjourn.problems.base import SolveError, Vector
from adjourn.problems.prox.oracle import Answer, Oracle

_STEPS, _LOCAL_STEPS = (1.0, 0.1, 0.01, 1e-3), (0.01, 1e-3, 1e-4)
# A stiff pull moves a solver that will not move by itself, and a soft one lets it go far.
_STIFFER, _SOFTER = np.geomspace(1, 1e30, 11), (1e-1, 1e-2, 1e-4, 1e-6)
_DIRECTIONS, _MOVED = 2, 0.1
# A few trials find only a part of what could be gained.
_MARGIN = 0.01
# A cost that is zero at the answer counts for this share of what it is nearby.
_SHARE_OF_RISE = 1e-4
_ROUNDING, _SOLVER_NOISE = 1e-13, 1e-7


class Trial:
    def __init__(
        self, oracle: Oracle, answer: Answer, target: Vector, penalty: Vector, *, convex: bool
    ) -> None:
        self._oracle, self._convex = oracle, convex
        self._point, self._cost, self._penalty = answer.point, answer.cost, penalty
        self._price = penalty * (target - answer.point)

    def doubt(self, spread: Vector, tolerance: float) -> str:
        """Why the answer cannot be vouched for, if it cannot."""
        point, cost, price = self._point, self._cost, self._price
        size, random = np.fmin(np.abs(point), spread), np.random.default_rng(0)
        traded = float(np.abs(price) @ size)
        lengths = (
            np.where(np.isnan(spread), np.abs(point).max() or 1.0, spread),
            size,
            np.sqrt(max(abs(cost), traded) / self._penalty),
        )
        groups = [list(self._around(length, random)) for length in lengths]
        found = [answer for group in groups for answer in group]
        for factor in _SOFTER if self._convex else ():
            found += self._ask(point, factor)
        if not found:
            return "its prox failed for every target near the answer, which could not be checked"

        rises = [max((abs(it.cost - cost) for it in group), default=0.0) for group in groups]
        rise = min(filter(None, rises), default=0.0)
        stake = max(traded, min(abs(cost), rise), _SHARE_OF_RISE * rise)
        if not rise:
            # With constraints alone, a price may be nothing but the penalty times noise.
            stake = max(stake, float(self._penalty @ size**2))
        gain = max(map(self._gain, found))
        if gain <= _MARGIN * tolerance * stake:
            return ""
        cause = ", or its model is not convex (convex=False)" if self._convex else ""
        return (
            f"at the agreed prices its prox found a point that costs {gain:.2g} less than its"
            f" answer: its solver stops too early for this tolerance, or its cost is not the one"
            f" that it minimizes{cause}"
        )

    def _around(self, length: Vector, random: np.random.Generator) -> Iterator[Answer]:
        for step in _STEPS if self._convex else _LOCAL_STEPS:
            for _ in range(_DIRECTIONS):
                move = step * length * random.uniform(-1, 1, length.size)
                yield from self._toward(move)
                yield from self._toward(-move)

    def _toward(self, move: Vector) -> Iterator[Answer]:
        for factor in _STIFFER:
            for answer in self._ask(self._point + move, factor):
                yield answer
                if self._penalty @ (move * (answer.point - self._point - _MOVED * move)) >= 0:
                    return

    def _ask(self, aim: Vector, factor: float) -> list[Answer]:
        """At the same price, pulled toward `aim`. A solve that fails shows nothing."""
        penalty = factor * self._penalty
        with suppress(SolveError), warnings.catch_warnings(action="ignore"):
            return [self._oracle(aim + self._price / penalty, penalty)]
        return []

    def _gain(self, other: Answer) -> float:
        move, rise = other.point - self._point, other.cost - self._cost
        gain = self._price @ move - rise
        if not self._convex:
            gain -= self._penalty @ move**2 / 2
        noise = _ROUNDING * (abs(self._cost) + np.abs(self._price) @ np.abs(self._point))
        return float(
            gain - noise - _SOLVER_NOISE * (abs(rise) + np.abs(self._price) @ np.abs(move))
        )
