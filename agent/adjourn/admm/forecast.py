"""What an agent expects its neighbors to want, from which its next target follows.

Expecting just what they last offered is the Peaceman-Rachford method. On a linear program it
circles the solution for ever. Halpern's iteration damps it by pulling toward an anchor, and must
be restarted. Here the anchor trails the offers instead, so nothing is restarted, and each agent
sets its own pull from how fast its gaps are turning, which damps their slowest swing best.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.links import Pair
from adjourn.admm.metric import Metric

_PULL_PER_TURN = 0.16
# Gaps that turn fast close fast, and then a lagging anchor is all that holds them open.
_BRISKNESS = 0.4
_LEAST_PULL, _MOST_PULL = 0.005, 0.5
# The anchor moves a little faster than it pulls, which shortens long straight stretches. Beside
# descent it does not, which damps swings better.
_ANCHOR_PACE = 1.25
# A pull of more than this share of the gaps is what keeps them open: the anchor must catch up.
_HINDRANCE = 0.75
_FADING = 0.6


class Forecast:
    def __init__(self, start: Pair) -> None:
        self.expected = self._anchor = start
        self._gaps = np.zeros_like(start)
        self._turn = self._size = 0.0

    def restart(self, slots: NDArray[np.bool_], start: Pair) -> None:
        self.expected = np.where(slots, start, self.expected)
        self._anchor = np.where(slots, start, self._anchor)

    def learn(self, mine: Pair, wanted: Pair, metric: Metric, *, calm: bool = False) -> None:
        gaps, lag = mine - wanted, self._anchor - wanted
        size, change, lag_size = metric.sizes(gaps, gaps - self._gaps, lag).sum(axis=1).tolist()
        self._gaps = gaps
        self._turn = _FADING * self._turn + change
        self._size = _FADING * self._size + size
        turn = math.sqrt(self._turn / self._size) if self._size else math.inf
        pull = min(max(_PULL_PER_TURN * turn * (1 + _BRISKNESS * turn), _LEAST_PULL), _MOST_PULL)
        self.expected = wanted + pull * lag
        hinders = pull**2 * lag_size > _HINDRANCE**2 * size
        pace = _MOST_PULL if hinders else pull
        self._anchor = wanted + (1 - (1.0 if calm else _ANCHOR_PACE) * pace) * lag

    def snapshot(self) -> dict[str, Any]:
        return {
            "expected": self.expected,
            "anchor": self._anchor,
            "gaps": self._gaps,
            "turn": self._turn,
            "size": self._size,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.expected, self._anchor = snapshot["expected"], snapshot["anchor"]
        self._gaps, self._turn, self._size = snapshot["gaps"], snapshot["turn"], snapshot["size"]
