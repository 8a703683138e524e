"""Solving a program without a guess of its active set: frame after frame, until one fits."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.base import SolveError, Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import ROUNDING, Frame, Origin, Pull
from adjourn.problems.groups import Mask
from adjourn.problems.interior import Outcome, Verdict, solve_in
from adjourn.problems.program import Point
from adjourn.status import Status

_ATTEMPTS = 16
# The errors of an interior point, as a share of the lengths of its frame.
_BLUR = 1e-6
_WORST_BLUR = 1e-3
# A frame fits if neither the step nor the costs seen from its end differ from its units by more.
_MISFIT = 300.0
# An interior point is taken as it is once this many frames have been near it.
_NEAR_ENOUGH = 3
# Of `Outcome.error`.
_GOOD = 1e-8
_PASSABLE = 1e-6
_ROUGH = 0.1
_ZOOM = 1e-2
_CLOSER_LOOKS = 4
# Rounding is judged by lengths too, so an exact answer is checked again if they were far too long.
_FAR_TOO_LONG = 1e5
_GROWTH = 1e4
# Tried in turn when a run gives nothing to go on from.
_STRETCHES = (1.0, 1e-3, 1e3, 1e-6, 1e6, 1e9, 1.0)
# A cone whose far reaches are out of sight can pass for an empty one.
_LIFT = 1e6
_LIFTS = 4
# What an interior point may miss a constraint by, as a share of its values or of its lengths.
_FEASIBLE = 1e-9
_FEASIBLE_AT_ZERO = 1e-12
# A cost such as -log(x) falls along no ray, but by as much again in each of this many leaps.
_LEAPS = 8


class Answer(NamedTuple):
    unknowns: Vector
    """Those of `KktSystem`."""
    lengths: Vector
    exact: bool = True
    """Otherwise it is an interior point, and has no active set."""
    streak: int = 0
    """The number of solves in a row that kept their active set."""
    base: Vector | None = None
    """The diagonal penalty for which `AffineSolver` makes its tables, once there is a streak."""


class Search:
    """`refuse_rays` raises if the program is unbounded. It is None if an answer is known to exist:
    then any other verdict is the fault of a frame."""

    def __init__(
        self, frame: Frame, solver: ActiveSetSolver | None, refuse_rays: Callable[[], None] | None
    ) -> None:
        self._frame, self._solver, self._refuse_rays = frame, solver, refuse_rays
        self._solvable, self._linear = refuse_rays is None, frame.form.program.cones.linear
        self._near: list[tuple[Outcome, Frame]] = []
        """Interior points that would do."""
        self._best: tuple[float, Frame] | None = None
        """The least such error of any point, and the frame that followed from it."""
        self._finest = frame
        """Of the frames so far, the one with the least unit of cost."""
        self._fitted = False
        self._falls: list[float] = []
        self._effort = self._failures = self._rays = self._refusals = 0

    def run(self, attempts: int = _ATTEMPTS) -> Answer:
        if answer := self._wander(attempts):
            return answer
        if self._refusals:
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        answer = self._nearest()
        if not (answer or self._solvable):
            answer = self._climb(attempts) or self._nearest()
        if not answer:
            raise SolveError(Status.SOLVER_FAILED, "the solver could not find the least cost")
        return answer

    def _nearest(self) -> Answer | None:
        """One from a frame that is far too coarse may be anywhere, for all its small error."""
        if len(self._near) < (1 if self._fitted else 2):
            return None
        answer = self._sharpened(*min(self._near, key=lambda it: it[0].error * it[1].cost_unit))
        if not answer:
            self._near, self._fitted = [], False
        return answer

    def _wander(self, attempts: int) -> Answer | None:
        """Go on from each point, since errors in the units of a wrong frame tell little."""
        for _ in range(attempts):
            outcome = solve_in(self._frame, self._effort)
            if outcome.verdict is Verdict.POINT:
                if answer := self._go_on_from(outcome):
                    return answer
                if len(self._near) >= _NEAR_ENOUGH and not self._refusals:
                    break
            elif not self._try_other_lengths(outcome):
                break
        return None

    def _climb(self, attempts: int) -> Answer | None:
        """Go back to the best point, and on only from better ones."""
        if self._best is None:
            return None
        least, self._frame = self._best
        for _ in range(attempts):
            outcome = solve_in(self._frame, self._effort)
            if outcome.error * self._frame.cost_unit < least:
                if answer := self._go_on_from(outcome):
                    return answer
                if len(self._near) >= _NEAR_ENOUGH:
                    break
                least, self._frame = self._best
            else:
                self._effort += 1
        return None

    def _go_on_from(self, outcome: Outcome) -> Answer | None:
        """Make the point exact, or take it as it is, or else make it the next frame's origin."""
        frame, form, point = self._frame, self._frame.form, outcome.point
        if frame.cost_unit < self._finest.cost_unit and not frame.stretched:
            self._finest = frame
        step = np.abs(point.primal - frame.origin.primal) / form.column_unit
        reach = np.fmax(form.by_column.largest(step), frame.lengths)
        origin = Origin(point.primal, frame.lengths, _BLUR, reach)
        far = bool((reach > _MISFIT * frame.lengths).any())
        lost = far and outcome.error > 1 and not self._solvable
        if not lost and (answer := self._exact(point, origin)):
            return answer
        if self._refuse_rays:
            self._refuse_rays()

        if outcome.error > _GOOD:
            blur = min(math.sqrt(outcome.error), _WORST_BLUR)
            prices = _sure_prices(point, frame, blur) if outcome.error < _ROUGH else None
            origin = replace(origin, blur=blur, prices=prices)
        self._frame = Frame(form, frame.pull, replace(origin, ceiling=_MISFIT * reach))
        allowed = np.maximum(_FEASIBLE * self._frame.magnitude, _FEASIBLE_AT_ZERO * frame.lengths)
        missed = (self._frame.violation > allowed) & (not self._solvable)
        fits = not missed.any() and frame.cost_unit <= _MISFIT * self._frame.cost_unit
        # A linear program has an exact answer, which a closer look may bring out.
        if (missed := missed | self._linear).any():
            ceiling = np.where(missed, _ZOOM, _MISFIT) * reach
            self._frame = Frame(form, frame.pull, replace(origin, ceiling=ceiling))
        self._rays = 0
        if self._best is None or outcome.error * frame.cost_unit < self._best[0]:
            self._best = outcome.error * frame.cost_unit, self._frame
        if outcome.error <= _PASSABLE and not frame.stretched:
            good = fits and outcome.error <= _GOOD and not self._linear
            if good and (answer := self._sharpened(outcome, frame)):
                return answer
            self._near.append((outcome, frame))
            self._fitted |= fits
        elif far and not self._near:
            self._note_leap(
                form.program.cost(frame.origin.primal) - form.program.cost(point.primal)
            )
        elif self._fitted:
            self._frame = frame
        self._effort += outcome.error > _GOOD or self._linear
        return None

    def _sharpened(self, best: Outcome, frame: Frame) -> Answer | None:
        """Frames grow to rule out gains far off, up to any loose limit. An interior point errs by
        a share of its frame's unit of cost, so it is sought again in ever finer ones. None if its
        error still dwarfs all that the finest frame had to gain."""
        ceiling = frame.lengths
        for _ in range(0 if self._linear else _CLOSER_LOOKS):
            if frame.cost_unit <= _MISFIT * self._finest.cost_unit:
                break
            ceiling = np.maximum(_ZOOM * ceiling, self._finest.lengths)
            origin = Origin(best.point.primal, frame.lengths, _BLUR, ceiling)
            finer = Frame(frame.form, frame.pull, origin)
            outcome = solve_in(finer, self._effort)
            if outcome.error > _PASSABLE:
                self._effort += 1
            elif outcome.error * finer.cost_unit < best.error * frame.cost_unit:
                best, frame = outcome, finer
        if not self._linear and best.error * frame.cost_unit > _MISFIT * self._finest.cost_unit:
            return None
        return _as_it_is(best.point, frame)

    def _exact(self, point: Point, origin: Origin) -> Answer | None:
        frame, form, solver = self._frame, self._frame.form, self._solver
        if not solver:
            return None
        lengths = frame.lengths if self._linear else Frame(form, frame.pull, origin).lengths
        found = solver.cross_over(point, frame, lengths)
        if found is not None:
            if self._refuse_rays and is_far(form, found, frame.origin.primal, frame.lengths):
                # Far enough along a ray, rounding errors hide that the cost still falls.
                self._refuse_rays()
            if (shorter := far_shorter(form, frame.pull, found, lengths)) is not None:
                found, lengths = solver.resume(found, frame.pull, shorter), shorter
        return None if found is None else Answer(found, lengths)

    def _note_leap(self, fall: float) -> None:
        steady = bool(self._falls) and fall > self._falls[-1] / 3 > 0
        self._falls = [*self._falls, fall] if steady else [fall]
        if len(self._falls) == _LEAPS and not self._solvable:
            raise SolveError(Status.UNBOUNDED, "the cost is unbounded below")

    def _try_other_lengths(self, outcome: Outcome) -> bool:
        """Whether there are any left that are worth it."""
        frame, verdict = self._frame, outcome.verdict
        if outcome.cramped is not None and not self._solvable:
            self._refusals += 1
            self._frame = _lifted(frame, outcome.cramped)
            return bool(outcome.cramped.any()) and self._refusals <= _LIFTS
        if self._refuse_rays:
            self._refuse_rays()
        # With a point in hand, only doubt that it is feasible is worth more tries.
        doubted = not self._solvable and frame.violation.any()
        if (self._near and not doubted) or self._failures == len(_STRETCHES):
            return False
        if verdict is Verdict.UNBOUNDED:
            # A far limit or a faint curvature ends the ray, and shows only in longer units.
            self._rays += 1
            stretch = _GROWTH**self._rays
        else:
            stretch = _STRETCHES[self._failures]
            self._failures, self._effort = self._failures + 1, self._effort + 1
        self._frame = Frame(frame.form, frame.pull, frame.origin, stretch)
        return True


def is_far(form: Canonical, one: Vector, other: Vector, lengths: Vector) -> bool:
    """Whether two points are further apart than these lengths can describe."""
    step = np.abs(one[: form.size] - other[: form.size]) / form.column_unit
    return bool((step > _MISFIT * lengths[form.by_column.of]).any())


def far_shorter(form: Canonical, pull: Pull, found: Vector, lengths: Vector) -> Vector | None:
    """The lengths as they look from an answer, if those that it was judged by were far too long."""
    there = Origin(found[: form.size], lengths, ROUNDING, ceiling=lengths)
    shorter = Frame(form, pull, there).lengths
    return shorter if (lengths > _FAR_TOO_LONG * shorter).any() else None


def _lifted(frame: Frame, cramped: Mask) -> Frame:
    """With longer units for those sides of cones, and for their tails in proportion."""
    form, cones, lift = frame.form, frame.form.cones, np.ones(frame.form.parts)
    parts = form.by_row.of[form.flat :]
    lift[parts[cones.tail & np.isin(cones.block, cones.block[cramped])]] = np.sqrt(_LIFT)
    lift[parts[cramped]] = _LIFT
    return Frame(form, frame.pull, replace(frame.origin, lift=lift * frame.origin.lift))


def _sure_prices(point: Point, frame: Frame, blur: float) -> Vector:
    """The duals of the equalities, and all but the doubtful share of those of limits that bind."""
    form, units = frame.form, frame.row_units[0]
    slack = (form.limits - form.rows @ point.primal) / units
    binding = _WORST_BLUR * point.dual * units / frame.cost_unit > np.abs(slack)
    prices: Vector = point.dual * binding * (1 - blur)
    prices[: form.zero] = point.dual[: form.zero]
    return prices[: form.flat]


def _as_it_is(point: Point, frame: Frame) -> Answer:
    values, multipliers = np.zeros(frame.form.cones.size), np.zeros(frame.form.cones.count)
    unknowns = np.concatenate((point.primal, values, point.dual, multipliers))
    return Answer(unknowns, frame.lengths, exact=False)
