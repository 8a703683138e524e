"""Format 1's ADMM update in lockstep, as far as replay needs it. Never improve it.

It must repeat to the last bit what was sent, so even the order of its arithmetic is fixed.
A pair is a row of values above a row of prices. A slot is one scalar shared on one link.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.problems.base import Vector
from adjourn.v1.admm_pb2 import Offer

MIRROR = np.array([[1.0], [-1.0]])


class Slots:
    def __init__(
        self, variables: Sequence[Mapping[str, Any]], shares: Mapping[str, Sequence[str]]
    ) -> None:
        self._variables = variables
        sizes = np.array([math.prod(each["shape"]) for each in variables], dtype=np.intp)
        entries = {
            each["name"]: range(end - size, end)
            for each, size, end in zip(variables, sizes, sizes.cumsum(), strict=True)
        }
        slots: list[int] = []
        self.spans: dict[str, slice] = {}
        for neighbor in sorted(shares):
            first = len(slots)
            slots += [entry for name in shares[neighbor] for entry in entries[name]]
            self.spans[neighbor] = slice(first, len(slots))
        self.entry = np.array(slots, dtype=np.intp)
        self.variable = np.repeat(np.arange(len(sizes)), sizes)[self.entry]

    def each(self, field: str) -> Vector:
        return np.array([each[field] for each in self._variables], float)[self.variable]

    def offers(self, pair: Vector, wishes: Vector | None = None) -> dict[str, bytes]:
        values, prices = pair.tolist()
        wished = [] if wishes is None else wishes.tolist()
        return {
            n: Offer(values=values[at], prices=prices[at], wishes=wished[at]).SerializeToString()
            for n, at in self.spans.items()
        }


class Rule:
    """Continues from the `consensus` of a checkpoint: `update`, then `offer`, for each round."""

    def __init__(self, slots: Slots, plan: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        self._slots = slots
        self._accelerated, self._tolerance = plan["method"] == "accelerated", plan["tolerance"]
        self._relative = slots.each("relative") > 0
        self._start = slots.each("penalty")
        self._least = self._start * np.where(self._relative, 1e-14, 1e-4)
        self._most = self._start * np.where(self._relative, 1e14, 1e5)

        self._mine, self._cost, self._steps = state["mine"], state["cost"], state["steps"]
        self._paused, self._wishing = state["paused"], state["wishing"]
        criterion, forecast, penalties = state["criterion"], state["forecast"], state["penalties"]
        self._level, self._peak = criterion["level"], criterion["peak"]
        self._expected, self._anchor = forecast["expected"], forecast["anchor"]
        self._gaps, self._turn, self._size = forecast["gaps"], forecast["turn"], forecast["size"]
        self._penalty = penalties["current"]
        self._wishes, self._their_wishes = penalties["wishes"]
        self._last_round, self._last_anchor = penalties["last"]

    def prices(self) -> Vector:
        return np.bincount(self._slots.entry, self._mine[1]).astype(float)

    def update(self, heard: Mapping[str, Offer]) -> tuple[float, float, bool]:
        """The mismatch, the price mismatch, and whether the criterion was met."""
        self._steps += 1
        offers = [heard[neighbor] for neighbor in self._slots.spans]
        values = [value for offer in offers for value in offer.values]
        prices = [price for offer in offers for price in offer.prices]
        wanted = np.array((values, prices)) * MIRROR
        mismatch, price_mismatch, satisfied = self._judge(wanted)
        if self._accelerated:
            settled = satisfied and max(mismatch, price_mismatch) <= 0.01 * self._tolerance
            self._forecast(wanted)
            self._agree(heard)
            wait = math.ceil(6 + 0.015 * self._steps)
            due = wanted.size > 0 and self._steps - self._last_round >= wait
            self._wishing = due and not (self._paused or settled)
            if self._wishing:
                self._wish(wait, self._mine - wanted)
        else:
            self._expected = (self._mine + wanted) / 2
        return mismatch, price_mismatch, satisfied

    def offer(self, shared: Vector | None, cost: float) -> dict[str, bytes]:
        """In a paused round `shared` is None, and `cost` is not used."""
        self._paused = shared is None
        if shared is not None:
            values = shared[self._slots.entry]
            target = self._expected[0] + self._expected[1] / self._penalty
            self._mine, self._cost = np.array((values, self._penalty * (target - values))), cost
        return self._slots.offers(self._mine, self._wishes if self._wishing else None)

    @property
    def _metric(self) -> Vector:
        return np.array((self._penalty, 1 / self._penalty))

    def _judge(self, wanted: Vector) -> tuple[float, float, bool]:
        each, gaps = self._slots.each, self._mine - wanted
        excess = np.abs(gaps) * (1 / np.array([each("tolerance"), each("price_tolerance")]))
        if self._relative.any():
            excess /= self._sizes(wanted)
        mismatch, price_mismatch = excess.max(axis=1, initial=0.0).tolist()
        values, prices = self._mine
        worth = abs(float(prices @ gaps[0])) / float(each("cost_tolerance").min(initial=math.inf))
        scale = max(abs(self._cost), 0.25 * float(np.abs(prices) @ np.abs(values)), 1e-6)
        level = self._level
        satisfied = mismatch <= level and price_mismatch <= level and worth <= level * scale
        if satisfied:
            self._level = self._tolerance
        return mismatch, price_mismatch, satisfied

    def _sizes(self, wanted: Vector) -> Vector:
        variable = self._slots.variable
        _, group, counts = np.unique(variable, return_inverse=True, return_counts=True)
        largest = np.maximum(np.abs(self._mine), np.abs(wanted))[:, variable.argsort(kind="stable")]
        sizes = np.maximum.reduceat(largest, counts.cumsum() - counts, axis=1)
        self._peak = np.maximum(self._peak, sizes)
        sizes = np.maximum(sizes, np.maximum(np.array([[1e-2], [1e-3]]) * self._peak, 1e-6))
        return np.where(self._relative, sizes[:, group], 1.0)

    def _forecast(self, wanted: Vector) -> None:
        gaps, metric = self._mine - wanted, self._metric
        change, self._gaps = gaps - self._gaps, gaps
        self._turn = 0.6 * self._turn + float(np.vdot(change * metric, change))
        size = float(np.vdot(gaps * metric, gaps))
        self._size = 0.6 * self._size + size
        turn = math.sqrt(self._turn / self._size) if self._size else math.inf
        pull = min(max(0.18 * turn, 0.005), 0.5)
        lag = self._anchor - wanted
        self._expected = wanted + pull * lag
        hinders = pull**2 * float(np.vdot(lag * metric, lag)) > 0.75**2 * size
        self._anchor = wanted + (1 - 1.25 * (0.5 if hinders else pull)) * lag

    def _agree(self, heard: Mapping[str, Offer]) -> None:
        wishers = {n: at for n, at in self._slots.spans.items() if heard[n].wishes}
        self._their_wishes = self._their_wishes.copy()
        for n, at in wishers.items():
            self._their_wishes[at] = np.clip(heard[n].wishes[:], self._least[at], self._most[at])
        if wishers or self._wishing:
            self._penalty = np.sqrt(self._wishes * self._their_wishes)

    def _wish(self, rounds: int, gaps: Vector) -> None:
        moved, metric = self._anchor - self._last_anchor, self._metric
        self._last_round, self._last_anchor = self._steps, self._anchor
        effort = moved**2 * metric + (0.2 * rounds**2 * gaps**2 * metric)[::-1]
        effort += 1e-200
        mean = effort.mean(axis=1, keepdims=True)
        effort += mean * np.minimum(0.4, effort.sum(axis=0) / mean.sum())
        of_values, of_prices = np.log(effort)
        too_dear = (np.abs(self._anchor[1]) > self._slots.each("price_limit")).any()
        step = np.clip(0.4 * (of_prices - of_values), -math.log(8), 0 if too_dear else math.log(8))
        drift = np.log(self._penalty / self._start)
        step -= np.where(self._relative, 0.0, 0.04) * np.clip(drift, -4.0, 4.0)
        step -= 0.05 * (drift - drift.mean())
        wished = self._penalty * np.exp(step / (1 + self._steps / 1000))
        self._wishes = np.clip(wished, self._least, self._most)
