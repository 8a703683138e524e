"""Units for the rows and columns of a matrix that do not depend on the units it came in."""

import numpy as np
import qdldl
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.groups import Groups, Indices, connect

# An entry that stays this far below 1, as a natural logarithm, is taken to be small in itself.
_SMALL = 2.0
_PASSES = 4


def equilibrate(rows: sparse.csr_matrix, ties: Indices) -> tuple[Vector, Indices]:
    """A unit and a part for each column, then for each row. Rows with one tie share their unit.

    Least squares on the logarithms (Curtis and Reid) bring the entries near 1. That leaves one
    factor open in each connected part of the matrix: its length.
    """
    entries, size = rows.tocoo(), rows.shape[1]
    nodes = np.concatenate((np.arange(size), size + ties))
    count = int(nodes.max(initial=0)) + 1
    column, row, logs = entries.col, size + ties[entries.row], np.log(np.abs(entries.data))
    parts, diagonal = connect(column, row, count), np.arange(count)
    pinned = parts == diagonal
    places = np.append(column, diagonal), np.append(row, diagonal)
    weights = np.ones(logs.size)
    for _ in range(_PASSES):
        degrees = np.bincount(column, weights, count) + np.bincount(row, weights, count)
        laplacian = sparse.csc_matrix((np.append(-weights, degrees + pinned), places))
        right = np.bincount(row, weights * logs, count) - np.bincount(column, weights * logs, count)
        units = np.exp(qdldl.Solver(laplacian, upper=True).solve(right.astype(float)))
        scaled = logs + np.log(units[column] / units[row])
        if scaled.min(initial=0.0) >= -_SMALL:
            break
        weights = (_SMALL / np.maximum(-scaled, _SMALL)) ** 4
    units *= np.nan_to_num(Groups(row, count).largest(np.exp(scaled)), nan=1.0)
    return units[nodes], np.unique(parts[nodes], return_inverse=True)[1]
