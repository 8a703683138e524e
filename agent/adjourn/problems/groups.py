"""Reductions over numbered groups of entries. A group without entries gives NaN."""

import numpy as np
from numpy.typing import NDArray

from adjourn.problems.base import Vector

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Groups:
    """Entries that are not positive are left out: they say nothing about a size."""

    def __init__(self, group_of: Indices, count: int) -> None:
        self.of, self.count = group_of, count

    def largest(self, values: Vector) -> Vector:
        result = np.zeros(self.count)
        np.maximum.at(result, self.of, np.fmax(values, 0.0))
        result[result == 0] = np.nan
        return result

    def smallest(self, values: Vector) -> Vector:
        result = np.full(self.count, np.inf)
        np.minimum.at(result, self.of, np.where(values > 0, values, np.inf))
        result[result == np.inf] = np.nan
        return result

    def typical(self, values: Vector) -> Vector:
        """The geometric mean."""
        used = values > 0
        groups = self.of[used]
        counts = np.bincount(groups, minlength=self.count)
        logs = np.bincount(groups, np.log(values[used]), self.count)
        return np.exp(logs / np.where(counts > 0, counts, np.nan))


def connect(first: Indices, second: Indices, count: int) -> Indices:
    """The lowest node that each is joined to. SciPy's search would make every agent load LAPACK."""
    root = np.arange(count)
    while (root[first] != root[second]).any():
        ends = root[first], root[second]
        np.minimum.at(root, np.maximum(*ends), np.minimum(*ends))
        while (root[root] != root).any():
            root = root[root]
    return root
