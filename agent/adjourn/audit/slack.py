"""How far the errors of honest solves can move the terms, in any units and at any offset.

It rests on the figures that the agent itself told in round 1, so no neighbor can shrink its slack,
and it cannot widen that later.
"""

import numpy as np

from adjourn.admm.links import PRICES, VALUES, Pair
from adjourn.problems.base import Vector

ACCURACY = 1e-7
"""The error granted to a value as a share of its spread, and to a price as a share of its size."""
_ROUNDING = 1e-12
"""And to either, as a share of the numbers that the solve has added up."""
_NO_SPREAD = 1e3
"""Where the data have no length, solvers work in about the unit, even on offers that are all 0."""
FADING = 0.7
"""A solver carries its rounding errors through some solves, so magnitudes fade only this fast."""


class Figures:
    """From rows of spreads and of prices, with NaN for no opinion."""

    def __init__(self, told: Pair) -> None:
        self._spread, self._price = told
        self._no_spread, self._no_price = np.isnan(told)
        self._length = np.where(self._no_spread, _NO_SPREAD, self._spread)

    def magnitudes(self, offer: Pair, penalty: Vector) -> Pair:
        """Of what a solve adds up: a price is the penalty times the way to the target."""
        sizes = np.abs(offer)
        return self._magnitudes(sizes[VALUES], sizes[PRICES] / penalty, penalty)

    def _magnitudes(self, values: Vector, way: Vector, penalty: Vector) -> Pair:
        size = values + way + self._length
        return np.array((size, penalty * size))

    def _errors(self, offer: Pair, penalty: Vector, peak: Pair) -> tuple[Pair, Vector]:
        """Those granted to values and to prices, and the spreads."""
        sizes = np.abs(offer)
        way = sizes[PRICES] / penalty
        spread = np.where(self._no_spread, way, self._spread)
        price = sizes[PRICES] + np.where(self._no_price, penalty * spread, self._price)
        added = np.maximum(self._magnitudes(sizes[VALUES], way, penalty), peak)
        return ACCURACY * np.array((spread, price)) + _ROUNDING * added, spread

    def slacks(self, offers: Pair, penalty: Vector, peak: Pair) -> Vector:
        """By slot, from each offer to the last. Each row given here is a stack, by round.

        An interior-point solver errs by a share of the cost however near two offers lie, so they
        count as at least a spread apart.
        """
        each, spread = self._errors(offers, penalty, peak)
        errors, moves = each[:, :-1] + each[:, -1:], np.abs(offers[:, :-1] - offers[:, -1:])
        apart = moves[VALUES] + errors[VALUES] + (spread[:-1] + spread[-1])
        slacks: Vector = errors[PRICES] * apart + errors[VALUES] * moves[PRICES]
        return slacks
