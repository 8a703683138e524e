"""Offers as the numerical rule holds them, and as they travel."""

from collections.abc import Sequence

import numpy as np

from adjourn.admm.offer import NOTHING, Offer
from adjourn.problems.base import Vector
from adjourn.v1 import admm_pb2

# Up to this length, a repeated field is copied faster by way of a list.
_SHORT = 60


def to_wire(offer: Offer) -> admm_pb2.Offer:
    return admm_pb2.Offer(
        values=offer.values.tolist(), prices=offer.prices.tolist(), wishes=offer.wishes.tolist()
    )


def from_wire(message: admm_pb2.Offer) -> Offer:
    return Offer(_vector(message.values), _vector(message.prices), _vector(message.wishes))


def _vector(numbers: Sequence[float]) -> Vector:
    if not numbers:
        return NOTHING
    return np.array(numbers[:] if len(numbers) <= _SHORT else numbers)
