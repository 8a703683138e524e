"""Offers as the numerical rule holds them, and as they travel."""

from collections.abc import Mapping, Sequence

import numpy as np

from adjourn.admm.offer import NOTHING, Offer
from adjourn.problems.base import Vector
from adjourn.v1 import admm_pb2

# Up to this length, a repeated field is copied faster by way of a list.
_SHORT = 60
_OCCASIONAL = ("wishes", "coupling", "scale")


def to_wire(offer: Offer) -> admm_pb2.Offer:
    message = admm_pb2.Offer(
        values=offer.values.tolist(), prices=offer.prices.tolist(), evidence=offer.evidence
    )
    for name in _OCCASIONAL:
        if (numbers := getattr(offer, name)).size:
            getattr(message, name).extend(numbers.tolist())
    return message


def from_wire(message: admm_pb2.Offer) -> Offer:
    return Offer(
        _vector(message.values),
        _vector(message.prices),
        _vector(message.wishes),
        _vector(message.coupling),
        _vector(message.scale),
        message.evidence,
    )


def pack_offers(offers: Mapping[str, Offer]) -> dict[str, bytes]:
    """Journals hold offers as they travel, which no change of the rule can alter."""
    return {neighbor: to_wire(offer).SerializeToString() for neighbor, offer in offers.items()}


def unpack_offers(packed: Mapping[str, bytes]) -> dict[str, Offer]:
    return {n: from_wire(admm_pb2.Offer.FromString(offer)) for n, offer in packed.items()}


def _vector(numbers: Sequence[float]) -> Vector:
    if not numbers:
        return NOTHING
    return np.array(numbers[:] if len(numbers) <= _SHORT else numbers)
