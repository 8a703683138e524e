"""What a prox function shows of its model's scale, when there are no data to read it from.

As the penalty grows, the answer travels from the model's own optimum toward the target. The pull
that brings an entry halfway is a marginal cost of that entry, whatever the units are.
"""

import warnings
from contextlib import suppress

import numpy as np

from adjourn.problems.base import SolveError, Vector
from adjourn.problems.prox.oracle import Oracle

_PENALTIES = np.geomspace(1e-30, 1e30, 21)
# An entry that travels less than this share of its distance from the target shows only noise.
_LEAST_TRAVEL = 1e-3
_CLEARLY = 1e-6


def survey(oracle: Oracle, start: Vector) -> tuple[Vector, Vector]:
    """A center and the size of a price for each entry, or NaN."""
    center, price = _travel(oracle, start)
    # An entry that its cost holds against a limit travels only toward a target on the other side.
    known = np.where(np.isnan(center), start, center)
    for side in (1, -1):
        if np.isnan(price).any():
            _, found = _travel(oracle, known + side * np.maximum(1, _CLEARLY * np.abs(known)))
            price = np.where(np.isnan(price), found, price)
    return center, price


@np.errstate(all="ignore")
def _travel(oracle: Oracle, target: Vector) -> tuple[Vector, Vector]:
    tried = {}
    for penalty in _PENALTIES:
        with suppress(SolveError), warnings.catch_warnings(action="ignore"):
            tried[penalty] = oracle(target, np.full(target.size, penalty))
    nothing = np.full(target.size, np.nan)
    if len(tried) < 2:
        return nothing, nothing
    penalties = np.array(list(tried))[:, np.newaxis]
    away = np.array([answer.point for answer in tried.values()]) - target
    costs = np.array([answer.cost for answer in tried.values()])

    # Few solvers get all of these right, so each penalty takes the best answer that any has had.
    objectives = costs - costs.min() + penalties * (away * away).sum(axis=1) / 2
    beaten = objectives.min(axis=1) < (1 - _CLEARLY) * objectives.diagonal()
    best = np.where(beaten, objectives.argmin(axis=1), np.arange(costs.size))
    away, costs = away[best], costs[best]

    left, entries = np.abs(away - away[-1]), np.arange(target.size)
    pulls, halfway = penalties * np.abs(away), (left <= left[0] / 2).argmax(axis=0)
    price = np.sqrt(pulls[halfway - 1, entries] * pulls[halfway, entries])
    telling = (left[0] > _LEAST_TRAVEL * np.abs(away[0])) & (costs[-1] > costs[0]) & (price > 0)
    at_rest = np.abs(away[0] - away[1]) <= _LEAST_TRAVEL * np.abs(away[0])
    center = np.where(at_rest & (costs[-1] > costs[0]), target + away[0], np.nan)
    return center, np.where(telling, price, np.nan)
