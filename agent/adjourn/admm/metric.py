"""The penalties in force, a matrix for each link: the next solve, and the measure of gaps."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import qdldl
from scipy import sparse

from adjourn.admm import matrices
from adjourn.admm.links import Links, Pair
from adjourn.admm.matrices import Blocks
from adjourn.problems.base import Penalty, Vector


class LinkPenalty:
    def __init__(self, given: Blocks) -> None:
        self.factor, self.inverse_factor = matrices.factor(given)
        self.full = given.shape[1] > 1
        self.matrix = self.factor @ self.factor.mT if self.full else given


class Metric:
    """Never changed: new penalties make a new one."""

    def __init__(
        self, links: Links, by_link: Mapping[str, LinkPenalty], before: "Metric | None" = None
    ) -> None:
        self._links = links
        self.by_link = by_link
        self._parts = parts = [by_link[neighbor] for neighbor in links.sharing]
        self._full = [each.full for each in parts]
        self._pattern: _Pattern | None = None
        if before and before._full == self._full:
            self._pattern = before._pattern
        self._matrix = matrices.assemble([each.matrix for each in parts])
        self._whitener = matrices.assemble(
            [each.factor for each in parts] + [each.inverse_factor.mT for each in parts]
        )
        self.diagonal: Vector = self._matrix.diagonal()

    def whiten(self, pairs: Pair) -> Pair:
        """A stack of pairs in the units in which the penalty is 1, so that squares are costs."""
        white: Pair = pairs.reshape(len(pairs), 2 * self._links.size) @ self._whitener
        return white.reshape(pairs.shape)

    def prices(self, expected: Pair, values: Vector) -> Vector:
        """The marginal costs of an agent that answers what it expected with these values."""
        prices: Vector = expected[1] + self._matrix @ (expected[0] - values)
        return prices

    def pose(self, expected: Pair) -> tuple[Vector, Penalty]:
        """The links' quadratic terms as one: its target, where all their pulls cancel."""
        links = self._links
        near = np.zeros(links.entries)
        near[links.entry] = expected[0]
        penalty, solve = self._merged
        return near + solve(links.total(self.prices(expected, near[links.entry]))), penalty

    @cached_property
    def _merged(self) -> tuple[Penalty, Callable[[Vector], Vector]]:
        if not any(self._full):
            diagonal = self._links.total(self.diagonal)
            return diagonal, lambda pull: pull / diagonal
        self._pattern = self._pattern or _Pattern(self._links, self._full)
        whole, upper = self._pattern.fill([each.matrix for each in self._parts])
        return whole, qdldl.Solver(upper, upper=True).solve


class _Pattern:
    """Where the links' matrices land in their sum, which has a row for each entry."""

    def __init__(self, links: Links, full: Sequence[bool]) -> None:
        count, places = links.entries, []
        for span, is_full in zip(links.sharing.values(), full, strict=True):
            entry = links.entry[span]
            places.append(np.add.outer(entry * count, entry) if is_full else entry * (count + 1))
        place, self._index = np.unique(np.concatenate(places, axis=None), return_inverse=True)
        column, row = np.divmod(place, count)
        self._transposed = place.searchsorted(row * count + column)
        self._above = above = row <= column
        self._whole = sparse.csc_matrix((np.ones(place.size), (row, column)))
        self._upper = sparse.csc_matrix((np.ones(above.sum()), (row[above], column[above])))

    def fill(self, by_link: Sequence[Blocks]) -> tuple[Any, Any]:
        """The sum, and its upper triangle."""
        numbers = np.bincount(self._index, np.concatenate(by_link, axis=None))
        # Copying skips the checks of SciPy's constructor, which take longer than all else here.
        whole, upper = copy.copy(self._whole), copy.copy(self._upper)
        whole.data = (numbers + numbers[self._transposed]) / 2
        upper.data = whole.data[self._above]
        return whole, upper
