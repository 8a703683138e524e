"""A penalty in either of its forms, as one matrix."""

import numpy as np
from scipy import sparse

from adjourn.problems.base import Penalty


class PenaltyMatrix:
    """Gives the same object for as long as the penalty is the same, so work on it can be kept."""

    def __init__(self) -> None:
        self._given: object = None
        self._key: tuple[bytes, ...] = ()
        self._matrix = sparse.csc_matrix((0, 0))

    def __call__(self, penalty: Penalty) -> sparse.csc_matrix:
        if isinstance(penalty, np.ndarray):
            if (key := (penalty.tobytes(),)) != self._key:
                size = penalty.size
                parts = penalty.astype(float), np.arange(size), np.arange(size + 1)
                self._key, self._matrix = key, sparse.csc_matrix(parts, shape=(size, size))
        elif penalty is not self._given:
            matrix = _canonical(penalty)
            if (parts_key := (matrix.data.tobytes(), *pattern_of(matrix))) != self._key:
                self._key, self._matrix = parts_key, matrix
        self._given = penalty
        return self._matrix


def _canonical(penalty: sparse.csc_matrix) -> sparse.csc_matrix:
    is_csc = isinstance(penalty, sparse.csc_matrix) and penalty.dtype == float
    if is_csc and penalty.has_canonical_format:
        return penalty
    matrix = sparse.csc_matrix(penalty, dtype=float, copy=True)
    matrix.sum_duplicates()
    return matrix


def pattern_of(matrix: sparse.csc_matrix) -> tuple[bytes, bytes]:
    return matrix.indices.tobytes(), matrix.indptr.tobytes()
