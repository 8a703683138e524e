"""Solving a smooth program round after round: by Newton's method if it can, or else by Ipopt."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from adjourn.problems.base import Penalty, Price, SolveError, Vector
from adjourn.problems.groups import Indices
from adjourn.problems.ipopt import Ipopt
from adjourn.problems.newton import Newton
from adjourn.problems.penalty import PenaltyMatrix, pattern_of
from adjourn.problems.program import Program
from adjourn.problems.smooth import Smooth, Tether
from adjourn.status import Status

# The tolerances are absolute, so the cost is counted in a unit that gives prices this size.
_PRICE = 10.0
# Rounding leaves the pull of a stiff penalty uncertain, so no price is taken as less than its pull
# over this distance.
_SHORTEST = 1e-5


class SmoothSolver:
    def __init__(self, program: Program, product_outputs: Sequence[str]) -> None:
        self.smooth = Smooth(program, product_outputs)
        slopes = np.abs(program.linear) + program.quadratic.diagonal()
        self._own_price = float(np.median(slopes[slopes > 0])) if slopes.any() else 0.0
        self._as_matrix = PenaltyMatrix()
        self._ipopts: dict[tuple[bytes, bytes], Ipopt] = {}
        self._newtons: dict[tuple[bytes, bytes], Newton] = {}

    def solve(self, target: Vector, penalty: Penalty, price: Price, state: Vector | None) -> Vector:
        smooth = self.smooth
        if (smooth.lower > smooth.upper).any():
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        tether = self._tether(target, self._as_matrix(penalty), price, state)
        units = self._units(tether)
        if state is not None:
            state = state / units
            if (found := self._newton(tether).resume(tether, state)) is not None:
                return units * found
        if (key := pattern_of(tether.penalty)) not in self._ipopts:
            self._ipopts[key] = Ipopt(smooth, tether.penalty)
        return units * self._ipopts[key].solve(tether, state)

    def response(
        self,
        target: Vector,
        penalty: Penalty,
        price: Price,
        state: Vector,
        groups: Sequence[Indices],
    ) -> list[Vector] | None:
        tether = self._tether(target, self._as_matrix(penalty), price, state)
        blocks = self._newton(tether).response(tether, state / self._units(tether), groups)
        if blocks is None:
            return None
        units = (self.smooth.units[group] for group in groups)
        return [
            it * np.outer(unit, unit / tether.unit) for it, unit in zip(blocks, units, strict=True)
        ]

    def _newton(self, tether: Tether) -> Newton:
        if (key := pattern_of(tether.penalty)) not in self._newtons:
            self._newtons[key] = Newton(self.smooth, tether.penalty)
        return self._newtons[key]

    def _units(self, tether: Tether) -> Vector:
        """Of a state."""
        return np.append(self.smooth.units, tether.unit / self.smooth.dual_units)

    def _tether(
        self, target: Vector, penalty: sparse.csc_matrix, price: Price, state: Vector | None
    ) -> Tether:
        units = self.smooth.units[: target.size]
        away = (0.0 if state is None else state[: target.size]) - target
        pulls = (np.abs(penalty @ away - price) + _SHORTEST * units * penalty.diagonal()) * units
        middle = float(np.sort(pulls)[pulls.size // 2]) if pulls.size else 0.0
        unit = max(self._own_price, middle) / _PRICE or 1.0
        scaled, column_units = copy.copy(penalty), np.repeat(units, np.diff(penalty.indptr))
        scaled.data = penalty.data * units[penalty.indices] * column_units / unit
        return Tether(target / units, scaled, price * units / unit, unit)
