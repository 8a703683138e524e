"""A penalty for each slot, which the two ends of its link adapt together.

A price that travels while its value stands still needs a larger penalty, and the reverse a smaller
one. Each end states a wish and both use the geometric mean, so they agree to the last bit without
having to compute alike.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from adjourn.admm.links import Links, Pair
from adjourn.admm.offer import LinkPenalties, Offer
from adjourn.problems.base import Vector

# A new penalty costs the local solver a factorization, so wishes come in batches. The waits grow
# and the steps shrink, which makes the changes summable, as ADMM's convergence needs.
_FIRST_WAIT, _WAIT_PER_ROUND = 6, 0.015
_HALF_STEP_ROUND = 1000
_GAIN = 0.4
_LARGEST_STEP = math.log(8)
# How much a slot's evidence leans on the agent's mean, and on the gaps that are still open.
_POOLING = 0.4
_GAP_WEIGHT = 0.2
# Without evidence, a penalty returns toward its start, and toward the agent's other penalties.
_RETURN_TO_START, _LONGEST_RETURN = 0.04, 4.0
_RETURN_TO_MEAN = 0.05
# The range of a penalty, as multiples of its start.
_RANGE = (1e-4, 1e5)
_RANGE_IF_RELATIVE = (1e-14, 1e14)
_TINY = 1e-200


class Penalties:
    def __init__(self, links: Links, start: Pair) -> None:
        self._links = links
        self._start = links.each(lambda variable: variable.penalty)
        self._price_limit = links.each(lambda variable: variable.price_limit)
        relative = links.each(lambda variable: variable.relative) > 0
        self._return = np.where(relative, 0.0, _RETURN_TO_START)
        self._least, self._most = (
            self._start * np.where(relative, wide, narrow)
            for wide, narrow in zip(_RANGE_IF_RELATIVE, _RANGE, strict=True)
        )
        self.wishes = self._their_wishes = self._start
        self._last_anchor = start
        self._last_round = 0
        self.agree()

    def agree(self) -> None:
        """Put both ends' newest wishes into force."""
        self.current: Vector = np.sqrt(self.wishes * self._their_wishes)
        self.metric: Pair = np.array((self.current, 1 / self.current))

    def hear(self, neighbor: str, offer: Offer) -> None:
        span = self._links.spans[neighbor]
        self._their_wishes = self._their_wishes.copy()
        self._their_wishes[span] = np.clip(offer.wishes, self._least[span], self._most[span])

    def adopt(self, sent: Mapping[str, Offer]) -> None:
        self.wishes = self.wishes.copy()
        for neighbor, span in self._links.spans.items():
            if sent[neighbor].wishes.size:
                self.wishes[span] = sent[neighbor].wishes

    def take_over(self, penalties: Mapping[str, LinkPenalties]) -> None:
        rows = np.empty((3, self._links.size))
        for neighbor, span in self._links.spans.items():
            rows[:, span] = penalties[neighbor]
        self.current, self.wishes, self._their_wishes = np.clip(rows, self._least, self._most)
        self.metric = np.array((self.current, 1 / self.current))

    def is_due(self, now: int) -> bool:
        return self._links.size > 0 and now - self._last_round >= _wait(now)

    def wish(self, now: int, anchor: Pair, gaps: Pair) -> None:
        """Balance how far the values and the prices have moved since the last wish."""
        rounds, moved = _wait(now), anchor - self._last_anchor
        self._last_round, self._last_anchor = now, anchor
        # An open gap in values is about to move the prices, and the reverse.
        effort = moved**2 * self.metric + (_GAP_WEIGHT * rounds**2 * gaps**2 * self.metric)[::-1]
        effort += _TINY
        # The mean never outweighs a slot's own evidence, which may be on a far smaller scale.
        mean = effort.mean(axis=1, keepdims=True)
        effort += mean * np.minimum(_POOLING, effort.sum(axis=0) / mean.sum())
        of_values, of_prices = np.log(effort)
        # Prices past their limit need no more haste, which would only overwhelm the local solver.
        rise = 0.0 if (np.abs(anchor[1]) > self._price_limit).any() else _LARGEST_STEP
        step = np.clip(_GAIN * (of_prices - of_values), -_LARGEST_STEP, rise)
        drift = np.log(self.current / self._start)
        step -= self._return * np.clip(drift, -_LONGEST_RETURN, _LONGEST_RETURN)
        step -= _RETURN_TO_MEAN * (drift - drift.mean())
        wished = self.current * np.exp(step / (1 + now / _HALF_STEP_ROUND))
        self.wishes = np.clip(wished, self._least, self._most)

    def snapshot(self) -> dict[str, Any]:
        return {
            "current": self.current,
            "wishes": [self.wishes, self._their_wishes],
            "last": [self._last_round, self._last_anchor],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.current = snapshot["current"]
        self.metric = np.array((self.current, 1 / self.current))
        self.wishes, self._their_wishes = snapshot["wishes"]
        self._last_round, self._last_anchor = snapshot["last"]


def _wait(now: int) -> int:
    return math.ceil(_FIRST_WAIT + _WAIT_PER_ROUND * now)
