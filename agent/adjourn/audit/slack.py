"""How far the errors of honest solves can move the terms, in any units and at any offset.

Figures are rows of spreads and of prices, with NaN for no opinion. They are what the agent itself
told in round 1, so no neighbor can shrink its slack, and it cannot widen that later.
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


def magnitudes(offer: Pair, figures: Pair, penalty: Vector) -> Pair:
    """Of what a solve adds up: a price is the penalty times the way from a value to its target."""
    sizes = np.abs(offer)
    spread = np.where(np.isnan(figures[VALUES]), _NO_SPREAD, figures[VALUES])
    size = sizes[VALUES] + sizes[PRICES] / penalty + spread
    return np.array((size, penalty * size))


def errors_of(offer: Pair, figures: Pair, penalty: Vector, peak: Pair) -> Vector:
    """Rows of the errors granted to values and to prices, and a row of spreads."""
    prices = np.abs(offer[PRICES])
    spread = np.where(np.isnan(figures[VALUES]), prices / penalty, figures[VALUES])
    price = prices + np.where(np.isnan(figures[PRICES]), penalty * spread, figures[PRICES])
    errors = np.array((spread, price, spread))
    errors[:2] *= ACCURACY
    errors[:2] += _ROUNDING * np.maximum(magnitudes(offer, figures, penalty), peak)
    return errors


def slacks_between(earlier: Vector, now: Pair, errors: Vector) -> Vector:
    """By slot, for each of a stack of earlier offers. `errors` are those of both offers together.

    An interior-point solver errs by a share of the cost however near two offers lie, so they
    count as at least a spread apart.
    """
    moves = np.abs(earlier - now)
    apart = moves[:, VALUES] + errors[:, VALUES] + errors[:, 2]
    slacks: Vector = errors[:, PRICES] * apart + errors[:, VALUES] * moves[:, PRICES]
    return slacks
