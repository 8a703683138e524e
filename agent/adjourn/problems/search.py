"""Solving a program without a guess of its active set: frame after frame, until one fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.base import SolveError, Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import Frame, Origin, Pull
from adjourn.problems.interior import Verdict, solve_in
from adjourn.problems.program import Point
from adjourn.status import Status

BLUR = 1e-6
"""The errors of an interior point, as a share of the lengths of its frame."""

_ATTEMPTS = 16
# A frame fits if neither the step nor what is seen from its end differs from its lengths by more.
_MISFIT = 300.0
_ZOOM = 1e-2
_GROWTH = 1e4
# Tried in turn when a run gives nothing to go on from.
_STRETCHES = (1.0, 1e3, 1e-3, 1e6, 1e-6, 1e9, 1.0)
TRACE = False


@dataclass(frozen=True, slots=True)
class Answer:
    unknowns: Vector
    """Those of `KktSystem`."""
    lengths: Vector
    exact: bool
    """Otherwise it is an interior point, and has no active set."""


def search(
    form: Canonical, solver: ActiveSetSolver | None, pull: Pull, origin: Origin, *, solvable: bool
) -> Answer:
    """If the program is known to be `solvable`, any other verdict is the frame's fault."""
    frame = Frame(form, pull, origin)
    fallback: Answer | None = None
    failures = rays = effort = 0
    for _ in range(_ATTEMPTS):
        outcome = solve_in(frame, effort)
        verdict, point = outcome.verdict, outcome.point
        if TRACE:
            print(verdict, effort, frame.lengths[:8], frame.cost_unit, frame.strained.any(), point.primal[:4])
        if verdict in (Verdict.SOLVED, Verdict.STALLED):
            step = np.abs(point.primal - frame.origin.primal) / form.column_unit
            reach = np.fmax(form.by_column.largest(step), frame.lengths)
            zoom = np.where(frame.strained | form.program.cones.linear, _ZOOM, _MISFIT)
            after = Frame(form, pull, Origin(point.primal, frame.lengths, BLUR, zoom * reach))
            lengths = Frame(form, pull, Origin(point.primal, frame.lengths, BLUR, reach)).lengths
            if solver and (unknowns := solver.cross_over(point, frame, lengths)) is not None:
                return Answer(unknowns, lengths, exact=True)
            near = verdict is Verdict.SOLVED and (reach <= _MISFIT * frame.lengths).all()
            if near and (solvable or not frame.strained.any()):
                fits = solvable or (frame.lengths <= _MISFIT * after.lengths).all()
                last, fallback = fallback, _interior(form, point, frame.lengths)
                if last or (fits and not form.program.cones.linear):
                    return fallback
            frame, rays = after, 0
            effort += verdict is Verdict.STALLED or form.program.cones.linear
        elif verdict is Verdict.INFEASIBLE and not solvable:
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        elif fallback:
            return fallback
        elif verdict is Verdict.UNBOUNDED:
            # A far limit or a faint curvature may end the ray, and shows only in longer units.
            rays += 1
            if not solvable and rays > 2 and _sees_every_limit(frame):
                raise SolveError(Status.UNBOUNDED, "the cost is unbounded below")
            frame = Frame(form, pull, replace(frame.origin, ceiling=None), _GROWTH**rays)
        elif (failures := failures + 1) <= len(_STRETCHES):
            effort += 1
            frame = Frame(form, pull, frame.origin, _STRETCHES[failures - 1])
        else:
            break
    if fallback:
        return fallback
    raise SolveError(Status.SOLVER_FAILED, "the solver found neither an answer nor that there is none")


def _sees_every_limit(frame: Frame) -> bool:
    form = frame.form
    far = frame.slack > _MISFIT * form.row_unit * frame.lengths[form.by_row.of]
    return not (far & ~form.constant)[: form.flat].any()


def _interior(form: Canonical, point: Point, lengths: Vector) -> Answer:
    values, multipliers = np.zeros(form.cones.size), np.zeros(form.cones.count)
    return Answer(np.concatenate((point.primal, values, point.dual, multipliers)), lengths, False)
