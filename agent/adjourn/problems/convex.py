"""A compiled convex model as a local problem."""

from functools import cached_property

import numpy as np

from adjourn.problems.base import Iterate, Penalty, Scale, SharedVariable, Solution, Vector
from adjourn.problems.frame import Pull
from adjourn.problems.penalty import PenaltyMatrix
from adjourn.problems.program import Arrays, Point, Program
from adjourn.problems.scale import scale_of
from adjourn.problems.search import Answer, Solver


class ConvexProblem:
    """Solves a program round after round: from the last active set, or else by a search.

    The ways differ in their last bits, so the choice rests on `Iterate.state` and never on what is
    cached. The state is an `Answer`: its unknowns, its lengths, and whether it is exact.
    """

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._as_matrix = PenaltyMatrix()

    @cached_property
    def scale(self) -> Scale:
        return scale_of(self.variables, self._program)

    @cached_property
    def _solver(self) -> Solver:
        """Built on first use: planning only stores a problem."""
        return Solver(self._program)

    # NaN stands for what is not known, and a step that overflows is one that fails its check.
    @np.errstate(all="ignore")
    def solve(self, target: Vector, penalty: Penalty, previous: Iterate | None) -> Iterate:
        solver, pull = self._solver, Pull(target, self._as_matrix(penalty))
        if previous is None:
            answer = solver.start(pull)
        else:
            state, end = previous.state, -1 - solver.form.parts
            answer = solver.resume(pull, Answer(state[:end], state[end:-1], bool(state[-1])))
        primal = answer.unknowns[: solver.form.size]
        state = np.concatenate((answer.unknowns, answer.lengths, [answer.exact]))
        return Iterate(primal[: target.size].copy(), self._program.cost(primal), state)

    def read(self, iterate: Iterate) -> Solution:
        form = self._solver.form
        dual = iterate.state[form.size + form.cones.size :][: form.count]
        return self._program.read(Point(iterate.state[: form.size], form.program_dual(dual)))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
