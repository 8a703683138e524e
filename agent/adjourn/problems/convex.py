"""A compiled convex model as a local problem."""

import numpy as np

from adjourn.problems.base import Iterate, SharedVariable, Solution, Vector
from adjourn.problems.interior import InteriorSolver
from adjourn.problems.program import Arrays, Point, Program


class ConvexProblem:
    """Solves a program round after round, without cvxpy."""

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._interior = InteriorSolver(program)

    def solve(self, target: Vector, penalty: Vector, previous: Iterate | None) -> Iterate:
        point = self._interior.solve(target, penalty)
        state = np.concatenate((point.primal, point.dual))
        return Iterate(point.primal[: target.size], self._program.cost(point.primal), state)

    def read(self, iterate: Iterate) -> Solution:
        return self._program.read(Point(*np.split(iterate.state, [self._program.linear.size])))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
