"""Telling that the agents' constraints cannot all hold.

When they cannot, ADMM's copies settle a fixed distance apart while their prices grow without end.
A feasible problem does the same until its prices are high enough, so only a price beyond any that
the model allows counts as evidence.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adjourn.admm.links import Links, Pair

# A slot must be stuck at this many looks in a row: its gap within a share of what it was.
_INTERVAL = 25
_LOOKS = 3
_STEADY = 0.1


class Stalemate:
    def __init__(self, links: Links, tolerance: float) -> None:
        self._links = links
        self._limit = links.each(lambda variable: variable.price_limit)
        self._tolerance = tolerance * links.each(lambda variable: variable.tolerance)
        self._gaps = self._pressure = self._streak = np.zeros(links.size)
        self.reason: str | None = None

    def watch(self, now: int, mine: Pair, wanted: Pair) -> None:
        if now % _INTERVAL:
            return
        gaps = mine[0] - wanted[0]
        # How hard both ends' prices press the copies toward each other.
        pressure = np.minimum(*(-np.sign(gaps) * side[1] for side in (mine, wanted)))
        stuck = (
            (np.abs(gaps) > self._tolerance)
            & (np.abs(gaps - self._gaps) < _STEADY * np.abs(gaps))
            & (pressure > np.maximum(self._limit, self._pressure))
        )
        self._gaps, self._pressure, self._streak = gaps, pressure, (self._streak + 1) * stuck
        if (proven := self._streak >= _LOOKS).any():
            multiples = proven * np.abs(gaps) / self._tolerance
            worst = self._links.complain(int(multiples.argmax()), "differs", multiples.max())
            self.reason = f"infeasible as a whole: {worst}, however high its price climbs"

    def snapshot(self) -> dict[str, Any]:
        return {"gaps": self._gaps, "pressure": self._pressure, "streak": self._streak}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._gaps, self._pressure = snapshot["gaps"], snapshot["pressure"]
        self._streak = snapshot["streak"]
