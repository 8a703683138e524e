"""What one run leaves to the next on changed data: where to start, and never any evidence."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from adjourn.admm.links import Pair
from adjourn.admm.penalties import Wish
from adjourn.problems.base import Vector

# Data whose spreads or prices have moved by more than this factor make another problem.
_ALIKE = 30.0


@dataclass(frozen=True, slots=True)
class Carry:
    layout: list[Any]
    """The method and what each link shares, which the next run must have alike."""
    figures: Vector
    """The centers, spreads and prices that the agent's own data suggested."""
    pair: Pair
    wishes: Mapping[str, Wish]
    """The penalty to begin with on each link."""

    def suits(self, figures: Vector) -> bool:
        """Whether data that suggest these figures are near enough to gain from it."""
        apart = np.abs(figures[0] - self.figures[0]) > _ALIKE * figures[1]
        rescaled = np.abs(np.log(figures[1:] / self.figures[1:])) > np.log(_ALIKE)
        return not (apart.any() or rescaled.any())

    def pack(self) -> dict[str, Any]:
        return {
            "layout": self.layout,
            "figures": self.figures,
            "pair": self.pair,
            "wishes": {neighbor: list(wish) for neighbor, wish in self.wishes.items()},
        }

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        wishes = {n: (diagonal, coupling) for n, (diagonal, coupling) in packed["wishes"].items()}
        return cls(packed["layout"], packed["figures"], packed["pair"], wishes)
