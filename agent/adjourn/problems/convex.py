"""A compiled convex model as a local problem."""

from functools import cached_property

import numpy as np

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.base import Iterate, Penalty, Scale, SharedVariable, Solution, Vector
from adjourn.problems.interior import InteriorSolver
from adjourn.problems.penalty import PenaltyMatrix, pattern_of
from adjourn.problems.program import Arrays, Point, Program
from adjourn.problems.scale import scale_of


class ConvexProblem:
    """The state is the primal point, the dual point and the active set, if there is one."""

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._interior = InteriorSolver(program)
        self._as_matrix = PenaltyMatrix()
        self._active_sets: dict[tuple[bytes, bytes], ActiveSetSolver] = {}

    @cached_property
    def scale(self) -> Scale:
        return scale_of(self.variables, self._program)

    def solve(self, target: Vector, penalty: Penalty, previous: Iterate | None) -> Iterate:
        program, matrix, solver, found = self._program, self._as_matrix(penalty), None, None
        if program.cones.linear and min(program.rows.shape) > 0:
            if (key := pattern_of(matrix)) not in self._active_sets:
                self._active_sets[key] = ActiveSetSolver(program, matrix)
            solver = self._active_sets[key]
        if solver and previous and (active := previous.state[sum(program.rows.shape) :]).size:
            found = solver.resume(active > 0, self._point(previous), target, matrix)
        if not found:
            point = self._interior.solve(target, matrix)
            found = solver.cross_over(point, target, matrix) if solver else None
        mask, point = found or (np.empty(0), point)
        state = np.concatenate((point.primal, point.dual, mask))
        return Iterate(point.primal[: target.size].copy(), program.cost(point.primal), state)

    def read(self, iterate: Iterate) -> Solution:
        return self._program.read(self._point(iterate))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()

    def _point(self, iterate: Iterate) -> Point:
        count, size = self._program.rows.shape
        return Point(iterate.state[:size], iterate.state[size : size + count])


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
