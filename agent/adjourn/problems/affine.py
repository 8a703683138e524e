"""The solution of a quadratic program on one active set, as an affine map of the target."""

from typing import Self

import numpy as np

from adjourn.problems.base import Vector
from adjourn.problems.program import Program

# Carrying a map over to another penalty multiplies its error by up to the ratio of the two.
_WIDEST_RATIO = 256.0


def within_reach(penalty: Vector, other: Vector) -> bool:
    """Whether a map for one penalty can be carried over to the other."""
    return bool((np.maximum(penalty, other) <= _WIDEST_RATIO * np.minimum(penalty, other)).all())


class AffineSolution:
    """A table with a column for each entry of the target, and a last one for the constant term.

    Its rows are the shared values, the amounts that cost something, their average prices, and the
    margins: the slacks and duals that must stay nonnegative for the active set to be right.
    """

    def __init__(self, table: Vector, costly: int, offset: float) -> None:
        self._table, self._costly, self._offset = table, costly, offset
        self._shared = shared = table.shape[1] - 1
        self._amounts = slice(shared, shared + costly)
        self._prices = slice(shared + costly, shared + 2 * costly)
        self._margins = slice(shared + 2 * costly, None)
        self._slope, self._constant = table[:, :-1].copy(), table[:, -1].copy()

    @classmethod
    def of(cls, program: Program, primal: Vector, margins: Vector) -> Self:
        prices = program.quadratic @ primal / 2
        prices[:, -1] += program.linear
        costly = prices.any(axis=1)
        # Many margins do not depend on the target. A constant 1 keeps the list from being empty.
        margins = margins[margins[:, :-1].any(axis=1) | (margins[:, -1] < 0)]
        one = np.eye(1, primal.shape[1], program.shared_size)
        rows = (primal[: program.shared_size], primal[costly], prices[costly], margins, one)
        return cls(np.concatenate(rows), len(rows[1]), program.offset)

    def carry_over(self, old: Vector, new: Vector) -> Self:
        """The map for a new penalty, without a new factorization.

        Target t under the new penalty has the same solution w as the target u under the old one
        that pulls as hard: old (u - w) = new (t - w). Since w is affine in u, so is u in t.
        """
        shared = self._shared
        ratio = np.divide(new, old, out=np.ones(shared), where=old > 0)
        lag = (1 - ratio)[:, np.newaxis] * self._table[:shared]
        right = np.column_stack((np.diag(ratio), lag[:, -1]))
        table = self._slope @ np.linalg.solve(np.eye(shared) - lag[:, :-1], right)
        table[:, -1] += self._constant
        return type(self)(table, self._costly, self._offset)

    def at(self, target: Vector) -> tuple[Vector, float] | None:
        """The shared values and the cost, if the active set is right for this target."""
        values = self._slope.dot(target)
        values += self._constant
        margins = values[self._margins]
        if not margins[margins.argmin()] >= 0:
            return None
        cost = float(values[self._amounts].dot(values[self._prices])) + self._offset
        return values[: self._shared].copy(), cost
