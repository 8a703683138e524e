"""What one agent tells one neighbor in a round."""

import zlib
from dataclasses import dataclass, field, fields

import numpy as np

from adjourn.errors import PeerError
from adjourn.problems.base import Vector

NOTHING: Vector = np.empty(0)
"""What an optional field holds when an offer leaves it out."""
LARGEST = 1e60
"""No honest number comes near this, and sums of its squares and products stay finite."""
WIDEST_COUPLED = 256
"""A link that shares more scalars has a diagonal penalty."""
# Up to this length, Python adds up a list sooner than numpy an array.
_SHORT = 100


@dataclass(frozen=True, slots=True, eq=False)
class Offer:
    """One local solution, as far as it concerns one link. admm.proto explains each field."""

    values: Vector
    prices: Vector
    wishes: Vector = field(default_factory=lambda: NOTHING)
    coupling: Vector = field(default_factory=lambda: NOTHING)
    scale: Vector = field(default_factory=lambda: NOTHING)
    evidence: int = 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offer) and all(
            np.array_equal(getattr(self, each.name), getattr(other, each.name), equal_nan=True)
            for each in fields(self)
        )


def seal(one: Offer, other: Offer) -> int:
    """A checksum of a round's two offers on a link, which both ends find alike."""
    ends = (offer.values.tobytes() + offer.prices.tobytes() for offer in (one, other))
    return zlib.crc32(b"".join(sorted(ends)))


def _magnitude(numbers: Vector) -> float:
    if len(numbers) <= _SHORT:
        return float(sum(map(abs, numbers.tolist())))
    with np.errstate(over="ignore"):
        return float(np.abs(numbers).sum())


def check_offer(neighbor: str, offer: Offer, size: int) -> None:
    """Raise PeerError unless the offer suits a link that shares `size` scalars."""

    def check(name: str, numbers: Vector, count: int) -> None:
        if len(numbers) != count:
            raise PeerError(f"agent {neighbor} offered {len(numbers)} {name}, not {count}")
        # Written so that NaN fails too.
        if not _magnitude(numbers) < LARGEST:
            raise PeerError(f"agent {neighbor} offered {name} that are not finite or are absurd")

    check("values", offer.values, size)
    check("prices", offer.prices, size)
    if offer.wishes.size or offer.coupling.size:
        check("wishes", offer.wishes, size)
        if offer.wishes.min(initial=1.0) <= 0:
            raise PeerError(f"agent {neighbor} wished for a penalty that is not positive")
    if offer.coupling.size:
        check("couplings", offer.coupling, size * (size - 1) // 2 * (size <= WIDEST_COUPLED))
        if np.abs(offer.coupling).max() > 1:
            raise PeerError(f"agent {neighbor} wished for a coupling beyond 1")
    if offer.scale.size:
        check("figures of scale", np.nan_to_num(offer.scale, posinf=np.inf), 3 * size)
        if (offer.scale[size:] < 1 / LARGEST).any():
            raise PeerError(f"agent {neighbor} proposed a spread or a price that is not positive")
