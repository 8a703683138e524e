"""Symmetric positive definite matrices that are block diagonal, each as a stack of its blocks.

A full matrix is one block, and a diagonal one has blocks of one entry.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from adjourn.problems.base import Vector

Blocks = NDArray[np.float64]

# With a unit diagonal. Beyond this, a matrix's own rounding would outweigh its weakest direction.
_WORST_CONDITION = 1e12
# Up to the first size, all links share one block. Beyond it, blocks are filled up to the second.
_LARGEST_DENSE, _SHARED_BLOCK = 250, 64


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


class Assembled:
    """Several of them along one diagonal. Small ones share a block, which saves numpy calls."""

    def __init__(self, parts: Sequence[Blocks]) -> None:
        self._blocks: list[tuple[slice, Vector]] = []
        """Each is a square matrix, or a diagonal."""
        first = 0
        for group in _in_groups(parts):
            block = _merged(group)
            self._blocks.append((slice(first, first := first + len(block)), block))

    def times(self, vector: Vector) -> Vector:
        products = [
            block @ vector[span] if block.ndim > 1 else block * vector[span]
            for span, block in self._blocks
        ]
        return np.concatenate(products)

    def applied_to(self, rows: Vector, *, squared: bool = False) -> Vector:
        """`rows @ self`, or with the square of each entry."""
        products = []
        for span, block in self._blocks:
            entries, some = block * block if squared else block, rows[..., span]
            products.append(some @ entries if block.ndim > 1 else some * entries)
        return products[0] if len(products) == 1 else np.concatenate(products, axis=-1)


def _size(matrix: Blocks) -> int:
    return int(len(matrix) * matrix.shape[1])


def _in_groups(parts: Sequence[Blocks]) -> list[list[Blocks]]:
    if sum(map(_size, parts)) <= _LARGEST_DENSE:
        return [list(parts)]
    groups: list[list[Blocks]] = []
    room = 0
    for part in parts:
        if _size(part) > room:
            groups.append([])
            room = _SHARED_BLOCK
        groups[-1].append(part)
        room -= _size(part)
    return groups


def _merged(parts: Sequence[Blocks]) -> Vector:
    size = sum(map(_size, parts))
    if len(parts) == 1 and size > _SHARED_BLOCK and len(parts[0]) > 1:
        return parts[0].ravel()
    whole, first = np.zeros((size, size)), 0
    for part in parts:
        end = first + _size(part)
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
