"""Following a local optimum of a smooth program to where a new pull has moved it.

An answer meets the optimality conditions at least as closely as Ipopt's, and the cost curves upward
in every direction that the active limits leave open. Anything else gives None.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from adjourn.interrupts import never_swallowed
from adjourn.problems.base import Vector
from adjourn.problems.factors import Factors, Solve
from adjourn.problems.groups import Indices
from adjourn.problems.kkt import assemble
from adjourn.problems.smooth import Smooth, Tether

# About as many as cost one solve by Ipopt.
_STEPS = 40
# What may be left of a force, and by how much a limit may be missed.
_BALANCED, _MET = 1e-9, 1e-10
_LAST_BIT = float(np.finfo(float).eps)
# Equal costs and redundant limits make the system singular, so a shifted one is factored.
_SHIFT, _DUAL_SHIFT = 1e-6, 1e-9
# The second lets constraints give. It shrinks until the penalty moves them by this share of a step.
_SOFTENED = 1e-3
# Factors are kept for as long as each step leaves at most this share of the error.
_GAIN = 0.03
# An interior point is at a limit if its multiplier is this many times its distance.
_PRESSED = 1e3


class _InPlace:
    """A casadi function that reads and writes these arrays, which saves most of a call's time."""

    def __init__(self, function: Any, inputs: list[Vector], outputs: list[Vector]) -> None:
        self._buffer, self.run = function.buffer()
        # The buffer holds only their addresses.
        self._kept = function, inputs, outputs
        for index, array in enumerate(inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(outputs):
            self._buffer.set_res(index, array.data)


class Newton:
    """The primal active-set method, for penalties of one pattern.

    Vectors over the limits have those of the entries first, and then those of the constraints.
    `_side` is 1 where the upper limit is active, -1 for the lower, and else 0.
    """

    @never_swallowed()
    def __init__(self, smooth: Smooth, penalty: sparse.csc_matrix) -> None:
        self._smooth, size, total = smooth, smooth.size, smooth.upper.size
        self._values, self._duals, self._side = np.zeros((3, total))
        self._slope, self._weight = np.zeros(size), np.zeros(1)
        self._is_entry = np.arange(total) < size
        self._evaluated = b""
        """The entries at which the constraints' values and all first derivatives stand."""

        first, second = smooth.jacobian.sparsity_out(1), smooth.hessian.sparsity_out(0)
        parts = np.zeros(first.nnz()), first.row(), first.colind()
        self._rows = sparse.csc_matrix(parts, first.shape)
        self._columns, self._curvature = self._rows.T, np.zeros(second.nnz())
        x, multipliers = self._values[:size], self._duals[size:]
        self._evaluations = (
            _InPlace(smooth.cost, [x], [np.zeros(1), self._slope]),
            _InPlace(smooth.jacobian, [x], [self._values[size:], self._rows.data]),
        )
        self._hessian = _InPlace(smooth.hessian, [x, self._weight, multipliers], [self._curvature])

        row, column = np.array(first.get_triplet(), dtype=np.intp)
        above, left = np.array(second.get_triplet(), dtype=np.intp)
        self._pull = pull = penalty.tocoo()
        everything = np.arange(total)
        self._matrix, self._slots = assemble(
            (total, total),
            np.zeros(total),
            (everything, everything),
            (size + row, column),
            (column, size + row),
            (above, left),
            (left, above),
            (pull.row, pull.col),
        )
        self._factors = Factors(self._matrix)

    @never_swallowed()
    @np.errstate(all="ignore")
    def resume(self, tether: Tether, state: Vector) -> Vector | None:
        size, solve, last, arrived = self._smooth.size, None, math.inf, False
        self._begin(tether, state)
        allowed = self._allowed_forces(tether)
        for _ in range(_STEPS):
            force = self._force(tether)
            if arrived and self._release():
                solve, force = None, self._force(tether)
            missed = self._missed()
            error = np.maximum((np.abs(force) / allowed).max(), self._shortfall(missed) / _MET)
            if solve and error <= 1:
                return np.concatenate((self._values[:size], self._duals))
            if not (solve and error <= _GAIN * last) and not (solve := self._factor(tether)):
                break
            step, residual = missed * self._is_entry, np.concatenate((force, missed[size:]))
            step += solve(residual - self._matrix @ step if step.any() else residual)
            if not (arrived := self._advance(step)):
                solve = None
            last = error
        return None

    @never_swallowed()
    @np.errstate(all="ignore")
    def response(
        self, tether: Tether, state: Vector, groups: Sequence[Indices]
    ) -> list[Vector] | None:
        """At an answer: how each group of entries yields to unit forces on them."""
        self._begin(tether, state)
        if not (solve := self._factor(tether)):
            return None
        size = self._values.size
        blocks = [np.array([solve(np.eye(1, size, at)[0])[it] for at in it]) for it in groups]
        return blocks if all(np.isfinite(it).all() for it in blocks) else None

    def _begin(self, tether: Tether, state: Vector) -> None:
        size, lower, upper = self._smooth.size, self._smooth.lower, self._smooth.upper
        values, duals = self._values, self._duals
        duals[:], self._weight[0] = state[size:], 1 / tether.unit
        # As a rule, a solve begins where the last one ended.
        if self._evaluated != state[:size].tobytes():
            values[:size] = state[:size]
            self._evaluate()
        self._side[:] = (duals > _PRESSED * np.maximum(upper - values, 0)) | (lower == upper)
        self._side[-duals > _PRESSED * np.maximum(values - lower, 0)] = -1
        duals[self._side == 0] = 0.0

    def _allowed_forces(self, tether: Tether) -> Vector:
        """No point balances a stiff penalty better than its values' last bits allow."""
        allowed, shared = np.full(self._smooth.size, _BALANCED), self._smooth.shared
        terms = np.abs(tether.penalty.data * self._values[self._pull.col])
        pull = np.bincount(self._pull.row, terms, shared)
        allowed[:shared] = np.maximum(_LAST_BIT * pull, _BALANCED)
        return allowed

    def _evaluate(self) -> None:
        self._evaluated = b""
        for evaluation in self._evaluations:
            evaluation.run()
        self._evaluated = self._values[: self._smooth.size].tobytes()

    def _force(self, tether: Tether) -> Vector:
        """On the free entries. That on the others becomes the multipliers of their bounds."""
        size, shared = self._smooth.size, self._smooth.shared
        force = -self._slope / tether.unit - self._columns @ self._duals[size:]
        force[:shared] += tether.price - tether.penalty @ (self._values[:shared] - tether.target)
        self._duals[:size] = force * (self._side[:size] != 0)
        unbalanced: Vector = force - self._duals[:size]
        return unbalanced

    def _missed(self) -> Vector:
        """By how much each active limit is."""
        limit = np.where(self._side > 0, self._smooth.upper, self._smooth.lower)
        return np.where(self._side == 0, 0.0, limit - self._values)

    def _shortfall(self, missed: Vector) -> float:
        """The most that an active limit is missed by, or another broken."""
        broken = np.maximum(self._values - self._smooth.upper, self._smooth.lower - self._values)
        return float(np.where(self._side == 0, broken, np.abs(missed)).max())

    def _release(self) -> bool:
        pulling = (self._side * self._duals < -_BALANCED) & (
            self._smooth.lower < self._smooth.upper
        )
        self._side[pulling] = self._duals[pulling] = 0.0
        return bool(pulling.any())

    def _factor(self, tether: Tether) -> Solve | None:
        self._hessian.run()
        entries, (below, beside, upper_half, lower_half, pulled) = self._matrix.data, self._slots
        entries[below] = entries[beside] = self._rows.data
        entries[pulled] = 0.0
        entries[upper_half] = entries[lower_half] = self._curvature
        entries[pulled] += tether.penalty.data
        moving = (self._side != 0) ^ self._is_entry
        dual_shift = _SOFTENED / tether.penalty.data.max(initial=_SOFTENED / _DUAL_SHIFT)
        shifts = np.where(self._is_entry, _SHIFT, -dual_shift)
        return self._factors.factor_at_minimum(entries, 1.0 * moving, shifts)

    def _advance(self, step: Vector) -> bool:
        """Move as far as the first limits in the way, and make those active. True if none is."""
        smooth, size, values, share = self._smooth, self._smooth.size, self._values, 1.0
        move = np.concatenate((step[:size], self._rows @ step[:size]))
        over, under = values + move > smooth.upper + _MET, values + move < smooth.lower - _MET
        if (crossed := np.flatnonzero((over | under) & (self._side == 0))).size:
            side = np.where(over[crossed], 1.0, -1.0)
            limit = np.where(over[crossed], smooth.upper[crossed], smooth.lower[crossed])
            room = side * (limit - values[crossed])
            shares = np.where(room > 0, room / np.abs(move[crossed]), 0.0)
            share = float(shares.min())
            self._side[crossed] = side * (shares <= share)
        values[:size] += share * step[:size]
        self._duals[size:] += share * step[size:]
        self._evaluate()
        return not crossed.size
