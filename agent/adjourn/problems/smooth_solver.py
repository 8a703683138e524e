"""Solving a smooth program round after round: by Newton's method if it can, or else by Ipopt."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from adjourn.problems.base import Penalty, Price, SolveError, Vector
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
        smooth, matrix = self.smooth, self._as_matrix(penalty)
        if (smooth.lower > smooth.upper).any():
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        tether, key = self._tether(target, matrix, price, state), pattern_of(matrix)
        units = np.append(smooth.units, tether.unit / smooth.dual_units)
        if state is not None:
            state = state / units
            if key not in self._newtons:
                self._newtons[key] = Newton(smooth, matrix)
            if (found := self._newtons[key].resume(tether, state)) is not None:
                return units * found
        if key not in self._ipopts:
            self._ipopts[key] = Ipopt(smooth, matrix)
        return units * self._ipopts[key].solve(tether, state)

    def _tether(
        self, target: Vector, penalty: sparse.csc_matrix, price: Price, state: Vector | None
    ) -> Tether:
        units = self.smooth.units[: target.size]
        away = (0.0 if state is None else state[: target.size]) - target
        pulls = (np.abs(penalty @ away - price) + _SHORTEST * units * penalty.diagonal()) * units
        unit = max(self._own_price, float(np.median(pulls)) if pulls.size else 0.0) / _PRICE or 1.0
        scaled, column_units = copy.copy(penalty), np.repeat(units, np.diff(penalty.indptr))
        scaled.data = penalty.data * units[penalty.indices] * column_units / unit
        return Tether(target / units, scaled, price * units / unit, unit)
