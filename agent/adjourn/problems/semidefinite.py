"""Units for a semidefinite cone. It stays the same if entry (i, j) is divided by d_i d_j."""

import numpy as np

from adjourn.problems.base import Vector

# A negative eigenvalue nearer to zero, in such units, is an interior point's error.
_HARMLESS = 1e-9


class Square:
    """One cone. Vectors have its rows: a triangle, with √2 times each entry off the diagonal."""

    def __init__(self, start: int, side: int) -> None:
        self._side = side
        self._row, self._column = np.tril_indices(side)
        self._weight = np.sqrt(1.0 + (self._row != self._column))
        self.rows = slice(start, start + self._row.size)
        self.diagonal = start + np.flatnonzero(self._row == self._column)

    def _matrix(self, values: Vector) -> Vector:
        matrix = np.empty((self._side, self._side))
        matrix[self._row, self._column] = matrix[self._column, self._row] = values / self._weight
        return matrix

    def _roots(self, slack: Vector, reach: Vector) -> Vector:
        """Each d_i; NaN where nothing tells.

        How far an entry off the diagonal may move counts only for a row that has nothing else.
        """
        held, likely = self._matrix(np.abs(slack)), self._matrix(np.fmax(np.abs(slack), reach))
        likely[~(likely > 0)] = np.nan
        roots = np.sqrt(likely.diagonal())
        for others in (likely / roots, np.sqrt(likely)):
            roots = np.where(np.isnan(roots), np.fmax.reduce(others, axis=1), roots)
        excess = np.fmax.reduce(held / np.outer(roots, roots), axis=1, initial=1.0)
        raised: Vector = roots * np.sqrt(excess)
        return raised

    def _products(self, roots: Vector) -> Vector:
        units: Vector = roots[self._row] * roots[self._column]
        return units

    def units(self, slack: Vector, reach: Vector) -> Vector:
        """Those in which the diagonal is about 1 and no entry is larger; NaN if unknown."""
        return self._products(self._roots(slack, reach))

    def all_units(self, slack: Vector, reach: Vector) -> Vector:
        """The same, where a row of which nothing is known is like the largest."""
        roots = self._roots(slack, reach)
        largest = np.nan_to_num(np.fmax.reduce(roots), nan=1.0)
        return self._products(np.nan_to_num(roots, nan=largest))

    def missed(self, slack: Vector, reach: Vector) -> Vector:
        """How far each row lies from the nearest point of the cone."""
        units = self.all_units(slack, reach)
        values, vectors = np.linalg.eigh(self._matrix(slack / units))
        lacking = (vectors * values * (values < -_HARMLESS)) @ vectors.T
        missed: Vector = np.abs(lacking[self._row, self._column]) * self._weight * units
        return missed
