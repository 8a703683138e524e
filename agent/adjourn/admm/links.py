"""An agent's links as one flat vector of slots, so that a round takes few numpy calls.

A slot is one scalar shared on one link. An entry is one scalar of the local problem; it has a
slot on each link that shares it.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from adjourn.errors import PeerError
from adjourn.problems.base import SharedVariable, Vector
from adjourn.v1.admm_pb2 import Offer

LARGEST = 1e60
"""No honest number comes near this, and sums of its squares and products stay finite."""


class Side(NamedTuple):
    """One end's offers on every slot."""

    values: Vector
    prices: Vector


class Links:
    def __init__(
        self, variables: Sequence[SharedVariable], shares: Mapping[str, Sequence[str]]
    ) -> None:
        self._variables = variables
        sizes = [variable.size for variable in variables]
        ends = list(accumulate(sizes))
        entries = {
            variable.name: range(end - variable.size, end)
            for variable, end in zip(variables, ends, strict=True)
        }
        slots: list[int] = []
        self.spans: dict[str, slice] = {}
        for neighbor in sorted(shares):
            first = len(slots)
            slots += [entry for name in shares[neighbor] for entry in entries[name]]
            self.spans[neighbor] = slice(first, len(slots))
        self.entry = np.array(slots, dtype=np.intp)
        self.size = len(slots)
        self._entries = sum(sizes)
        self._variable = np.repeat(np.arange(len(sizes)), sizes)[self.entry]
        self._offset = self.entry - (np.array(ends, dtype=np.intp) - sizes)[self._variable]

    def each(self, field: Callable[[SharedVariable], float]) -> Vector:
        """A field of the variables, by slot."""
        return np.array([field(variable) for variable in self._variables], float)[self._variable]

    def total(self, by_slot: Vector) -> Vector:
        """Sums over the slots of each entry."""
        return np.bincount(self.entry, by_slot, self._entries).astype(float, copy=False)

    def pose(self, target: Vector, penalty: Vector) -> tuple[Vector, Vector]:
        """The slots' quadratic terms, merged into one for each entry."""
        merged = self.total(penalty)
        # An entry on no link has no penalty, so its target does not matter.
        return self.total(penalty * target) / np.where(merged > 0, merged, 1.0), merged

    def pack(self, side: Side) -> dict[str, Offer]:
        values, prices = side.values.tolist(), side.prices.tolist()
        return {
            neighbor: Offer(values=values[span], prices=prices[span])
            for neighbor, span in self.spans.items()
        }

    def unpack(self, offers: Mapping[str, Offer]) -> Side:
        values: list[float] = []
        prices: list[float] = []
        for neighbor in self.spans:
            values += offers[neighbor].values
            prices += offers[neighbor].prices
        return Side(np.array(values, float), np.array(prices, float))

    def check(self, neighbor: str, offer: Offer) -> None:
        span = self.spans[neighbor]
        check_numbers(neighbor, "values", offer.values, span.stop - span.start)
        check_numbers(neighbor, "prices", offer.prices, span.stop - span.start)

    def describe(self, slot: int) -> str:
        """Such as "branch 12 flow with agent 20"."""
        variable = self._variables[self._variable[slot]]
        index = np.unravel_index(self._offset[slot], variable.shape) if variable.size > 1 else ()
        neighbor = next(name for name, span in self.spans.items() if slot < span.stop)
        return f"{variable.name}{list(map(int, index)) or ''} with agent {neighbor}"


def check_numbers(neighbor: str, field: str, numbers: Sequence[float], count: int) -> None:
    if len(numbers) != count:
        raise PeerError(f"agent {neighbor} offered {len(numbers)} {field}, not {count}")
    # Written so that NaN fails too.
    if not sum(map(abs, numbers)) < LARGEST:
        raise PeerError(f"agent {neighbor} offered {field} that are not finite or are absurd")
