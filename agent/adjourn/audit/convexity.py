"""Whether any convex cost explains an agent's offers.

An honest offer (x, p) has p in the subdifferential of the cost f at x, so f(y) >= f(x) + p.(y - x).
Round any cycle of offers, the terms p.(y - x) therefore add up to zero at most. Conversely, offers
whose cycles all do have such an f (Rockafellar). A cycle of two is (p - p').(x - x') >= 0.
"""

import math
import operator
import sys
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from adjourn.admm.links import PRICES, VALUES, Pair
from adjourn.problems.base import Vector

WINDOW = 12
"""A round is compared with this many earlier samples, which reach 57 times as far back."""
# Far above what another machine's order of adding makes of a term, and below any slack.
_ROUNDING = 1e-9


def _schedule() -> tuple[int, ...]:
    rounds = [1]
    while rounds[-1] < 2**63:
        rounds.append(max(rounds[-1] + 1, (7 * rounds[-1] + 2) // 5))
    return tuple(rounds)


_SAMPLED = _schedule()
_IS_SAMPLED = frozenset(_SAMPLED)


def is_sampled(round_: int) -> bool:
    """1, 2, 3, 4, 6, 8, 11, 15, 21 and on, by a factor of 1.4."""
    return round_ in _IS_SAMPLED


@lru_cache(maxsize=64)
def samples_before(round_: int) -> tuple[int, ...]:
    end = bisect_left(_SAMPLED, round_)
    return _SAMPLED[max(end - WINDOW, 0) : end]


def terms_to_last(offers: Pair) -> Vector:
    """By slot: p.(y - x) from each offer to the last, and then back. Each row is a stack."""
    values, prices = offers[VALUES], offers[PRICES]
    move = values[-1] - values[:-1]
    return np.concatenate((prices[:-1] * move, -prices[-1] * move))


def least_terms(offers: Pair) -> Vector:
    """The same, as low as they may be stated. Only lower ones can hide anything."""
    terms = terms_to_last(offers)
    return terms - _ROUNDING * np.abs(terms)


def understates(stated: Vector, least: Vector) -> bool:
    """`least` is by slot, for the link whose terms are `stated`."""
    sums = np.add.reduce(least, 1, initial=-sys.float_info.min)
    return any(map(operator.lt, stated.ravel().tolist(), sums.tolist()))


def join(longest: Vector, terms: Vector) -> tuple[Vector, float, int]:
    """Add an offer to a table of the greatest sum of terms on any way from one to another.

    Also gives the greatest sum of a cycle through it, which is positive only if no convex cost
    fits, and the index of an earlier offer on that cycle.
    """
    count = len(longest)
    joined = np.zeros((count + 1, count + 1))
    if not count:
        return joined, -math.inf, 0
    arriving = np.maximum.reduce(longest + terms[0], 1)
    leaving = np.maximum.reduce(longest.T + terms[1], 1)
    joined[:-1, :-1] = np.maximum(longest, arriving[:, np.newaxis] + leaving)
    joined[:-1, -1], joined[-1, :-1] = arriving, leaving
    cycles = (terms[1] + arriving).tolist()
    greatest = max(cycles)
    return joined[-WINDOW:, -WINDOW:], greatest, cycles.index(greatest)
