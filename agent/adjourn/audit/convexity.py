"""Whether any convex cost explains an agent's offers.

An honest offer (x, p) has p in the subdifferential of the cost f at x, so f(y) >= f(x) + p.(y - x).
Round any cycle of offers, the terms p.(y - x) therefore add up to zero at most. Conversely, offers
whose cycles all do have such an f (Rockafellar). A cycle of two is (p - p').(x - x') >= 0.
"""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from adjourn.admm.links import PRICES, VALUES, Pair
from adjourn.problems.base import Vector

WINDOW = 12
"""A round is compared with this many earlier samples, which reach 57 times as far back."""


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


def terms_between(earlier: Vector, now: Pair) -> Vector:
    """By slot: p.(y - x) from each of a stack of earlier offers to this one, and then back."""
    move = now[VALUES] - earlier[:, VALUES]
    return np.concatenate((earlier[:, PRICES] * move, -now[PRICES] * move))


def join(longest: Vector, terms: Vector) -> tuple[Vector, float, int]:
    """Add an offer to a table of the greatest sum of terms on any way from one to another.

    Also gives the greatest sum of a cycle through it, which is positive only if no convex cost
    fits, and the index of an earlier offer on that cycle.
    """
    count = len(longest)
    joined = np.zeros((count + 1, count + 1))
    if not count:
        return joined, -math.inf, 0
    inward, outward = terms[0], terms[1]
    arriving = np.maximum.reduce(longest + inward, 1, out=joined[:-1, -1])
    leaving = np.maximum.reduce(longest.T + outward, 1, out=joined[-1, :-1])
    np.maximum(longest, np.add.outer(arriving, leaving), out=joined[:-1, :-1])
    cycles = (outward + arriving).tolist()
    greatest = max(cycles)
    return joined[-WINDOW:, -WINDOW:], greatest, cycles.index(greatest)
