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

from adjourn.admm.links import Pair

_PULL_PER_TURN = 0.18
_LEAST_PULL, _MOST_PULL = 0.005, 0.5
# The anchor moves a little faster than it pulls, which shortens long straight stretches.
_ANCHOR_PACE = 1.25
# A pull of more than this share of the gaps is what keeps them open: the anchor must catch up.
_HINDRANCE = 0.75
_FADING = 0.6


class Forecast:
    def __init__(self, start: Pair) -> None:
        self.expected = self.anchor = start
        self._gaps = np.zeros_like(start)
        self._turn = self._size = 0.0

    def learn(self, mine: Pair, wanted: Pair, metric: Pair) -> None:
        """`metric` turns squared values and squared prices into costs."""
        gaps = mine - wanted
        change = gaps - self._gaps
        self._gaps = gaps
        self._turn = _FADING * self._turn + float(np.vdot(change * metric, change))
        size = float(np.vdot(gaps * metric, gaps))
        self._size = _FADING * self._size + size
        turn = math.sqrt(self._turn / self._size) if self._size else math.inf
        pull = min(max(_PULL_PER_TURN * turn, _LEAST_PULL), _MOST_PULL)
        lag = self.anchor - wanted
        self.expected = wanted + pull * lag
        hinders = pull**2 * float(np.vdot(lag * metric, lag)) > _HINDRANCE**2 * size
        pace = _MOST_PULL if hinders else pull
        self.anchor = wanted + (1 - _ANCHOR_PACE * pace) * lag

    def snapshot(self) -> dict[str, Any]:
        return {
            "expected": self.expected,
            "anchor": self.anchor,
            "gaps": self._gaps,
            "turn": self._turn,
            "size": self._size,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.expected, self.anchor = snapshot["expected"], snapshot["anchor"]
        self._gaps, self._turn, self._size = snapshot["gaps"], snapshot["turn"], snapshot["size"]
