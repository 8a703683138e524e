"""The geometry of the cones that are not linear, for all blocks of rows at once.

Second-order and power cones say that a weighted geometric mean of their `bases` is at least the
norm of their `tail`. A plain second-order cone has one base. A rotated one, u v >= |w|^2, has two.
An exponential cone says that y exp(x / y) <= z.
"""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.groups import Groups, Indices, Mask
from adjourn.problems.program import Cones
from adjourn.problems.semidefinite import Square

_LARGEST_EXPONENT = 300.0


class CurvedCones:
    """Vectors have an entry for each row after the linear ones, with rotated cones in u and v."""

    def __init__(self, cones: Cones, rows: sparse.csr_matrix) -> None:
        powers = [[it, 1 - it] for it in cones.power] + cones.generalized_power
        kinds = (
            cones.second_order,
            [side * (side + 1) // 2 for side in cones.semidefinite],
            [3] * cones.exponential,
            [len(it) + 1 for it in powers],
        )
        sizes = np.array([size for kind in kinds for size in kind], dtype=np.intp)
        self.count, self.size = sizes.size, int(sizes.sum())
        self.block = np.repeat(np.arange(self.count), sizes)
        self.blocks = Groups(self.block, self.count)
        self.starts = starts = np.cumsum(sizes) - sizes
        kind_of = np.repeat(np.arange(len(kinds)), [len(it) for it in kinds])
        self.second_order, self._power = kind_of == 0, kind_of == 3
        self.squares = list(map(Square, starts[kind_of == 1].tolist(), cones.semidefinite))
        self.x, self.y, self.z = (starts[kind_of == 2] + offset for offset in range(3))

        heads = starts[self.second_order]
        self.u, self.v = _find_rotated(rows, heads, self.block[self.second_order[self.block]])
        self.share = np.zeros(self.size)
        """The exponent of each base."""
        self.share[heads], self.share[self.u], self.share[self.v] = 1.0, 0.5, 0.5
        self.share[self._power[self.block]] = [share for it in powers for share in (*it, 0.0)]
        self.base = self.share > 0
        self.tail = ~self.base & (self.second_order | self._power)[self.block]

        # A second-order cone is s' J s <= 0, where J has one entry in each row.
        self._partner = np.arange(self.size)
        self._partner[self.u], self._partner[self.v] = self.v, self.u
        self._sign = np.where(self.base, -self.share, 1.0) * self.second_order[self.block]
        self._power_bases = np.flatnonzero(self.base & self._power[self.block])
        self._power_tails = (starts + sizes - 1)[self._power]
        self._power_pairs = _pairs(zip(starts[self._power], map(len, powers), strict=True))
        self._round = np.flatnonzero(self._sign)
        # Newton's method does best on exp(x) <= z if y is constant, else on x <= y log(z / y).
        varies = np.diff(rows.indptr)[self.y] > 0
        self._growing, self.entropic = self.x[~varies], self.x[varies]
        """The x rows of the exponential cones whose y varies."""
        one = np.append(self._growing, self.entropic + 1)
        two, (first, second) = one + 1, self._power_pairs
        self.curved_at: tuple[Indices, Indices] = (
            np.concatenate((self._round, one, one, two, two, first)),
            np.concatenate((self._partner[self._round], one, two, one, two, second)),
        )
        """The places of the entries that `curvature` gives."""

    def ties(self) -> Indices:
        """For each row, the first of those that can only be scaled together with it."""
        rows = np.arange(self.size)
        first = np.full(self.count, self.size)
        np.minimum.at(first, self.block[self.tail], rows[self.tail])
        return np.where(self.tail, first[self.block], rows)

    def total(self, values: Vector) -> Vector:
        return np.add.reduceat(values, self.starts)

    def peak(self, values: Vector) -> Vector:
        return np.maximum.reduceat(values, self.starts)

    def norm(self, slack: Vector) -> Vector:
        """Of each tail."""
        return np.sqrt(self.total(np.where(self.tail, slack, 0.0) ** 2))

    def mean(self, slack: Vector) -> Vector:
        """Of each block's bases."""
        return np.multiply.reduceat(np.maximum(slack, 0.0) ** self.share, self.starts)

    def ratio(self, slack: Vector) -> Vector:
        """x / y in the exponential cones; NaN where y is not positive, or exp would overflow."""
        x, y = slack[self.x], slack[self.y]
        ratio: Vector = x / np.where((y > 0) & (x < _LARGEST_EXPONENT * y), y, np.nan)
        return ratio

    def boundary(self, slack: Vector) -> tuple[Vector, Vector]:
        """For each block a smooth function that is positive outside the cone, and its gradient.

        It is NaN where it is not defined. Semidefinite cones have none. On the edge y = 0 of an
        exponential cone it is x.
        """
        gradient = self._sign * slack[self._partner]
        excess = self.total(gradient * slack) / 2
        if (x := self._growing).size:
            ratio = slack[x] / slack[x + 1]
            growth = np.exp(np.where(ratio < _LARGEST_EXPONENT, ratio, np.nan))
            gradient[x], gradient[x + 1], gradient[x + 2] = growth, growth * (1 - ratio), -1
            excess[self.block[x]] = slack[x + 1] * growth - slack[x + 2]
        if (x := self.entropic).size:
            y, z = slack[x + 1], slack[x + 2]
            edge = (y == 0) & (z >= 0)
            share = np.where(edge, 1.0, np.where((y > 0) & (z > 0), y / z, np.nan))
            gradient[x], gradient[x + 1] = 1.0, (np.log(share) + 1) * ~edge
            gradient[x + 2] = -share * ~edge
            excess[self.block[x]] = slack[x] + y * np.log(share)
        if (bases := self._power_bases).size:
            mean, tails = self.mean(slack), slack[self._power_tails]
            mean[mean == 0] = np.nan
            gradient[bases] = -mean[self.block[bases]] * self.share[bases] / slack[bases]
            gradient[self._power_tails] = np.sign(tails)
            excess[self._power] = np.abs(tails) - mean[self._power]
        return excess, gradient

    def curvature(self, slack: Vector, gradient: Vector) -> Vector:
        """The second derivatives of `boundary`."""
        parts = [self._sign[self._round]]
        if self.x.size:
            # Either form bends along one direction only: (1, -slope) in two of its rows.
            x, y = self._growing, self.entropic + 1
            bend = np.append(gradient[x] / slack[x + 1], np.where(slack[y] > 0, 1 / slack[y], 0.0))
            slope = np.append(slack[x] / slack[x + 1], -gradient[y + 1])
            parts += [bend, -bend * slope, -bend * slope, bend * slope**2]
        if self._power_bases.size:
            first, second = self._power_pairs
            parts.append(gradient[first] * (self.share[second] - (first == second)) / slack[second])
        return np.concatenate(parts)

    def dual_margin(self, dual: Vector) -> Vector:
        """How far inside the dual of a second-order cone, in the unit of the tail's duals."""
        return self.mean(dual / np.where(self.base, self.share, 1.0)) - self.norm(dual)


def _pairs(ranges: Iterable[tuple[int, int]]) -> Indices:
    pairs = [
        pair
        for start, count in ranges
        for pair in itertools.product(range(start, start + count), repeat=2)
    ]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


def _find_rotated(
    rows: sparse.csr_matrix, heads: Indices, block: Indices
) -> tuple[Indices, Indices]:
    """The head and one other row of each cone in which the two are (u + v) / 2 and (u - v) / 2."""
    if not heads.size:
        return heads, heads
    own, head = abs(rows[: block.size]), abs(rows[heads[block]])
    differs: Mask = (abs(own - head) > 1e-14 * head).getnnz(axis=1) > 0
    alike = ~differs & (head.getnnz(axis=1) > 0)
    alike[heads] = False
    rotated, first = np.unique(block[alike], return_index=True)
    return heads[rotated], np.flatnonzero(alike)[first]
