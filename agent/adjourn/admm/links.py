"""An agent's links as one flat vector of slots, so that a round takes few numpy calls.

A slot is one scalar shared on one link. An entry is one scalar of the local problem; it has a
slot on each link that shares it.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.offer import Offer
from adjourn.problems.base import SharedVariable, Vector

Pair = NDArray[np.float64]
"""A row of values above a row of prices, with a column for each slot."""

VALUES, PRICES = 0, 1

ROUNDING = 8 * float(np.finfo(float).eps)
"""The relative error that a few floating-point operations leave."""
_MIRROR: Pair = np.array([[1.0], [-1.0]])


class Links:
    def __init__(
        self, variables: Sequence[SharedVariable], shares: Mapping[str, Sequence[str]]
    ) -> None:
        self._variables = variables
        sizes = np.array([variable.size for variable in variables], dtype=np.intp)
        self._firsts = sizes.cumsum() - sizes
        entries = {
            variable.name: range(first, first + variable.size)
            for variable, first in zip(variables, self._firsts, strict=True)
        }
        slots: list[int] = []
        self.spans: dict[str, slice] = {}
        """The slots of each link, with none on a status-only link."""
        for neighbor in sorted(shares):
            first = len(slots)
            slots += [entry for name in shares[neighbor] for entry in entries[name]]
            self.spans[neighbor] = slice(first, len(slots))
        self.sharing = {n: span for n, span in self.spans.items() if span.stop > span.start}
        self.size = len(slots)
        self.entry = np.array(slots, dtype=np.intp)
        self.entries = int(sizes.sum())
        self._variable = np.repeat(np.arange(len(sizes)), sizes)[self.entry]

    def each(self, field: Callable[[SharedVariable], float]) -> Vector:
        """A field of the variables, by slot."""
        return np.array([field(variable) for variable in self._variables], float)[self._variable]

    def total(self, by_slot: Vector) -> Vector:
        """Sums over the slots of each entry."""
        return np.bincount(self.entry, by_slot, self.entries).astype(float, copy=False)

    def whole_links(self, by_slot: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Every slot of each link on which any is set."""
        widened = np.zeros(self.size, dtype=bool)
        for span in self.sharing.values():
            widened[span] = by_slot[span].any()
        return widened

    def unpack(self, offers: Mapping[str, Offer]) -> Pair:
        pair = np.empty((2, self.size))
        for neighbor, span in self.sharing.items():
            pair[0, span], pair[1, span] = offers[neighbor].values, offers[neighbor].prices
        return pair

    def place(self, slot: int) -> str:
        """Such as "weights[2, 0] with agent b"."""
        variable = self._variables[self._variable[slot]]
        offset = self.entry[slot] - self._firsts[self._variable[slot]]
        index = [int(each) for each in np.unravel_index(offset, variable.shape)]
        neighbor = next(name for name, span in self.spans.items() if slot < span.stop)
        return f"{variable.name}{index or ''} with agent {neighbor}"


def mirror(theirs: Pair) -> Pair:
    """The offer that would agree with the neighbor's: the same values at the opposite prices."""
    return theirs * _MIRROR
