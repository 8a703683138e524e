"""Solving a program without a guess of its active set: frame after frame, until one fits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.anchor import Anchor
from adjourn.problems.base import SolveError, Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import ROUNDING, Frame, Origin, Pull
from adjourn.problems.interior import Verdict, solve_in
from adjourn.problems.penalty import pattern_of
from adjourn.problems.program import Point, Program
from adjourn.problems.rays import ray_program, without_cost
from adjourn.status import Status

# The errors of an interior point, as a share of the lengths of its frame.
_BLUR = 1e-6
_ATTEMPTS = 16
# A frame fits if neither the step nor what is seen from its end differs from its units by more.
_MISFIT = 300.0
# An interior point is taken as it is once this many frames have been near it.
_NEAR_ENOUGH = 3
_ZOOM = 1e-2
_GROWTH = 1e4
# Tried in turn when a run gives nothing to go on from.
_STRETCHES = (1.0, 1e3, 1e-3, 1e6, 1e-6, 1e9, 1.0)
_NO_PULL = Pull(np.empty(0), sparse.csc_matrix((0, 0)))


@dataclass(frozen=True, slots=True)
class Answer:
    unknowns: Vector
    """Those of `KktSystem`."""
    lengths: Vector
    exact: bool
    """Otherwise it is an interior point, and has no active set."""


class Solver:
    def __init__(self, program: Program) -> None:
        self.form = Canonical(program)
        self._active_sets: dict[tuple[bytes, bytes], ActiveSetSolver] = {}

    def resume(self, pull: Pull, last: Answer) -> Answer:
        """The penalty changes neither whether there is a feasible point nor whether there is a
        least one, so after a first answer any other verdict is the fault of a frame."""
        solver = self._active_set(pull)
        found = solver.resume(last.unknowns, pull, last.lengths) if solver and last.exact else None
        if found is not None:
            return Answer(found, last.lengths, exact=True)
        blur = ROUNDING if last.exact else _BLUR
        origin = Origin(last.unknowns[: self.form.size], last.lengths, blur)
        return self._search(pull, origin, solvable=True)

    def start(self, pull: Pull) -> Answer:
        form = self.form
        primal = np.append(pull.target, np.zeros(form.size - pull.target.size))
        if form.cones.count and np.isfinite(primal).all():
            # Far from where it bends, a cone looks like one without an interior.
            anchor = Anchor(form, precise=False)
            primal = anchor.settle(primal / anchor.units) * anchor.units
        return self._search(pull, Origin(primal), solvable=False)

    def _search(self, pull: Pull, origin: Origin, *, solvable: bool) -> Answer:
        if not np.isfinite(pull.penalty @ pull.target).all():
            raise SolveError(Status.SOLVER_FAILED, "the target or the penalty is not finite")
        form, solver, linear = self.form, self._active_set(pull), self.form.program.cones.linear
        frame, near = Frame(form, pull, origin), list[Answer]()
        failures = rays = effort = 0
        for _ in range(_ATTEMPTS):
            outcome = solve_in(frame, effort)
            verdict, point = outcome.verdict, outcome.point
            if verdict is Verdict.INFEASIBLE and not solvable:
                raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
            if verdict in (Verdict.SOLVED, Verdict.STALLED):
                step = np.abs(point.primal - frame.origin.primal) / form.column_unit
                reach = np.fmax(form.by_column.largest(step), frame.lengths)
                origin = Origin(point.primal, frame.lengths, _BLUR, reach)
                lengths = frame.lengths if linear else Frame(form, pull, origin).lengths
                if solver and (found := solver.cross_over(point, frame, lengths)) is not None:
                    return Answer(found, lengths, exact=True)
            if not solvable:
                self._refuse_unbounded()
            if verdict in (Verdict.SOLVED, Verdict.STALLED):
                zoom = np.where(frame.strained | linear, _ZOOM, _MISFIT)
                after = Frame(form, pull, replace(origin, ceiling=zoom * reach))
                short = verdict is Verdict.SOLVED and (reach <= _MISFIT * frame.lengths).all()
                if short and (solvable or not frame.strained.any()):
                    near.append(self._interior(point, frame.lengths))
                    if len(near) == _NEAR_ENOUGH or (_fits(frame, after) and not linear):
                        break
                frame, rays = after, 0
                effort += verdict is Verdict.STALLED or linear
            elif near:
                break
            elif verdict is Verdict.UNBOUNDED:
                # A far limit or a faint curvature ends the ray, and shows only in longer units.
                rays += 1
                frame = Frame(form, pull, replace(frame.origin, ceiling=None), _GROWTH**rays)
            elif failures < len(_STRETCHES):
                frame = Frame(form, pull, frame.origin, _STRETCHES[failures])
                failures, effort = failures + 1, effort + 1
            else:
                break
        if not near:
            raise SolveError(Status.SOLVER_FAILED, "the solver could not find the least cost")
        return near[-1]

    def _refuse_unbounded(self) -> None:
        if self._has_ray:
            # Infeasibility comes first, and this raises if there is any.
            Solver(without_cost(self.form.program)).start(_NO_PULL)
            raise SolveError(Status.UNBOUNDED, "the cost is unbounded below")

    @cached_property
    def _has_ray(self) -> bool:
        if not self.form.program.linear.any():
            return False
        rays = Solver(program := ray_program(self.form))
        try:
            answer = rays._search(_NO_PULL, Origin(np.zeros(self.form.size)), solvable=True)
        except SolveError:
            return False
        return program.cost(answer.unknowns[: self.form.size]) < -0.5

    def _active_set(self, pull: Pull) -> ActiveSetSolver | None:
        if self.form.program.cones.semidefinite or not self.form.size:
            return None
        if (key := pattern_of(pull.penalty)) not in self._active_sets:
            self._active_sets[key] = ActiveSetSolver(self.form, pull.penalty)
        return self._active_sets[key]

    def _interior(self, point: Point, lengths: Vector) -> Answer:
        values, multipliers = np.zeros(self.form.cones.size), np.zeros(self.form.cones.count)
        unknowns = np.concatenate((point.primal, values, point.dual, multipliers))
        return Answer(unknowns, lengths, exact=False)


def _fits(frame: Frame, after: Frame) -> bool:
    lengths_fit = bool((frame.lengths <= _MISFIT * after.lengths).all())
    return lengths_fit and frame.cost_unit <= _MISFIT * after.cost_unit
