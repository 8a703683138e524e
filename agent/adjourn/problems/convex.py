"""A compiled convex model as a local problem."""

from functools import cached_property

import numpy as np
from scipy import sparse

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.base import (
    Iterate,
    Penalty,
    Scale,
    SharedVariable,
    Solution,
    SolveError,
    Vector,
)
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import ROUNDING, Origin, Pull
from adjourn.problems.penalty import PenaltyMatrix, pattern_of
from adjourn.problems.program import Arrays, Point, Program
from adjourn.problems.scale import scale_of
from adjourn.problems.search import BLUR, Answer, search
from adjourn.status import Status


class ConvexProblem:
    """Solves a program round after round: from the last active set, or else by a `search`.

    The ways differ in their last bits, so the choice rests on `Iterate.state` and never on what is
    cached. The state is an `Answer`: its unknowns, its lengths, and whether it is exact.
    """

    kind = "convex"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        self.variables = variables
        self._program = program
        self._as_matrix = PenaltyMatrix()
        self._solvers: dict[tuple[bytes, bytes], ActiveSetSolver] = {}

    @cached_property
    def scale(self) -> Scale:
        return scale_of(self.variables, self._program)

    @cached_property
    def _form(self) -> Canonical:
        """Built on first use: planning only stores a problem."""
        return Canonical(self._program)

    # NaN stands for what is not known, and a step that overflows is one that fails its check.
    @np.errstate(all="ignore")
    def solve(self, target: Vector, penalty: Penalty, previous: Iterate | None) -> Iterate:
        answer = self._answer(Pull(target, self._as_matrix(penalty)), previous)
        primal = answer.unknowns[: self._form.size]
        state = np.concatenate((answer.unknowns, answer.lengths, [answer.exact]))
        return Iterate(primal[: target.size].copy(), self._program.cost(primal), state)

    def read(self, iterate: Iterate) -> Solution:
        form = self._form
        dual = iterate.state[form.size + form.cones.size :][: form.count]
        return self._program.read(Point(iterate.state[: form.size], form.program_dual(dual)))

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()

    def _answer(self, pull: Pull, previous: Iterate | None) -> Answer:
        form, solver = self._form, self._solver(pull.penalty)
        if previous is not None:
            state, end = previous.state, -1 - form.parts
            unknowns, lengths, exact = state[:end], state[end:-1], state[-1]
            if solver and exact and (found := solver.resume(unknowns, pull, lengths)) is not None:
                return Answer(found, lengths, exact=True)
        if not np.isfinite(pull.penalty @ pull.target).all():
            raise SolveError(Status.SOLVER_FAILED, "the target or the penalty is not finite")
        if previous is not None:
            origin = Origin(unknowns[: form.size], lengths, ROUNDING if exact else BLUR)
            return search(form, solver, pull, origin, solvable=True)
        start = np.append(pull.target, np.zeros(form.size - pull.target.size))
        return search(form, solver, pull, Origin(start), solvable=False)

    def _solver(self, penalty: sparse.csc_matrix) -> ActiveSetSolver | None:
        if self._program.cones.semidefinite or not self._form.size:
            return None
        if (key := pattern_of(penalty)) not in self._solvers:
            self._solvers[key] = ActiveSetSolver(self._form, penalty)
        return self._solvers[key]


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> ConvexProblem:
    return ConvexProblem(variables, Program.from_arrays(arrays))
