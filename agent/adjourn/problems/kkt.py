"""The optimality conditions of a program: their residuals, and Newton's step on an active set.

The unknowns are the variables x, the values s of the cones' rows, the duals z of all rows, and a
multiplier for each cone's boundary g(s) <= 0. Each has one condition, in the same order.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from adjourn.problems.base import Price, Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.factors import Factors, Solve
from adjourn.problems.groups import Indices, Mask

Depth = tuple[int, int]
"""Which of `SHIFTS` is used for the primal unknowns, and which for the duals."""

SHIFTS = (1e-7, 1e-11, 1e-15, 1e-19, 1e-24)
"""Equal costs and redundant limits make the system singular, so a shifted one is factored and its
answers are refined. Only the first is large enough to do without pivoting."""

# A condition is met when its residual is this share of the largest terms in its part: rounding.
_PRECISION = 4e-15
_EPSILON = 1e-15
_TABLE_PRECISION = 1e-14
# Where those terms are all zero, rounding errors still come in from the other side of the system.
_CROSSTALK = 1e-7
_LEAST_SIZE = 1e-9
# Near its apex a cone's boundary must be met relative to the point, or the duals leave their cone.
_APEX = 1e-9
_STIFF = 1e3


class Residual(NamedTuple):
    """For each condition. That of an inequality is its slack."""

    values: Vector
    tolerance: Vector
    dual_tolerance: Vector
    """For the unknown of the same number."""
    gradient: Vector
    """Of the cones' boundaries."""


class KktSystem:
    """A `point` is the unknowns followed by the shared entries' distances from the target, which
    are carried along because x - target would lose them to rounding."""

    def __init__(self, form: Canonical, penalty: sparse.csc_matrix) -> None:
        self._form, cones, program = form, form.cones, form.program
        self._shared = program.shared_size
        self.primal = primal = form.size + cones.size
        self.size = size = primal + form.count + cones.count
        self.slacks, self.duals = slice(form.size, primal), slice(primal, primal + form.count)
        self.multipliers = slice(primal + form.count, size)
        self.limits = slice(primal + form.zero, primal + form.flat)
        self.cone_duals = slice(primal + form.flat, primal + form.count)

        own, rows, pull = program.quadratic.tocoo(), form.rows.tocoo(), penalty.tocoo()
        slack, everything = np.arange(form.size, primal), np.arange(size)
        below = (
            np.append(primal + rows.row, everything[self.cone_duals]),
            np.append(rows.col, slack),
        )
        joins = np.append(rows.data, np.ones(cones.size))
        fixed = np.concatenate((own.data, joins, joins))
        row, column = np.concatenate((own.row, *below)), np.concatenate((own.col, *below[::-1]))
        self._terms, self._term_slots = assemble(
            (size, size + self._shared), fixed, (row, column), (pull.row, size + pull.col)
        )
        self._magnitudes = abs(self._terms)
        boundary = self.multipliers.start + cones.block
        self._matrix, slots = assemble(
            (size, size),
            fixed,
            (row, column),
            (pull.row, pull.col),
            (np.append(boundary, slack), np.append(slack, boundary)),
            (form.size + cones.curved_at[0], form.size + cones.curved_at[1]),
            (everything, everything),
        )
        self._penalty_slots, self._gradient_slots, self._curvature_slots, _ = slots
        self._curved_block = cones.block[cones.curved_at[0]]
        self._factors = Factors(self._matrix)
        self._right = np.zeros(size)

        # Each part has two groups of conditions. The boundaries' have no unit, and count in none.
        of_row = form.by_row.of
        self._part = np.concatenate(
            (form.by_column.of, of_row[form.flat :], of_row, np.zeros(cones.count, np.intp))
        )
        self._group = np.where(everything < primal, self._part, 2 * form.parts - 1 - self._part)
        self._runs = np.flatnonzero(np.diff(self._group, prepend=-1))
        """Where each stretch of conditions of one group begins."""
        self._penalty: sparse.csc_matrix | None = None
        self._lengths = b""
        self._solver = lru_cache(len(SHIFTS))(self._factor_linear)
        self._unpivoted_for = b""
        self.reload(new_cost=True)

    def reload(self, *, new_cost: bool) -> None:
        """Follow `Canonical.load`. The units, and so the factors, do not depend on the limits."""
        form = self._form
        self._right[: form.size], self._right[self.duals] = -form.program.linear, form.limits
        self._right_magnitude = np.abs(self._right)
        if new_cost:
            self._penalty = None

    def prepare(self, penalty: sparse.csc_matrix, lengths: Vector) -> None:
        """Choose each part's unit of cost, so that its curvatures lie around 1."""
        if penalty is self._penalty and lengths.tobytes() == self._lengths:
            return
        self._penalty, self._lengths, form = penalty, lengths.tobytes(), self._form
        self._matrix.data[self._penalty_slots] = self._terms.data[self._term_slots[0]] = (
            penalty.data
        )
        self._magnitudes.data[:] = np.abs(self._terms.data)
        columns = form.column_unit * lengths[form.by_column.of]
        rows = form.row_unit * lengths[form.by_row.of]
        curvature = form.curvatures(penalty)
        cost = form.by_column.typical(curvature * columns**2)
        slope = form.by_column.typical(np.abs(form.program.linear) * columns)
        own = np.fmax(cost, slope)
        if form.cones.count:
            # Cones pass prices from part to part, and their curvature grows with those.
            cost = np.fmax(cost, np.fmax.reduce(slope, initial=np.nan))
        cost = np.where(np.isnan(cost), slope, cost)
        cost[np.isnan(cost)] = np.nan_to_num(np.fmax.reduce(cost, initial=np.nan), nan=1.0)
        root = np.sqrt(cost)
        # Forces count in a part's own, or a length that is too short would make any of them small.
        self._unit = np.append(np.fmin(root, own / root), root[::-1])
        self._least = _LEAST_SIZE * self._unit
        self.slack_unit = rows[form.flat :]
        primal = np.append(columns, self.slack_unit) / root[self._part[: self.primal]]
        # The large forces on a stiff entry are no measure of the rounding errors in its part.
        primal[: form.size] = np.minimum(primal[: form.size], np.sqrt(_STIFF / curvature))
        dual = root[form.by_row.of] / rows
        self._weights = np.concatenate((primal, dual, np.ones(form.cones.count)))
        self._per_weight, self._per_unit = _PRECISION / self._weights, _PRECISION * self._weights
        self._definite = np.flatnonzero(curvature[: self._shared])
        self._solver.cache_clear()

    def offer(self, price: Price) -> None:
        """The cost does not use the shared entries, so their price is all that stands there."""
        self._right[: self._shared] = price
        self._right_magnitude[: self._shared] = np.abs(price)

    def residual(self, point: Vector, enforced: Mask) -> Residual:
        cones = self._form.cones
        values = self._right - self._terms @ point
        terms = self._magnitudes @ np.abs(point)
        terms += self._right_magnitude
        gradient = slack = point[self.slacks]
        if cones.count:
            excess, gradient = cones.boundary(slack)
            force = point[self.multipliers][cones.block] * gradient
            values[self.slacks] -= force
            terms[self.slacks] += np.abs(force)
            values[self.multipliers] = -excess
        terms *= self._weights
        sizes = self._least.copy()
        largest = np.maximum.reduceat(terms * enforced, self._runs)
        np.maximum.at(sizes, self._group[self._runs], largest)
        sizes = np.maximum(sizes, np.minimum(_CROSSTALK * sizes[::-1], self._unit))
        tolerance = np.maximum(sizes[self._group], terms) * self._per_weight
        dual_tolerance = sizes[::-1][self._group] * self._per_unit
        if cones.count:
            steepness = np.abs(gradient)
            allowed = np.minimum(tolerance[self.cone_duals], self._most_allowed(slack))
            tolerance[self.multipliers] = cones.total(steepness * allowed) + 1e-300
            noticed = cones.peak(steepness / dual_tolerance[self.cone_duals])
            dual_tolerance[self.multipliers] = 1 / noticed
        return Residual(values, tolerance, dual_tolerance, gradient)

    def _most_allowed(self, slack: Vector) -> Vector:
        cones, unit = self._form.cones, self.slack_unit
        return _APEX * cones.peak(np.abs(slack) / unit)[cones.block] * unit

    def excess(self, slack: Vector) -> tuple[Vector, Vector]:
        """How far outside each cone these values are, and the most that `residual` would allow."""
        cones = self._form.cones
        excess, gradient = cones.boundary(slack)
        return excess, cones.total(np.abs(gradient) * self._most_allowed(slack)) + 1e-300

    def values(self, point: Vector) -> Vector:
        """The residuals of a program without cones."""
        values: Vector = self._right - self._terms @ point
        return values

    def step(
        self, point: Vector, values: Vector, gradient: Vector, enforced: Mask, depth: Depth
    ) -> Vector:
        """Newton's step for the unknowns, from the residuals' `values` at the point.

        Where the cost falls without end on the active set, the shifted system answers with a
        point far along that ray, so the inequality that ends the ray is found like any other.
        """
        if gradient.size:
            solve = self._factor_curved(point, gradient, enforced, depth)
        else:
            solve = self._linear_solver(enforced, depth)
        step = solve(values)
        for _ in range(2):
            step += solve(values - self._matrix @ step)
        return step

    def response(self, enforced: Mask) -> tuple[Vector, Mask] | None:
        """For a program without cones: a column of steps for a unit force on each shared entry,
        and which of the duals, or of the slacks of rows that are not enforced, move at all."""
        solve, weights = self._linear_solver(enforced, (0, 0)), self._weights[:, np.newaxis]
        left = right = np.eye(self.size, self._shared)
        steps = np.zeros_like(right)
        for _ in range(4):
            steps += np.array([solve(column) for column in left.T]).T
            left = right - self._matrix @ steps
            scaled = np.where(enforced[:, np.newaxis], steps / weights, left * weights)
            noise = _TABLE_PRECISION * np.abs(steps / weights).max(axis=0)
            if (np.abs(left * weights)[enforced] <= noise).all():
                return steps, (np.abs(scaled) > noise).any(axis=1)
        return None

    def leftover(self, values: Vector, step: Vector) -> Vector:
        """What the last step left of the linear system's right side."""
        left: Vector = values - self._matrix @ step
        return left

    def moved(self, point: Vector, step: Vector, target: Vector) -> Vector:
        moved: Vector = point + np.concatenate((step, step[: self._shared]))
        # After a step far out and back, the distances that were carried along are the less exact.
        shared, carried = moved[: self._shared], moved[self.size :]
        away, rounding = shared - target, _EPSILON * (np.abs(shared) + np.abs(target))
        np.copyto(carried, away, where=np.abs(carried - away) > rounding)
        return moved

    def _linear_solver(self, enforced: Mask, depth: Depth) -> Solve:
        if (key := enforced.tobytes()) != self._unpivoted_for:
            self._solver.cache_clear()
            self._unpivoted_for = key
        return self._solver(key, depth)

    def _factor_linear(self, enforced: bytes, depth: Depth) -> Solve:
        return self._factor(self._weights * np.frombuffer(enforced, dtype=bool), depth)

    def _factor_curved(
        self, point: Vector, gradient: Vector, enforced: Mask, depth: Depth
    ) -> Solve:
        cones, entries = self._form.cones, self._matrix.data
        multipliers = np.abs(point[self.multipliers])[self._curved_block]
        entries[self._gradient_slots] = np.concatenate((gradient, gradient))
        entries[self._curvature_slots] = multipliers * cones.curvature(point[self.slacks], gradient)
        weights = self._weights.copy()
        weights[self.multipliers] = 1 / cones.peak(np.abs(gradient) * weights[self.slacks])
        return self._factor(np.where(enforced, weights, 0.0), depth)

    def _factor(self, weights: Vector, depth: Depth) -> Solve:
        shifts = np.full(self.size, -SHIFTS[depth[1]])
        shifts[: self.primal] = SHIFTS[depth[0]]
        if pivot := any(depth):
            shifts[self._definite] = 0.0
        return self._factors.factor(self._matrix.data, weights, shifts, pivot=pivot)


def assemble(
    shape: tuple[int, int], fixed: Vector, *places: tuple[Indices, Indices]
) -> tuple[sparse.csr_matrix, list[Indices]]:
    """A matrix with `fixed` at the first places, and where in its data the other places are."""
    keys = [row.astype(np.int64) * shape[1] + column for row, column in places]
    unique, slots = np.unique(np.concatenate(keys), return_inverse=True)
    first, *others = np.split(slots, np.cumsum([it.size for it in keys[:-1]]))
    starts = np.searchsorted(unique, np.arange(shape[0] + 1) * shape[1])
    entries = np.bincount(first, fixed, unique.size).astype(float)
    return sparse.csr_matrix((entries, unique % shape[1], starts), shape=shape), others
