"""A compiled convex model as a local problem."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from adjourn.problems.active_set import ActiveSetSolver, Guess
from adjourn.problems.affine import AffineSolution, within_reach
from adjourn.problems.base import Iterate, SharedVariable, Solution, Vector
from adjourn.problems.interior import InteriorSolver
from adjourn.problems.kkt import Mask
from adjourn.problems.program import Arrays, Point, Program

# In place of a streak: the solution has no active set, and is the interior-point solver's.
_INTERIOR = -1.0
# In entries. Unless the rows are dense too, a larger map is no quicker than the sparse factors.
_LARGEST_MAP = 300_000
# ADMM often comes back to an active set that it left a moment ago.
_MAPS_KEPT = 4


class ConvexProblem:
    """Solves a program round after round, each time in the cheapest way that works.

    1. An affine map of the target, once the active set has lasted a while.
    2. Active-set steps from the previous solution.
    3. An interior-point solver, which is the only way for cones that are not linear.

    The ways differ in their last bits, so the choice rests on `Iterate.state` and never on what is
    cached. The state is the streak of solves that kept their active set, the target, the penalty,
    the base penalty that maps are made for, and the numbers of the active inequalities. `read`
    solves again from these.
    """

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._interior = InteriorSolver(program)
        self._last_interior: tuple[Iterate, Point] | None = None
        self._active_set = None
        if program.cones.linear and min(program.rows.shape) > 0:
            self._active_set = ActiveSetSolver(program)
        shared = program.shared_size
        self._target, self._penalty, self._base = (
            slice(1 + part * shared, 1 + (part + 1) * shared) for part in range(3)
        )
        # A map is made once the solves without it have cost about as much as making it.
        small = shared * sum(program.rows.shape) <= max(_LARGEST_MAP, 5 * program.rows.nnz)
        self._streak_for_map = 1 + shared // 8 if small else np.inf
        self._base_map = lru_cache(_MAPS_KEPT)(self._make_base_map)
        self._map = lru_cache(1)(self._make_map)

    def solve(self, target: Vector, penalty: Vector, previous: Iterate | None) -> Iterate:
        if previous is None or previous.state[0] == _INTERIOR or self._active_set is None:
            return self._solve_afresh(target, penalty)
        state = previous.state
        if state[0] >= self._streak_for_map:
            affine = self._map(state[self._base.start :].tobytes(), penalty.tobytes())
            if affine and (hit := affine.at(target)):
                state = state.copy()
                state[self._target], state[self._penalty] = target, penalty
                return Iterate(*hit, state)

        guess = self._guess(state)
        if not (found := self._active_set.resume(guess, target, penalty)):
            return self._solve_afresh(target, penalty)
        active, primal = found
        streak = state[0] + 1 if active.tobytes() == guess.active.tobytes() else 0.0
        base = state[self._base] if within_reach(state[self._base], penalty) else penalty
        return self._iterate(primal, [streak], target, penalty, base, active.nonzero()[0])

    def read(self, iterate: Iterate) -> Solution:
        """With solvers of its own: a cancelled agent reads while a solve may still be running."""
        program, guess, last = self._program, self._guess(iterate.state), self._last_interior
        if iterate.state[0] != _INTERIOR:
            return program.read(ActiveSetSolver(program).point(guess))
        if last and last[0] is iterate:
            return program.read(last[1])
        return program.read(InteriorSolver(program).solve(guess.target, guess.penalty))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()

    def _solve_afresh(self, target: Vector, penalty: Vector) -> Iterate:
        point = self._interior.solve(target, penalty)
        if self._active_set and (found := self._active_set.cross_over(point, target, penalty)):
            active, primal = found
            return self._iterate(primal, [0.0], target, penalty, penalty, active.nonzero()[0])
        iterate = self._iterate(point.primal, [_INTERIOR], target, penalty)
        self._last_interior = iterate, point
        return iterate

    def _make_map(self, base_and_active: bytes, penalty_bytes: bytes) -> AffineSolution | None:
        penalty = np.frombuffer(penalty_bytes)
        base = np.frombuffer(base_and_active)[: penalty.size]
        affine = self._base_map(base_and_active) if within_reach(base, penalty) else None
        return affine and affine.carry_over(base, penalty)

    def _make_base_map(self, base_and_active: bytes) -> AffineSolution | None:
        assert self._active_set
        numbers, shared = np.frombuffer(base_and_active), self._program.shared_size
        return self._active_set.tabulate(self._mask(numbers[shared:]), numbers[:shared])

    def _iterate(self, primal: Vector, *state: ArrayLike) -> Iterate:
        shared = primal[: self._program.shared_size].copy()
        return Iterate(shared, self._program.cost(primal), np.concatenate(state))

    def _guess(self, state: Vector) -> Guess:
        active = self._mask(state[self._base.stop :])
        return Guess(active, state[self._target], state[self._penalty])

    def _mask(self, row_numbers: Vector) -> Mask:
        active = np.zeros(self._program.cones.nonnegative, dtype=bool)
        active[row_numbers.astype(int)] = True
        return active


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
