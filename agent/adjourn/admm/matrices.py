"""Symmetric positive definite matrices that are block diagonal, each as a stack of its blocks.

A full matrix is one block, and a diagonal one has blocks of one entry.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from adjourn.problems.base import Vector

Blocks = NDArray[np.float64]

# With a unit diagonal. Beyond this, a matrix's own rounding would outweigh its weakest direction.
_WORST_CONDITION = 1e12
_LARGEST_DENSE = 250


def from_diagonal(diagonal: Vector, *, full: bool) -> Blocks:
    return np.diag(diagonal)[np.newaxis] if full else diagonal.reshape(-1, 1, 1)


def diagonal_of(matrix: Blocks) -> Vector:
    return matrix.diagonal(axis1=1, axis2=2).ravel()


def split(matrix: Blocks) -> tuple[Vector, Vector]:
    """The diagonal, and what stands below it once the matrix is scaled to a unit diagonal."""
    diagonal = diagonal_of(matrix)
    rows, columns = _below(matrix.shape[1])
    coupling = matrix[0, rows, columns] / np.sqrt(diagonal[rows] * diagonal[columns])
    return diagonal, coupling.clip(-1, 1)


def join(diagonal: Vector, coupling: Vector) -> Blocks:
    """The reverse of `split`."""
    if not coupling.size:
        return from_diagonal(diagonal, full=False)
    rows, columns = _below(diagonal.size)
    matrix = np.eye(diagonal.size)
    matrix[rows, columns] = matrix[columns, rows] = coupling
    root = np.sqrt(diagonal)
    return (matrix * root * root[:, np.newaxis])[np.newaxis]


def assemble(parts: Sequence[Blocks]) -> Any:
    """All of them along one diagonal, as a matrix that `@` multiplies by."""
    size = sum(len(part) * part.shape[1] for part in parts)
    if size > _LARGEST_DENSE:
        each = [sparse.diags_array(it.ravel()) if len(it) > 1 else it[0] for it in parts]
        return sparse.csr_array(sparse.block_diag(each))
    whole, first = np.zeros((size, size)), 0
    for part in parts:
        end = first + len(part) * part.shape[1]
        whole[first:end, first:end] = np.diag(part.ravel()) if len(part) > 1 else part[0]
        first = end
    return whole


def gram(rows: Vector, *, full: bool) -> Blocks:
    """`rows.T @ rows`, or only its diagonal."""
    return (rows.T @ rows)[np.newaxis] if full else (rows * rows).sum(axis=0).reshape(-1, 1, 1)


def factor(matrix: Blocks) -> tuple[Blocks, Blocks]:
    """F and its inverse, where F F' is the matrix, mended if it is nearly singular.

    F is as near to diagonal as it can be, whatever the units, so each of its columns still
    stands for one entry.
    """
    root = np.sqrt(matrix.diagonal(axis1=1, axis2=2))[:, :, np.newaxis]
    values, vectors = spectrum(matrix / root / root.mT)
    values = np.sqrt(np.maximum(values, values[..., -1:] / _WORST_CONDITION))
    return root * (vectors * values @ vectors.mT), (vectors / values @ vectors.mT) / root.mT


def geometric_mean(factors: tuple[Blocks, Blocks], other: Blocks) -> Blocks:
    """Of `other` and the matrix that has these factors."""
    forth, back = factors
    return forth @ apply(np.sqrt, back @ other @ back.mT) @ forth.mT


def apply(function: Callable[[Vector], Vector], matrix: Blocks) -> Blocks:
    """The function of the matrix, through its eigenvalues."""
    values, vectors = spectrum(matrix)
    result: Blocks = vectors * function(np.maximum(values, 1e-16 * values[..., -1:])) @ vectors.mT
    return result


def spectrum(matrix: Blocks) -> tuple[Blocks, Blocks]:
    """The eigenvalues as a row for each block, and the eigenvectors as columns."""
    if matrix.shape[1] == 1:
        return matrix, np.ones_like(matrix)
    try:
        values, vectors = np.linalg.eigh(matrix[0])
    except np.linalg.LinAlgError:
        # LAPACK's quick method can fail where many eigenvalues are equal, and its slow one not.
        from scipy.linalg import eigh

        values, vectors = eigh(matrix[0], driver="ev")
    return values[np.newaxis, np.newaxis], vectors[np.newaxis]


@cache
def _below(size: int) -> tuple[NDArray[np.intp], ...]:
    return np.tril_indices(size, -1)
