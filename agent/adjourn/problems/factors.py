"""Solving a symmetric saddle-point system that may be singular, with some unknowns left out."""

from collections.abc import Callable

import numpy as np
import qdldl
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices

Solve = Callable[[Vector], Vector]

# In entries. Beyond this, reading the pivots costs less than a second factorization.
_LARGEST_WIPED = 20_000


class _Places:
    def __init__(self, row: Indices, column: Indices) -> None:
        self._row, self._column, self._diagonal = row, column, np.flatnonzero(row == column)

    def scaled(self, entries: Vector, weights: Vector, shifts: Vector) -> Vector:
        scaled: Vector = entries * weights[self._row] * weights[self._column]
        scaled[self._diagonal] += np.where(weights == 0, np.copysign(1.0, shifts), shifts)
        return scaled


class Factors:
    """For matrices with one pattern, which includes the diagonal."""

    def __init__(self, pattern: sparse.csr_matrix) -> None:
        self._pattern, size = pattern, pattern.shape[0]
        row, column = np.repeat(np.arange(size), np.diff(pattern.indptr)), pattern.indices
        self._whole = _Places(row, column.astype(np.intp))
        # The matrix is symmetric: its lower triangle by rows is its upper one by columns.
        self._lower = np.flatnonzero(column <= row)
        row, column = row[self._lower], column[self._lower].astype(np.intp)
        self._half = _Places(row, column)
        self._identity = sparse.csc_matrix((1.0 * (row == column), (column, row)))
        self._triangle = self._identity.copy()
        self._unpivoted = qdldl.Solver(self._identity, upper=True)

    def factor(self, entries: Vector, weights: Vector, shifts: Vector, *, pivot: bool) -> Solve:
        """Factor W K W + diag(shifts). An unknown whose weight is zero does not move.

        An unpivoted solve is good until the next one is made. One that fails gives NaN.
        """
        if pivot:
            solve = self._pivoted(self._whole.scaled(entries, weights, shifts))
            return lambda right: weights * solve(weights * right)
        # At a zero pivot QDLDL stops without a word and keeps the rest of its last factors.
        # Even then the answer must not depend on the past.
        if wiped := self._lower.size <= _LARGEST_WIPED:
            self._unpivoted.update(self._identity, upper=True)
        solve = self._in_order(entries, weights, shifts)
        return solve if wiped or self._pivots().all() else _failed

    def factor_at_minimum(self, entries: Vector, weights: Vector, shifts: Vector) -> Solve | None:
        """Likewise without pivoting, but None unless the matrix has as many negative eigenvalues as
        shifts. Only then does the cost curve upward along the constraints."""
        solve, pivots = self._in_order(entries, weights, shifts), self._pivots()
        sound = np.abs(pivots).min() > 0 and (pivots < 0).sum() == (shifts < 0).sum()
        return solve if sound else None

    def _in_order(self, entries: Vector, weights: Vector, shifts: Vector) -> Solve:
        self._triangle.data[:] = self._half.scaled(entries[self._lower], weights, shifts)
        self._unpivoted.update(self._triangle, upper=True)
        return lambda right: weights * self._unpivoted.solve(weights * right)

    def _pivots(self) -> Vector:
        pivots: Vector = self._unpivoted.factors()[1]
        return pivots

    def _pivoted(self, scaled: Vector) -> Solve:
        # Most agents never come here, and start faster without it.
        from scipy.sparse.linalg import splu

        pattern = self._pattern
        matrix = sparse.csc_matrix((scaled, pattern.indices, pattern.indptr), copy=True)
        matrix.eliminate_zeros()
        try:
            solve: Solve = splu(matrix).solve
        except RuntimeError:
            return _failed
        return solve


def _failed(right: Vector) -> Vector:
    return np.full(right.size, np.nan)
