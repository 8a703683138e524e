"""Solving a convex program round after round, each time in the cheapest way that works."""

from functools import cached_property

import numpy as np
from scipy import sparse

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.anchor import Anchor
from adjourn.problems.base import SolveError
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import ROUNDING, Frame, Origin, Pull
from adjourn.problems.penalty import pattern_of
from adjourn.problems.program import Program
from adjourn.problems.rays import ray_program, without_cost
from adjourn.problems.search import Answer, Search
from adjourn.status import Status

# In a frame that has fitted, distances below this share of the lengths are of no account.
_NEGLIGIBLE = 1e-3
_NO_PULL = Pull(np.empty(0), sparse.csc_matrix((0, 0)))


class Solver:
    def __init__(self, program: Program) -> None:
        self.form = Canonical(program)
        self._active_sets: dict[tuple[bytes, bytes], ActiveSetSolver] = {}

    def start(self, pull: Pull) -> Answer:
        _check_finite(pull)
        form = self.form
        primal = np.append(pull.target, np.zeros(form.size - pull.target.size))
        if form.cones.count:
            # Far from where it bends, a cone looks like one without an interior.
            anchor = Anchor(form, rough=True)
            primal = anchor.settle(primal / anchor.units) * anchor.units
        frame = Frame(form, pull, Origin(primal))
        return Search(frame, self._active_set(pull), self._refuse_rays).run()

    def resume(self, pull: Pull, last: Answer) -> Answer:
        """No target or penalty changes whether a program has an answer, so this has one."""
        solver = self._active_set(pull)
        if solver and last.origin is None:
            if (found := solver.resume(last.unknowns, pull, last.lengths)) is not None:
                return Answer(found, last.lengths)
        _check_finite(pull)
        if last.origin is None:
            origin = Origin(last.unknowns[: self.form.size], last.lengths, ROUNDING)
        else:
            # Not the point itself: a variable that costs nothing would drift further each round.
            origin = Origin(last.origin, last.lengths, _NEGLIGIBLE)
        return Search(Frame(self.form, pull, origin), solver, None).run()

    def _refuse_rays(self) -> None:
        if self._has_ray:
            # Infeasibility comes first, and this raises if there is any.
            Solver(without_cost(self.form.program)).start(_NO_PULL)
            raise SolveError(Status.UNBOUNDED, "the cost is unbounded below")

    @cached_property
    def _has_ray(self) -> bool:
        if not self.form.program.linear.any():
            return False
        rays, size = Solver(ray_program(self.form)), self.form.size
        frame = Frame(rays.form, _NO_PULL, Origin(np.zeros(size)))
        try:
            answer = Search(frame, rays._active_set(_NO_PULL), None).run()
        except SolveError:
            return False
        return rays.form.program.cost(answer.unknowns[:size]) < -0.5

    def _active_set(self, pull: Pull) -> ActiveSetSolver | None:
        if self.form.program.cones.semidefinite or not self.form.size:
            return None
        if (key := pattern_of(pull.penalty)) not in self._active_sets:
            self._active_sets[key] = ActiveSetSolver(self.form, pull.penalty)
        return self._active_sets[key]


def _check_finite(pull: Pull) -> None:
    if not np.isfinite(pull.penalty @ pull.target).all():
        raise SolveError(Status.SOLVER_FAILED, "the target or the penalty is not finite")
