"""Linear equations and limits in many unknowns, reduced to those in a few.

All of it is in moves from a point that meets the equations, so it depends on the matrices alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices

# A direction that the equations resist by less than this, in rows of length 1, counts as free.
_SOFT = 1e-8
_PROJECTIONS = 3
_RANK, _NOISE = 1e-9, 1e-11
_SPARE = 4


@dataclass(frozen=True, slots=True)
class Equivalent:
    """Its coordinates are the moves of some kept unknowns, and then any hidden moves: those
    that change no kept unknown but bear on a limit, as a flow round a loop of shorts does."""

    free: Indices
    """The kept unknowns that are coordinates."""
    moves: Vector
    """Of each kept unknown, by the coordinates."""
    loads: Vector
    """Of each limit's row, likewise."""


def reduce(equations: sparse.csr_matrix, limits: sparse.csr_matrix, weights: Vector) -> Equivalent:
    """Keep the first unknowns, one for each weight. The heavier become coordinates first."""
    basis = _null_space(equations, weights.size + _SPARE)
    kept = basis[: weights.size]
    _, strengths, turn = linalg.svd(kept)
    rank = int((strengths > _RANK).sum())
    seen, unseen = basis @ turn[:rank].T, basis @ turn[rank:].T
    free = np.zeros(0, dtype=np.int64)
    if rank:
        # Of two that are as good, the first is taken, and not the one that rounding favors.
        leaning = weights * np.linspace(1.01, 1, weights.size)
        _, order = linalg.qr(seen[: weights.size].T * leaning, mode="r", pivoting=True)
        free = np.sort(order[:rank])
        seen = linalg.solve(seen[free].T, seen.T).T
    loads, hidden = _cleaned(limits @ seen), _sparse_basis(_cleaned(limits @ unseen))
    # A hidden move matters only in the limits that the kept unknowns reach, directly or through it.
    reached = loads.any(axis=1)
    for _ in range(hidden.shape[1]):
        reached |= hidden[:, hidden[reached].any(axis=0)].any(axis=1)
    hidden = hidden[:, hidden[reached].any(axis=0)]
    moves = np.pad(_cleaned(seen[: weights.size]), ((0, 0), (0, hidden.shape[1])))
    return Equivalent(free, moves, np.hstack((loads, hidden)))


def _null_space(equations: sparse.csr_matrix, guess: int) -> Vector:
    """An orthonormal basis, from seeded random vectors that are projected onto it."""
    count, size = equations.shape
    lengths = np.sqrt(np.asarray(equations.power(2).sum(axis=1)).ravel())
    rows = sparse.diags(1 / np.where(lengths > 0, lengths, 1.0)) @ equations
    system = [[_SOFT * sparse.eye(size), rows.T], [rows, -_SOFT * sparse.eye(count)]]
    factors = splu(sparse.bmat(system, format="csc"))
    while True:
        vectors = np.random.default_rng(0).standard_normal((size, guess))
        for _ in range(_PROJECTIONS):
            vectors -= factors.solve(np.vstack((np.zeros_like(vectors), rows @ vectors)))[:size]
        basis, strengths, _ = linalg.svd(vectors, full_matrices=False)
        if (rank := int((strengths > 1e-4).sum())) + _SPARE <= guess:
            return np.asarray(basis[:, :rank])
        guess *= 2


def _sparse_basis(columns: Vector) -> Vector:
    """Of the same span, with moves that have no row in common kept apart."""
    if not columns.any():
        return columns[:, :0]
    triangle, order = linalg.qr(columns.T, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _RANK).sum())
    basis = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return _cleaned(basis[:, np.argsort(order)].T)


def _cleaned(matrix: Vector) -> Vector:
    """The solvers take their units from the entries, and would take rounding errors for data."""
    return np.where(np.abs(matrix) > _NOISE, matrix, 0.0)
