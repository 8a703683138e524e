"""What one agent tells one neighbor in a round."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from adjourn.problems.base import Vector

NOTHING: Vector = np.empty(0)
"""What an optional field holds when an offer leaves it out."""


@dataclass(frozen=True, slots=True, eq=False)
class Offer:
    """One local solution, as far as it concerns one link. admm.proto explains each field."""

    values: Vector
    prices: Vector
    wishes: Vector = field(default_factory=lambda: NOTHING)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offer) and all(
            np.array_equal(getattr(self, each.name), getattr(other, each.name))
            for each in fields(self)
        )


class LinkPenalties(NamedTuple):
    """Of each slot of one link, as the wishes of the closed rounds have left them."""

    in_force: Vector
    wishes: Vector
    their_wishes: Vector
