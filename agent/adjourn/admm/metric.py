"""The penalties in force, a matrix for each link: the next solve, and the measure of gaps."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from adjourn.admm import matrices
from adjourn.admm.links import Links, Pair
from adjourn.admm.matrices import Blocks
from adjourn.admm.offer import NOTHING
from adjourn.problems.base import Iterate, LocalProblem, Penalty, Vector


class Task(NamedTuple):
    """One local solve, in the terms of `LocalProblem.solve`."""

    target: Vector
    penalty: Penalty
    price: Vector

    def run(self, problem: LocalProblem, previous: Iterate | None) -> Iterate:
        return problem.solve(self.target, self.penalty, previous, self.price)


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
        self._parts = parts = [by_link[neighbor] for neighbor in links.sharing]
        self._full = [each.full for each in parts]
        self._pattern: _Pattern | None = None
        if before and before._full == self._full:
            self._pattern = before._pattern
        self._matrix = matrices.Assembled([each.matrix for each in parts])
        self._whitener = matrices.Assembled(
            [each.factor for each in parts] + [each.inverse_factor.mT for each in parts]
        )
        self.diagonal: Vector = np.concatenate(
            [NOTHING, *(matrices.diagonal_of(each.matrix) for each in parts)]
        )

    def whiten(self, pairs: Pair) -> Pair:
        """A stack of pairs in the units in which the penalty is 1, so that squares are costs."""
        white = self._whitener.applied_to(pairs.reshape(len(pairs), 2 * self._links.size))
        return white.reshape(pairs.shape)

    def whiten_noise(self, noise: Pair) -> Pair:
        """The variances that independent errors of these sizes have once they are whitened."""
        variances = self._whitener.applied_to((noise * noise).ravel(), squared=True)
        return variances.reshape(noise.shape)

    def sizes(self, *pairs: Pair) -> Vector:
        """For each pair, the squared lengths of its whitened values and prices."""
        white = self.whiten(np.array(pairs))
        sizes: Vector = (white * white).sum(axis=2)
        return sizes

    def prices(self, expected: Pair, values: Vector) -> Vector:
        """The marginal costs of an agent that answers what it expected with these values."""
        prices: Vector = expected[1] + self._matrix.times(expected[0] - values)
        return prices

    def pose(self, expected: Pair) -> Task:
        """The links' terms as one, whose target is where all their pulls cancel."""
        links, (values, prices) = self._links, expected
        target = np.zeros(links.entries)
        target[links.entry] = values
        if links.size > links.entries:
            target += self._solve(links.total(self._matrix.times(values - target[links.entry])))
        return Task(target, self._merged, links.total(prices))

    @cached_property
    def _merged(self) -> Penalty:
        if not any(self._full):
            return self._links.total(self.diagonal)
        self._pattern = self._pattern or _Pattern(self._links, self._full)
        return self._pattern.fill([each.matrix for each in self._parts])

    @cached_property
    def _solve(self) -> Callable[[Vector], Vector]:
        merged = self._merged
        if not self._pattern:
            return lambda pull: pull / merged
        solve: Callable[[Vector], Vector] = qdldl.Solver(self._pattern.upper(merged), True).solve
        return solve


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

    # Copying skips the checks of SciPy's constructor, which take longer than all else here.
    def fill(self, by_link: Sequence[Blocks]) -> sparse.csc_matrix:
        numbers = np.bincount(self._index, np.concatenate(by_link, axis=None))
        whole = copy.copy(self._whole)
        whole.data = (numbers + numbers[self._transposed]) / 2
        return whole

    def upper(self, whole: sparse.csc_matrix) -> sparse.csc_matrix:
        upper = copy.copy(self._upper)
        upper.data = whole.data[self._above]
        return upper
