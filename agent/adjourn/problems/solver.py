"""Solving a convex program round after round, each time in the cheapest way that works."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.affine import AffineSolver, within_reach
from adjourn.problems.anchor import Anchor
from adjourn.problems.base import SolveError
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import ROUNDING, Frame, Origin, Pull
from adjourn.problems.penalty import pattern_of
from adjourn.problems.program import Program
from adjourn.problems.rays import ray_program, without_cost
from adjourn.problems.search import Answer, Search, far_shorter, is_far
from adjourn.status import Status

_ATTEMPTS_NEARBY = 8
_DEARER = 1e-6
# Each move by a table adds its rounding error to the last, until steps wipe them out this often.
_REFRESH = 32
_NO_PULL = Pull(np.empty(0), sparse.csc_matrix((0, 0)))


class Solver:
    def __init__(self, program: Program) -> None:
        self.form = Canonical(program)
        self._active_sets: dict[tuple[bytes, bytes], ActiveSetSolver] = {}
        self._tabulates = AffineSolver.suits(self.form)
        # A table is made once the solves without it have cost about as much as making it.
        self._streak_for_table = 1 + program.shared_size // 8

    def load(self, program: Program) -> None:
        """Take the vectors of a program with the same matrices, and keep what they leave true."""
        new_cost = not np.array_equal(program.linear, self.form.program.linear)
        self.form.load(program)
        built = vars(self)
        for solver in (*self._active_sets.values(), built.get("_affine")):
            if solver:
                solver.reload(new_cost=new_cost)
        built.pop("_anchor", None)
        if new_cost:
            built.pop("_has_ray", None)

    def start(self, pull: Pull) -> Answer:
        try:
            return self._afresh(pull, self._refuse_rays)
        except SolveError as error:
            if error.status is Status.UNBOUNDED or not pull.target.size:
                raise
        # A pull has no bearing on whether a point exists, but it can lead the search astray.
        point = Solver(without_cost(self.form.program)).start(_NO_PULL).unknowns[: self.form.size]
        self._refuse_rays()
        return Search(Frame(self.form, pull, Origin(point)), self._active_set(pull), None).run()

    def resume(self, pull: Pull, last: Answer) -> Answer:
        """No target or penalty changes whether a program has an answer, so this has one."""
        if last.exact and (answer := self._by_table(pull, last) or self._by_steps(pull, last)):
            return answer
        _check_finite(pull)
        nearby = self._near(pull, last) if last.exact else None
        if nearby and nearby.exact:
            return nearby
        # At the apex of a cone, the last answer's sizes say nothing about the next one's.
        try:
            return self._afresh(pull, None)
        except SolveError:
            if not (nearby := nearby if last.exact else self._near(pull, last)):
                raise
            return nearby

    def _near(self, pull: Pull, last: Answer) -> Answer | None:
        origin = Origin(last.unknowns[: self.form.size], last.lengths, ROUNDING)
        with suppress(SolveError):
            search = Search(Frame(self.form, pull, origin), self._active_set(pull), None)
            found = search.run(_ATTEMPTS_NEARBY)
            return found if self._no_worse(found, last, pull) else None
        return None

    def adapt(self, pull: Pull, last: Answer) -> Answer:
        """`last` was found with other vectors. It may not be feasible now, and nor may any point,
        so only steps will do: they check every condition, where a table takes some on trust."""
        form, answer = self.form, self._by_steps(pull, last) if last.exact else None
        size = form.by_column.largest(np.abs(last.unknowns[: form.size]) / form.column_unit)
        # Far enough along a ray, rounding errors hide that the cost still falls.
        if answer and not is_far(form, answer.unknowns, last.unknowns, np.fmax(last.lengths, size)):
            shorter = far_shorter(form, pull, answer.unknowns, last.lengths)
            if shorter is None:
                return answer
            if again := self._by_steps(pull, Answer(answer.unknowns, shorter)):
                return again
        return self.start(pull)

    def _no_worse(self, answer: Answer, last: Answer, pull: Pull) -> bool:
        """The last point is still feasible. Far off, rounding can pass a dearer one for optimal."""
        program, costs = self.form.program, []
        for primal in (it.unknowns[: self.form.size] for it in (answer, last)):
            away = primal[: pull.target.size] - pull.target
            costs.append(program.cost(primal) + away @ (pull.penalty @ away / 2 - pull.price))
        turnover = np.abs(program.linear) @ np.abs(primal) + abs(program.offset) + abs(costs[1])
        return bool(costs[0] <= costs[1] + _DEARER * turnover)

    def _afresh(self, pull: Pull, refuse_rays: Callable[[], None] | None) -> Answer:
        _check_finite(pull)
        form = self.form
        primal = np.append(pull.target, np.zeros(form.size - pull.target.size))
        if form.cones.count:
            # Far from where it bends, a cone looks like one without an interior.
            primal = self._anchor.settle(primal / self._anchor.units) * self._anchor.units
        return Search(Frame(form, pull, Origin(primal)), self._active_set(pull), refuse_rays).run()

    @cached_property
    def _anchor(self) -> Anchor:
        return Anchor(self.form, rough=True)

    def _by_table(self, pull: Pull, last: Answer) -> Answer | None:
        if last.base is None or last.streak < self._streak_for_table or not last.streak % _REFRESH:
            return None
        found = self._affine.resume(last.unknowns, pull, last.lengths, last.base)
        return (
            None if found is None else Answer(found, last.lengths, True, last.streak + 1, last.base)
        )

    def _by_steps(self, pull: Pull, last: Answer) -> Answer | None:
        solver = self._active_set(pull)
        if not solver or (found := solver.resume(last.unknowns, pull, last.lengths)) is None:
            return None
        limits = slice(self.form.size + self.form.zero, None)
        if not self._tabulates or ((found[limits] == 0) != (last.unknowns[limits] == 0)).any():
            return Answer(found, last.lengths, base=last.base)
        base = pull.penalty.diagonal()
        if last.base is not None and within_reach(last.base, base):
            return Answer(found, last.lengths, streak=last.streak + 1, base=last.base)
        return Answer(found, last.lengths, streak=int(base.min() > 0), base=base)

    @cached_property
    def _affine(self) -> AffineSolver:
        return AffineSolver(self.form)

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
    if not np.isfinite(pull.force(0 * pull.target)).all():
        raise SolveError(Status.SOLVER_FAILED, "the target or the penalty is not finite")
