"""A point that suits a program's data, found by least squares and without its linear costs."""

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.factors import Factors, Solve
from adjourn.problems.frame import ROUNDING
from adjourn.problems.groups import Groups, Mask

# In nonzeros. Pivoting resolves nearly dependent columns, but is many times slower.
_LARGEST_FOR_PIVOTING = 20_000
_PASSES = 12
_REFINEMENTS = 6


class Anchor:
    """Each row is an equality, a limit or a wish.

    A wish is zero where a cost or a cone is likely to be at ease: the gradient of a quadratic cost,
    the tail of a cone, an exponent. Vectors are in the units of `Canonical` times `gauge`.
    """

    def __init__(self, form: Canonical, *, rough: bool = False) -> None:
        """A `rough` one is quicker, and puts the limits well before the wishes."""
        cones, program = form.cones, form.program
        curvature = form.by_column.typical(form.curvature * form.column_unit**2)
        self.gauge: Vector = np.nan_to_num(curvature**-0.5, nan=1.0)
        """For each part. A quadratic cost may join parts, so their units are made to cost alike."""
        self.units = form.column_unit * self.gauge[form.by_column.of]
        curved = np.flatnonzero(form.curvature > 0)
        self.parts = Groups(np.append(form.by_row.of, form.by_column.of[curved]), form.parts)
        units = np.append(
            form.row_unit * self.gauge[form.by_row.of], (form.curvature * self.units)[curved]
        )
        rows = sparse.vstack((form.rows, program.quadratic[:, curved].T), format="csr")
        self._rows = sparse.diags(1 / units) @ rows @ sparse.diags(self.units)
        self._limits = np.append(form.limits, -program.linear[curved]) / units
        self._columns = form.by_column

        self.equality = np.arange(units.size) < form.zero
        self.wish = np.arange(units.size) >= form.flat
        self.wish[form.flat + np.concatenate((np.flatnonzero(cones.base), cones.y, cones.z))] = (
            False
        )
        self._matrix = sparse.bmat(
            [[sparse.eye(form.size), self._rows.T], [self._rows, sparse.eye(units.size)]], "csr"
        )
        self._matrix.sort_indices()
        self._factors = Factors(self._matrix)
        give = np.where(self.wish, 1.0, 1e-4 if rough else 1.0) * ~self.equality
        self._matrix.setdiag(np.append(np.zeros(form.size), -give))
        self._pivot = not rough and self._matrix.nnz <= _LARGEST_FOR_PIVOTING
        self._shift = 1e-11 if self._pivot else 1e-7

    def fit(self, start: Vector, used: Mask) -> Vector:
        """The point nearest `start` that meets the equalities, and the `used` rows as it can."""
        solve, size = self._factor(used), start.size
        unknowns, right = np.append(start, 0 * self._limits), np.append(0 * start, self._limits)
        for _ in range(_REFINEMENTS):
            unknowns += solve(right - self._matrix @ unknowns)
        if not np.isfinite(unknowns).all():
            return start
        # What is left of the start on the way to zero would pass for a tiny length.
        point, size_before = unknowns[:size], self._columns.largest(np.abs(start))
        return np.where(np.abs(point) < ROUNDING * size_before[self._columns.of], 0.0, point)

    def settle(self, point: Vector) -> Vector:
        """Fit the wishes, and the limits that are then broken."""
        used = self.wish | (self.gaps(point) <= 0)
        for _ in range(_PASSES):
            point, before = self.fit(point, used), used
            if ((used := self.wish | (self.gaps(point) <= 0)) == before).all():
                break
        return point

    def gaps(self, point: Vector, magnitude: Vector | None = None) -> Vector:
        """The rows' values, without the rounding errors of numbers as large as `magnitude`."""
        magnitude = np.abs(point) if magnitude is None else np.maximum(np.abs(point), magnitude)
        gaps: Vector = self._limits - self._rows @ point
        noise = np.nan_to_num(self._columns.largest(magnitude))[self.parts.of]
        return np.where(np.abs(gaps) > 30 * ROUNDING * noise, gaps, 0.0)

    def free(self, used: Mask) -> Mask:
        """The variables that the `used` rows leave open: a push on them does not die away."""
        solve, size = self._factor(used), self.units.size
        push = np.append(np.random.default_rng(0).uniform(1, 2, size), 0 * self._limits)
        for _ in range(_REFINEMENTS):
            push -= solve(self._matrix @ push)
        open_: Mask = ~(np.abs(push[:size]) < 1e-6)
        return open_

    def _factor(self, used: Mask) -> Solve:
        size = self.units.size
        weights = np.append(np.ones(size), (used | self.equality).astype(float))
        shifts = np.where(np.arange(weights.size) < size, self._shift, -self._shift)
        return self._factors.factor(self._matrix.data, weights, shifts, pivot=self._pivot)
