"""The optimality conditions of a quadratic program on one active set: a linear system."""

from typing import Any, NamedTuple

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.program import Point, Program

Mask = NDArray[np.bool_]

# Equal costs and redundant limits make the system singular, so a shifted one is factored and its
# answers are refined. Without pivoting, the square of the shift must stay above rounding error.
_SHIFT = 1e-7
# On the diagonal of an inactive row, this holds its dual at zero and keeps the sparsity pattern.
_SWITCHED_OFF = -1e40
_REFINEMENTS = 12
_REFINED = 1e-12
# Primal and dual values are each judged by their own size, but by no less than this share of the
# other's, whose rounding errors they carry.
_CROSSTALK = 1e-4


class Answer(NamedTuple):
    """Scaled values. Each array has a column for each right-hand side, if there are several."""

    unknowns: Vector
    """The primal values, then the duals."""
    slacks: Vector
    """Of the inequalities."""
    sizes: Vector
    """What primal and what dual errors are measured against."""
    error: float
    """The relative residual: large if the active set allows no solution."""


class KktSystem:
    """[H C'; C 0] [x; y] = [-g; d], scaled, where C holds the equalities and the active rows."""

    def __init__(self, program: Program, pattern: Any) -> None:
        self._shared = shared = program.shared_size
        self._size = size = program.linear.size
        self.inequalities = slice(size + program.cones.zero, None)
        self._scale = scale = np.concatenate(_equilibrate(program.rows))
        self._right = scale * np.concatenate((-program.linear, program.limits))

        padded = pattern.copy()
        padded.data[:] = 1.0
        padded.resize(program.quadratic.shape)
        whole = sparse.bmat(
            [[program.quadratic + padded, program.rows.T], [program.rows, None]], "coo"
        )
        diagonal = np.arange(scale.size)
        row, column = np.append(whole.row, diagonal), np.append(whole.col, diagonal)
        entries = np.append(whole.data, np.zeros(scale.size)) * scale[row] * scale[column]
        self._matrix = matrix = sparse.csr_matrix((entries, (row, column)))
        row = np.repeat(diagonal, np.diff(matrix.indptr))
        self._entries = matrix.data.copy()
        self._in_hessian = (row < size) & (matrix.indices < size)
        self._penalty_slots = np.flatnonzero((row < shared) & (matrix.indices < shared))
        self._penalty_at = row[self._penalty_slots], matrix.indices[self._penalty_slots]
        self._curvature_slots = np.flatnonzero(row == matrix.indices)[:size]

        # The matrix is symmetric: its lower triangle by rows is its upper one by columns.
        self._triangle_slots = np.flatnonzero(matrix.indices <= row)
        row, column = row[self._triangle_slots], matrix.indices[self._triangle_slots]
        self._identity = sparse.csc_matrix((1.0 * (row == column), (column, row)))
        self._triangle = self._identity.copy()
        self._diagonal_slots = self._triangle.indptr[1:] - 1
        self._shifts = np.where(diagonal < size, _SHIFT, -_SHIFT)
        self._factors = qdldl.Solver(self._identity, upper=True)
        self._enforced = np.ones(scale.size)
        self._parts = np.array([0, size])
        self._penalty: Any = None
        self._active_key: bytes | None = None

    def set_penalty(self, penalty: Any) -> None:
        """Also choose the unit of cost, so that the curvatures lie around 1."""
        if penalty is self._penalty:
            return
        scale, entries = self._scale[: self._shared], self._entries.copy()
        i, j = self._penalty_at
        entries[self._penalty_slots] = penalty.toarray()[i, j] * scale[i] * scale[j]
        curvatures = entries[self._curvature_slots]
        typical = curvatures if curvatures.any() else np.abs(self._right[: self._size])
        logs = np.log2(typical[typical > 0])
        self._cost_unit = unit = 2.0 ** round(logs.sum() / max(logs.size, 1))
        self._matrix.data = np.where(self._in_hessian, entries / unit, entries)
        self._shifted = self._matrix.data[self._triangle_slots]
        self._shifted[self._diagonal_slots] += self._shifts
        self._pull = scale / unit
        self._untargeted = self._right.copy()
        self._untargeted[: self._size] /= unit
        self._penalty, self._active_key = penalty, None

    def set_active(self, active: Mask) -> None:
        if active.tobytes() == self._active_key:
            return
        self._triangle.data[:] = self._shifted
        self._triangle.data[self._diagonal_slots[self.inequalities][~active]] = _SWITCHED_OFF
        self._enforced[self.inequalities] = active
        # At a zero pivot QDLDL stops without a word and keeps the rest of its last factors.
        # They are wiped first, so that even then the answer does not depend on the past.
        self._factors.update(self._identity, upper=True)
        self._factors.update(self._triangle, upper=True)
        self._active_key = active.tobytes()

    def solve(self, target: Vector) -> Answer:
        right = self._untargeted.copy()
        right[: self._shared] = self._pull * (self._penalty @ target)
        return self._refine(right)

    def _refine(self, right: Vector) -> Answer:
        solve = self._factors.solve if right.ndim == 1 else self._solve_columns
        unknowns = solve(right)
        unknowns += solve(right - self._matrix @ unknowns)
        residual = right - self._matrix @ unknowns
        last_error = np.inf
        for _ in range(_REFINEMENTS):
            unknowns += solve(residual)
            residual = right - self._matrix @ unknowns
            sizes = self.sizes(unknowns)
            errors = np.maximum.reduceat(np.abs(residual.T * self._enforced).T, self._parts)
            error = float((errors[::-1] / sizes).max())
            if not _REFINED < error < last_error / 3:
                break
            last_error = error
        return Answer(unknowns, residual[self.inequalities], sizes, error)

    def _solve_columns(self, right: Vector) -> Vector:
        return np.array([self._factors.solve(column) for column in right.T]).T

    def sizes(self, unknowns: Vector) -> Vector:
        largest = np.maximum.reduceat(np.abs(unknowns), self._parts)
        sizes: Vector = np.maximum(largest, _CROSSTALK * largest[::-1] + 1e-100)
        return sizes

    def primal(self, unknowns: Vector) -> Vector:
        """In the program's units."""
        return (unknowns[: self._size].T * self._scale[: self._size]).T

    def unscale(self, unknowns: Vector) -> Point:
        dual = unknowns[self._size :] * self._scale[self._size :] * self._cost_unit
        return Point(self.primal(unknowns), dual)

    def scale(self, point: Point) -> Answer:
        """Another solver's point, as if it had been found here."""
        unknowns = np.concatenate((point.primal, point.dual / self._cost_unit)) / self._scale
        residual = self._untargeted - self._matrix @ unknowns
        return Answer(unknowns, residual[self.inequalities], self.sizes(unknowns), 0.0)


def _equilibrate(rows: sparse.csc_matrix) -> tuple[Vector, Vector]:
    """Powers of two for the columns and for the rows that bring the entries near 1 (Ruiz)."""
    entries = rows.tocoo()
    columns_scale, rows_scale = np.ones(rows.shape[1]), np.ones(rows.shape[0])
    for _ in range(10):
        sizes = np.abs(entries.data) * rows_scale[entries.row] * columns_scale[entries.col]
        for scale, index in ((columns_scale, entries.col), (rows_scale, entries.row)):
            largest = np.zeros(scale.size)
            np.maximum.at(largest, index, sizes)
            scale /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return 2.0 ** np.rint(np.log2(columns_scale)), 2.0 ** np.rint(np.log2(rows_scale))
