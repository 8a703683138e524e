"""Solving a symmetric saddle-point system that may be singular, with some unknowns left out."""

from collections.abc import Callable

import numpy as np
import qdldl
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices

Solve = Callable[[Vector], Vector]


class Factors:
    """For matrices with one pattern, which includes the diagonal."""

    def __init__(self, pattern: sparse.csr_matrix) -> None:
        self._pattern, size = pattern, pattern.shape[0]
        self._row: Indices = np.repeat(np.arange(size), np.diff(pattern.indptr))
        self._column = pattern.indices.astype(np.intp)
        self._diagonal = np.flatnonzero(self._row == self._column)
        # The matrix is symmetric: its lower triangle by rows is its upper one by columns.
        self._lower = np.flatnonzero(self._column <= self._row)
        row, column = self._row[self._lower], self._column[self._lower]
        self._identity = sparse.csc_matrix((1.0 * (row == column), (column, row)))
        self._triangle = self._identity.copy()
        self._unpivoted = qdldl.Solver(self._identity, upper=True)

    def factor(self, entries: Vector, weights: Vector, shifts: Vector, *, pivot: bool) -> Solve:
        """Factor W K W + diag(shifts). An unknown whose weight is zero does not move.

        An unpivoted solve is good until the next one is made. One that fails gives NaN.
        """
        scaled = self._scaled(entries, weights, shifts)
        solve = self._pivoted(scaled) if pivot else self._in_order(scaled)
        return lambda right: weights * solve(weights * right)

    def factor_at_minimum(self, entries: Vector, weights: Vector, shifts: Vector) -> Solve | None:
        """Likewise without pivoting, but None unless the matrix has as many negative eigenvalues as
        shifts. Only then does the cost curve upward along the constraints."""
        self._triangle.data[:] = self._scaled(entries, weights, shifts)[self._lower]
        self._unpivoted.update(self._triangle, upper=True)
        pivots = self._unpivoted.factors()[1]
        if not np.abs(pivots).min() > 0 or (pivots < 0).sum() != (shifts < 0).sum():
            return None
        return lambda right: weights * self._unpivoted.solve(weights * right)

    def _scaled(self, entries: Vector, weights: Vector, shifts: Vector) -> Vector:
        scaled: Vector = entries * weights[self._row] * weights[self._column]
        scaled[self._diagonal] += np.where(weights == 0, np.copysign(1.0, shifts), shifts)
        return scaled

    def _in_order(self, scaled: Vector) -> Solve:
        self._triangle.data[:] = scaled[self._lower]
        # At a zero pivot QDLDL stops without a word and keeps the rest of its last factors.
        # They are wiped first, so that even then the answer does not depend on the past.
        self._unpivoted.update(self._identity, upper=True)
        self._unpivoted.update(self._triangle, upper=True)
        solve: Solve = self._unpivoted.solve
        return solve

    def _pivoted(self, scaled: Vector) -> Solve:
        # Most agents never come here, and start faster without it.
        from scipy.sparse.linalg import splu

        pattern = self._pattern
        matrix = sparse.csc_matrix((scaled, pattern.indices, pattern.indptr), copy=True)
        matrix.eliminate_zeros()
        try:
            solve: Solve = splu(matrix).solve
        except RuntimeError:
            return lambda right: np.full(right.size, np.nan)
        return solve
