"""A compiled convex model as a local problem."""

from functools import cached_property

import numpy as np

from adjourn.problems.base import Iterate, Penalty, Price, Scale, SharedVariable, Solution, Vector
from adjourn.problems.collinearity import independence
from adjourn.problems.frame import Pull
from adjourn.problems.penalty import PenaltyMatrix
from adjourn.problems.program import Arrays, Point, Program
from adjourn.problems.scale import scale_of
from adjourn.problems.search import Answer
from adjourn.problems.solver import Solver

# In place of a streak.
_INTERIOR = -1


class ConvexProblem:
    """The ways to solve differ in their last bits, so the choice among them rests on
    `Iterate.state`, which is the last `Answer`, and never on what is cached."""

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._as_matrix = PenaltyMatrix()

    @cached_property
    def scale(self) -> Scale:
        return scale_of(
            self.variables, self._program, lambda: (self._solver.form, self._independence)
        )

    @cached_property
    def _independence(self) -> float:
        """It depends on the matrices alone, and so outlasts `load`."""
        return independence(self._solver.form)

    @cached_property
    def _solver(self) -> Solver:
        """Built on first use: planning only stores a problem."""
        return Solver(self._program)

    def load(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        """Become a problem that has the same matrices."""
        self.variables, self._program = variables, program
        vars(self).pop("scale", None)
        self._solver.load(program)

    # NaN stands for what is not known, and a step that overflows is one that fails its check.
    @np.errstate(all="ignore")
    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        solver, pull = self._solver, Pull(target, self._as_matrix(penalty), price)
        answer = (
            solver.resume(pull, self._answer(previous.state)) if previous else solver.start(pull)
        )
        return self._iterate(answer)

    @np.errstate(all="ignore")
    def adapt(self, target: Vector, penalty: Penalty, previous: Iterate, price: Price) -> Iterate:
        pull = Pull(target, self._as_matrix(penalty), price)
        return self._iterate(self._solver.adapt(pull, self._answer(previous.state)))

    def _iterate(self, answer: Answer) -> Iterate:
        program, primal = self._program, answer.unknowns[: self._solver.form.size]
        streak = answer.streak if answer.exact else _INTERIOR
        base = () if answer.base is None else answer.base
        state = np.concatenate((answer.unknowns, answer.lengths, [streak], base))
        return Iterate(primal[: program.shared_size].copy(), program.cost(primal), state)

    def read(self, iterate: Iterate) -> Solution:
        form = self._solver.form
        dual = iterate.state[form.size + form.cones.size :][: form.count]
        return self._program.read(Point(iterate.state[: form.size], form.program_dual(dual)))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()

    def _answer(self, state: Vector) -> Answer:
        form = self._solver.form
        size = form.size + form.cones.size + form.count + form.cones.count
        end = size + form.parts
        streak, base = int(state[end]), state[end + 1 :]
        exact = streak != _INTERIOR
        return Answer(state[:size], state[size:end], exact, streak, base if base.size else None)


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
