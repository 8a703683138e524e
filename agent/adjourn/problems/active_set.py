"""Solving a quadratic program from a good guess of which inequalities are active.

Only the cost changes from round to round, so the last solution is still feasible, and its active
set is nearly always still the right one. Every answer is checked against the optimality
conditions: a guess that cannot be mended in a few steps gives None, never a wrong answer.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from adjourn.problems.base import Vector
from adjourn.problems.kkt import Answer, KktSystem, Mask
from adjourn.problems.program import Point, Program

# Relative to `Answer.sizes`.
_TOLERANCE = 1e-9
_NOISE = 1e-11
# About as many as cost one interior-point solve.
_STEPS = 16
Found = tuple[Mask, Point] | None


class ActiveSetSolver:
    """Steps of the primal active-set method, each a factorization by QDLDL."""

    def __init__(self, program: Program, pattern: Any) -> None:
        self._program = program
        self._system = KktSystem(program, pattern)

    def resume(self, active: Mask, point: Point, target: Vector, penalty: Any) -> Found:
        self._system.set_penalty(penalty)
        slacks = self._system.scale
        return self._descend(active, lambda: slacks(point).slacks, target, penalty, _STEPS)

    def cross_over(self, point: Point, target: Vector, penalty: Any) -> Found:
        """The same, starting from an interior-point solution."""
        self._system.set_penalty(penalty)
        near = self._system.scale(point)
        duals = near.unknowns[self._system.inequalities]
        active = duals / near.sizes[1] > near.slacks / near.sizes[0]
        return self._descend(active, lambda: near.slacks, target, penalty, 2 * _STEPS)

    def _solve(self, active: Mask, target: Vector, penalty: Any) -> Answer:
        self._system.set_penalty(penalty)
        self._system.set_active(active)
        return self._system.solve(target)

    def _descend(
        self, active: Mask, start: Callable[[], Vector], target: Vector, penalty: Any, steps: int
    ) -> Found:
        """Move from a feasible point, whose slacks `start` gives, to the optimum.

        Where the cost falls without end on the active set, the shifted system answers with a
        point far along that ray, so the inequality that ends the ray is found like any other.
        """
        active, slacks = active.copy(), None
        for _ in range(steps):
            answer = self._solve(active, target, penalty)
            slack_tolerance, dual_tolerance = (_TOLERANCE * answer.sizes).tolist()
            crossed = ((answer.slacks < -slack_tolerance) & ~active).nonzero()[0]
            if crossed.size:
                slacks = np.maximum(start() if slacks is None else slacks, 0.0)
                move = answer.slacks - slacks
                # Among rows that are met at once, the tolerance favors the one crossed fastest.
                lengths = (slacks[crossed] + _NOISE * slack_tolerance) / -move[crossed]
                first = lengths.argmin()
                slacks += lengths[first] * move
                active[crossed[first]] = True
                continue
            if not answer.error <= _TOLERANCE:
                return None
            pulling = answer.unknowns[self._system.inequalities] < -dual_tolerance
            if not pulling.any():
                return active, self._system.unscale(answer.unknowns)
            slacks = answer.slacks
            active[pulling] = False
        return None
