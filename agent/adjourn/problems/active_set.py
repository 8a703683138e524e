"""Solving a program to rounding error, from a good guess of which constraints are active.

Only the cost changes from round to round, so the last solution is still feasible, and its active
set is nearly always still the right one. Every answer is checked against the optimality
conditions: a guess that cannot be mended in a few steps gives None, never a wrong answer.
"""

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.edges import Edges
from adjourn.problems.frame import Frame, Pull
from adjourn.problems.groups import Mask
from adjourn.problems.kkt import SHIFTS, Depth, KktSystem, Residual
from adjourn.problems.program import Point

# About as many as cost one interior-point solve.
_STEPS = 20
# In tolerances: a dual this negative is so however far the conditions are from being met.
_PLAINLY = 1e12
# In tolerances: forces that balance this well, 4e-11, still beat any interior point's.
_NEARLY = 1e4
# In tolerances: a step that leaves more has met a ray, or limits that contradict each other.
_SOLVABLE = 1e8
# A linear solve that gains less than this is held back by its shifts.
_GAIN = 1e-3
_HALVINGS = 40
_ON_EDGE = 1e-7
_INSIDE = 1e-8
_FARTHEST = 1e5


class ActiveSetSolver:
    """The primal active-set method, with Newton's method along the boundaries of cones.

    Answers are the unknowns of `KktSystem`. Those that are exactly zero tell the active set: the
    duals of inactive constraints, the values of a second-order cone that is at its apex, and the y
    of an exponential cone that is on its edge.
    """

    def __init__(self, form: Canonical, penalty: sparse.csc_matrix) -> None:
        self._form, self._cones = form, form.cones
        self._system = system = KktSystem(form, penalty)
        self._edges = Edges(form.cones, system)
        self._optional = np.zeros(system.size, dtype=bool)
        self._optional[system.limits] = self._optional[system.multipliers] = True
        self._required = ~self._optional

    def reload(self, *, new_cost: bool) -> None:
        self._system.reload(new_cost=new_cost)

    def resume(self, unknowns: Vector, pull: Pull, lengths: Vector) -> Vector | None:
        """Start from an earlier answer."""
        system, cones = self._system, self._cones
        system.prepare(pull.penalty, lengths)
        system.offer(pull.price)
        enforced = self._required | (unknowns != 0)
        if cones.count:
            apex = cones.second_order & (cones.peak(np.abs(unknowns[system.slacks])) == 0)
            enforced[system.slacks] = ~apex[cones.block]
            enforced[self._edges.y] = unknowns[self._edges.y] != 0
        found = self._descend(unknowns, enforced, pull.target, _STEPS)
        return self._within_bounds(found, unknowns, lengths)

    def cross_over(self, point: Point, frame: Frame, lengths: Vector) -> Vector | None:
        """Start from the interior point that was found in `frame`."""
        system, form, cones = self._system, self._form, self._cones
        system.prepare(frame.pull.penalty, lengths)
        system.offer(frame.pull.price)
        slack, units = form.limits - form.rows @ point.primal, frame.row_units[0]
        values = slack[form.flat :]
        unknowns = np.concatenate((point.primal, values, point.dual, np.zeros(cones.count)))
        # A part's own costs tell what presses on it, even if they are slight beside another's.
        own = form.by_column.largest(np.abs(frame.gradient) * frame.column_units)
        plain = point.dual * units / frame.cost_unit
        price = point.dual * units / np.fmin(own, frame.cost_unit)[form.by_row.of]
        enforced = self._required.copy()
        enforced[system.limits] = (price > slack / units)[form.zero : form.flat]
        if cones.count:
            units, price, plain = (it[form.flat :] for it in (units, price, plain))
            excess, gradient = cones.boundary(values)
            normal = gradient * units
            steepness = np.sqrt(cones.total(normal**2))
            apex = cones.second_order & (
                cones.peak(np.abs(values) / units) < cones.dual_margin(plain)
            )
            pressed = cones.peak(np.abs(price)) > -excess / steepness
            enforced[system.slacks] = ~apex[cones.block]
            enforced[system.multipliers] = pressed & ~apex
            force = -cones.total(plain * normal) * frame.cost_unit
            unknowns[system.multipliers] = force / steepness**2
            edge = (values / units < _ON_EDGE * np.minimum(price, 1.0))[cones.entropic + 1]
            x = cones.entropic[edge]
            boundaries = system.multipliers.start + cones.block[x]
            enforced[boundaries] = price[x] < values[x] / units[x]
            unknowns[boundaries] = -point.dual[form.flat + x]
            self._edges.hold(unknowns, enforced, edge)
        unknowns[~enforced] = 0.0
        found = self._descend(unknowns, enforced, frame.pull.target, 2 * _STEPS)
        return self._within_bounds(found, unknowns, lengths)

    def _descend(
        self, unknowns: Vector, enforced: Mask, target: Vector, steps: int
    ) -> Vector | None:
        system, depth, nearly = self._system, (0, 0), None
        may_leap = not self._cones.count
        point = np.concatenate((unknowns, unknowns[: target.size] - target))
        values, gradient = self._values(point, enforced)
        for _ in range(steps):
            step = system.step(point, values, gradient, enforced, depth)
            trial = system.moved(point, step, target)
            now = system.residual(trial, enforced)
            relative = now.values / now.tolerance
            error = float(np.abs(relative).max(where=enforced, initial=0.0))
            # While the conditions are not met, signs that are wrong by as little mean nothing.
            doubt = 1.0 if error <= 1 else min(10 * error, _PLAINLY)
            breach = -relative.min(where=~enforced & self._optional, initial=0.0)
            astray = gradient.size and self._astray(
                trial[system.slacks], now.values[system.multipliers]
            )
            if not breach <= doubt or astray:
                past, stopped = relative < -doubt, None
                if may_leap and error < _SOLVABLE and (past & ~enforced).sum() > steps:
                    may_leap, stopped = False, self._leap(trial, now, target, enforced)
                if stopped is None:
                    stopped = self._stop_short(point, step, target, values, now, past, enforced)
                if stopped is None:
                    break
                point = stopped
            elif not error < np.inf:
                if any(depth):
                    break
                depth = (1, 1)
                continue
            elif (pulling := self._pulling(trial, now, doubt)).any():
                step[system.primal :] = 0.0
                point = system.moved(point, step, target)
                point[: system.size][pulling] = 0.0
                enforced = enforced & ~pulling
            elif error <= _NEARLY and self._edges.release(trial, enforced, now):
                point = trial
            elif error <= 1:
                return trial[: system.size] if self._duals_inside(trial, now) else None
            else:
                if error <= _NEARLY and breach <= 1 and self._duals_inside(trial, now):
                    feasible = (np.abs(relative) <= 1)[system.primal :][enforced[system.primal :]]
                    nearly = trial[: system.size] if feasible.all() else nearly
                depth = self._deepen(depth, values, step, now, enforced)
                if max(depth) == len(SHIFTS):
                    break
                point, values, gradient = trial, now.values, now.gradient
                continue
            values, gradient = self._values(point, enforced)
        return nearly

    def _leap(self, point: Vector, now: Residual, target: Vector, enforced: Mask) -> Vector | None:
        """Add and drop all the limits at once, which the steps could not one by one.

        This is the primal-dual active-set method. It suits a cost that is nearly separable, and is
        given up as soon as it stalls. Only if it ends at a feasible point is `enforced` changed.
        """
        system, guess, fewest = self._system, enforced, np.inf
        while (error := np.abs(now.values / now.tolerance).max(where=guess, initial=0)) < _SOLVABLE:
            doubt = max(10 * float(error), 1.0)
            crossed = ~guess & (now.values < -doubt * now.tolerance)
            if not crossed.any():
                enforced[:] = guess
                return point
            changed = crossed | self._pulling(point, now, doubt)
            if changed.sum() > fewest / 2:
                break
            guess, fewest = guess ^ changed, changed.sum()
            point[: system.size][~guess] = 0.0
            step = system.step(point, system.values(point), now.gradient, guess, (0, 0))
            point = system.moved(point, step, target)
            now = system.residual(point, guess)
        return None

    def _values(self, point: Vector, enforced: Mask) -> tuple[Vector, Vector]:
        if not self._cones.count:
            return self._system.values(point), point[:0]
        residual = self._system.residual(point, enforced)
        return residual.values, residual.gradient

    def _pulling(self, point: Vector, now: Residual, doubt: float) -> Mask:
        pulling: Mask = point[: self._system.size] < -doubt * now.dual_tolerance
        pulling &= self._optional
        return pulling

    def _astray(self, slack: Vector, excess: Vector) -> bool:
        """Whether a cone's boundary is not defined here, or is that of its mirror image."""
        height = self._cones.total(self._cones.share * slack / self._system.slack_unit)
        return bool(((height < 0) | np.isnan(excess)).any())

    def _outside(self, point: Vector, enforced: Mask) -> Mask:
        now = self._system.residual(point, enforced)
        outside: Mask = (~enforced & (now.values < -now.tolerance))[self._system.multipliers]
        return outside

    def _stop_short(
        self,
        point: Vector,
        step: Vector,
        target: Vector,
        slack: Vector,
        end: Residual,
        past: Mask,
        enforced: Mask,
    ) -> Vector | None:
        """Move as far as the first constraint in the way, and add that to `enforced`."""
        system, share, first = self._system, 1.0, None
        step[system.primal :] = 0.0
        crossed = system.limits.start + np.flatnonzero((past & ~enforced)[system.limits])
        if crossed.size:
            room = np.maximum(slack[crossed], 0.0)
            # Among rows that are met at once, the tolerance favors the one crossed fastest.
            shares = (room + 1e-3 * end.tolerance[crossed]) / (room - end.values[crossed])
            first, share = crossed[shares.argmin()], float(shares.min())
        if self._cones.count:
            met, edges = None, self._edges.reached(point, step)
            if sinking := edges.min(initial=np.inf) <= share:
                first, share = None, float(edges.min()) / 2

            def at(share: float) -> Vector:
                return system.moved(point, share * step, target)

            free = ~enforced[system.multipliers]
            for _ in range(_HALVINGS):
                values = point[system.slacks] + share * step[system.slacks]
                excess, allowed = system.excess(values)
                if self._astray(values, excess):
                    met = None
                elif (excess > allowed)[free].any() or (
                    (excess > 0)[free].any() and self._outside(at(share), enforced).any()
                ):
                    met = share
                else:
                    break
                first, share, sinking = None, share / 2, False
            else:
                if met is None:
                    return None
            if met is not None:
                enforced[system.multipliers] |= self._outside(there := at(met), enforced)
                return there
            if sinking:
                self._edges.hold(there := at(share), enforced, edges <= 1)
                return there
        elif first is None:
            return None
        if first is not None:
            enforced[first] = True
        return system.moved(point, share * step, target)

    def _deepen(
        self, depth: Depth, values: Vector, step: Vector, now: Residual, enforced: Mask
    ) -> Depth:
        """Lessen the shift on each side of the system on which the last solve gained too little."""
        weights, primal = enforced / now.tolerance, self._system.primal
        allowed = max(1.0, _GAIN * float(np.abs(values * weights).max()))
        stalled = np.abs(self._system.leftover(values, step) * weights) > allowed
        return depth[0] + bool(stalled[:primal].any()), depth[1] + bool(stalled[primal:].any())

    def _duals_inside(self, point: Vector, now: Residual) -> bool:
        """Whether the duals of the second-order cones lie in the dual cone. At or next to an apex,
        nothing else sees to that."""
        system, cones = self._system, self._cones
        if not cones.second_order.any():
            return True
        dual = point[system.cone_duals]
        allowed = 100 * now.dual_tolerance[system.cone_duals] + _INSIDE * np.abs(dual)
        dual = np.where(cones.base, dual + allowed, np.maximum(np.abs(dual) - allowed, 0.0))
        inside = (cones.dual_margin(dual) >= 0)[cones.block] & (dual >= 0)
        return bool(inside.all(where=cones.second_order[cones.block]))

    def _within_bounds(self, found: Vector | None, start: Vector, lengths: Vector) -> Vector | None:
        """Along cones a step may go astray, to where rounding errors hide every limit."""
        form = self._form
        if found is None or not self._cones.count:
            return found
        before = form.by_column.largest(np.abs(start[: form.size]) / form.column_unit)
        bounds = _FARTHEST * np.fmax(before, lengths)[form.by_column.of] * form.column_unit
        return found if (np.abs(found[: form.size]) <= bounds).all() else None
