"""An agent's links as one flat vector of slots, so that a round takes few numpy calls.

A slot is one scalar shared on one link. An entry is one scalar of the local problem; it has a
slot on each link that shares it.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.offer import NOTHING, Offer
from adjourn.errors import PeerError
from adjourn.problems.base import SharedVariable, Vector

Pair = NDArray[np.float64]
"""A row of values above a row of prices, with a column for each slot."""

_LARGEST = 1e60
"""No honest number comes near this, and sums of its squares and products stay finite."""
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
        for neighbor in sorted(shares):
            first = len(slots)
            slots += [entry for name in shares[neighbor] for entry in entries[name]]
            self.spans[neighbor] = slice(first, len(slots))
        self.size = len(slots)
        self.entry = np.array(slots, dtype=np.intp)
        self.variable = np.repeat(np.arange(len(sizes)), sizes)[self.entry]
        self._entries = int(sizes.sum())
        # Where each entry has exactly one slot, as in a grid, sums are a mere reordering.
        self._slot = self.entry.argsort() if sorted(slots) == list(range(self._entries)) else None

    def each(self, field: Callable[[SharedVariable], float]) -> Vector:
        """A field of the variables, by slot."""
        return np.array([field(variable) for variable in self._variables], float)[self.variable]

    def total(self, by_slot: Vector) -> Vector:
        """Sums over the slots of each entry."""
        if self._slot is not None:
            return by_slot[self._slot]
        return np.bincount(self.entry, by_slot, self._entries).astype(float, copy=False)

    def pose(self, target: Vector, penalty: Vector) -> tuple[Vector, Vector]:
        """The slots' quadratic terms, merged into one for each entry."""
        merged = self.total(penalty)
        if self._slot is not None:
            return target[self._slot], merged
        # An entry on no link has no penalty, so its target does not matter.
        return self.total(penalty * target) / np.where(merged > 0, merged, 1.0), merged

    def pack(self, pair: Pair, wishes: Vector | None) -> dict[str, Offer]:
        values, prices = pair
        wished = NOTHING if wishes is None else wishes
        return {
            neighbor: Offer(values=values[span], prices=prices[span], wishes=wished[span])
            for neighbor, span in self.spans.items()
        }

    def unpack(self, offers: Mapping[str, Offer]) -> Pair:
        pair = np.empty((2, self.size))
        for neighbor, span in self.spans.items():
            pair[0, span], pair[1, span] = offers[neighbor].values, offers[neighbor].prices
        return pair

    def check(self, neighbor: str, offer: Offer) -> None:
        span = self.spans[neighbor]
        _check_numbers(neighbor, "values", offer.values, span.stop - span.start)
        _check_numbers(neighbor, "prices", offer.prices, span.stop - span.start)
        if offer.wishes.size:
            _check_numbers(neighbor, "wishes", offer.wishes, span.stop - span.start)
            if offer.wishes.min() <= 0:
                raise PeerError(f"agent {neighbor} wished for a penalty that is not positive")

    def complain(self, slot: int, verb: str, multiple: float) -> str:
        """Such as "weights[2, 0] with agent b: differs by 51 times the tolerance"."""
        variable = self._variables[self.variable[slot]]
        offset = self.entry[slot] - self._firsts[self.variable[slot]]
        index = [int(each) for each in np.unravel_index(offset, variable.shape)]
        neighbor = next(name for name, span in self.spans.items() if slot < span.stop)
        place = f"{variable.name}{index or ''} with agent {neighbor}"
        amount = f"{multiple:,.0f}" if multiple >= 10 else f"{multiple:.2g}"
        return f"{place}: {verb} by {amount} times the tolerance"


def mirror(theirs: Pair) -> Pair:
    """The offer that would agree with the neighbor's: the same values at the opposite prices."""
    return theirs * _MIRROR


def _check_numbers(neighbor: str, field: str, numbers: Vector, count: int) -> None:
    if len(numbers) != count:
        raise PeerError(f"agent {neighbor} offered {len(numbers)} {field}, not {count}")
    # Written so that NaN fails too.
    if not sum(map(abs, numbers.tolist())) < _LARGEST:
        raise PeerError(f"agent {neighbor} offered {field} that are not finite or are absurd")
