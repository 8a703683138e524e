"""A compiled convex model as a local problem."""

import numpy as np
from numpy.typing import ArrayLike

from adjourn.problems.active_set import ActiveSetSolver, AffineSolution, Guess
from adjourn.problems.base import Iterate, SharedVariable, Solution, Vector
from adjourn.problems.interior import InteriorSolver
from adjourn.problems.program import Arrays, Program

# In place of a streak: the solution has no active set, and is the interior-point solver's.
_INTERIOR = -1.0
# A larger affine map is no quicker than the sparse factors.
_LARGEST_MAP = 300_000


class ConvexProblem:
    """Solves a program round after round, each time in the cheapest way that works.

    1. An affine map of the target, once the active set and the penalty have lasted a while.
    2. Active-set steps from the previous solution.
    3. An interior-point solver, which is the only way for cones that are not linear.

    The ways differ in their last bits, so the choice rests on `Iterate.state` and never on what is
    cached. The state is the streak of solves that kept their active set and penalty, the target,
    the penalty, and the numbers of the active inequalities; `read` solves again from these.
    """

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._interior = InteriorSolver(program)
        self._active_set = None
        if program.cones.linear and min(program.rows.shape) > 0:
            self._active_set = ActiveSetSolver(program)
        shared = program.shared_size
        self._target = slice(1, 1 + shared)
        self._penalty = slice(1 + shared, 1 + 2 * shared)
        # A map is made once the solves without it have cost about as much as making it.
        small = shared * sum(program.rows.shape) <= _LARGEST_MAP
        self._streak_for_map = 1 + shared // 8 if small else np.inf
        self._map: tuple[bytes, AffineSolution | None] | None = None

    def solve(self, target: Vector, penalty: Vector, previous: Iterate | None) -> Iterate:
        if previous is None or previous.state[0] == _INTERIOR or self._active_set is None:
            return self._solve_afresh(target, penalty)
        state = previous.state
        same_penalty = state[self._penalty].tobytes() == penalty.tobytes()
        if same_penalty and state[0] >= self._streak_for_map:
            key = state[self._penalty.start :].tobytes()
            if self._map is None or self._map[0] != key:
                self._map = key, self._active_set.tabulate(self._guess(state).active, penalty)
            if self._map[1] and (hit := self._map[1].at(target)):
                state = state.copy()
                state[self._target] = target
                return Iterate(*hit, state)

        guess = self._guess(state)
        if not (found := self._active_set.resume(guess, target, penalty)):
            return self._solve_afresh(target, penalty)
        active, primal = found
        kept = same_penalty and active.tobytes() == guess.active.tobytes()
        streak = state[0] + 1 if kept else 0.0
        return self._iterate(primal, [streak], target, penalty, active.nonzero()[0])

    def read(self, iterate: Iterate) -> Solution:
        guess = self._guess(iterate.state)
        if iterate.state[0] == _INTERIOR or self._active_set is None:
            return self._program.read(self._interior.solve(guess.target, guess.penalty))
        return self._program.read(self._active_set.point(guess))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()

    def _solve_afresh(self, target: Vector, penalty: Vector) -> Iterate:
        point = self._interior.solve(target, penalty)
        if self._active_set and (found := self._active_set.cross_over(point, target, penalty)):
            active, primal = found
            return self._iterate(primal, [0.0], target, penalty, active.nonzero()[0])
        return self._iterate(point.primal, [_INTERIOR], target, penalty)

    def _iterate(self, primal: Vector, *state: ArrayLike) -> Iterate:
        shared = primal[: self._program.shared_size].copy()
        return Iterate(shared, self._program.cost(primal), np.concatenate(state))

    def _guess(self, state: Vector) -> Guess:
        active = np.zeros(self._program.cones.nonnegative, dtype=bool)
        active[state[self._penalty.stop :].astype(int)] = True
        return Guess(active, state[self._target], state[self._penalty])


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
