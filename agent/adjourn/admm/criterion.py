"""The local criterion: copies agree, and their marginal prices cancel.

Each offer is a point and a subgradient of its sender's cost. Offers that pass on every link
therefore meet the optimality conditions of the whole problem, whatever produced them.
"""

from dataclasses import dataclass

import numpy as np

from adjourn.admm.links import Links, Side

_LINES = 3


@dataclass(frozen=True, slots=True)
class Residuals:
    """An agent's worst, in units of `Settings.tolerance`."""

    mismatch: float
    price_mismatch: float
    satisfied: bool


class Criterion:
    def __init__(self, links: Links, tolerance: float) -> None:
        self._links = links
        self._tolerance = tolerance
        self._value_weight = links.each(lambda variable: 1 / variable.tolerance)
        self._price_weight = links.each(lambda variable: 1 / variable.price_tolerance)

    def judge(self, mine: Side, theirs: Side) -> Residuals:
        gaps = np.abs(mine.values - theirs.values) * self._value_weight
        price_gaps = np.abs(mine.prices + theirs.prices) * self._price_weight
        mismatch, price_mismatch = float(gaps.max(initial=0)), float(price_gaps.max(initial=0))
        satisfied = mismatch <= self._tolerance and price_mismatch <= self._tolerance
        return Residuals(mismatch, price_mismatch, satisfied)

    def disagreements(self, mine: Side, theirs: Side) -> list[str]:
        """The worst slots that fail, values before prices."""
        lines = []
        for verb, gaps, weight in (
            ("differs", np.abs(mine.values - theirs.values), self._value_weight),
            ("prices differ", np.abs(mine.prices + theirs.prices), self._price_weight),
        ):
            excess = gaps * weight
            lines += [
                f"{self._links.describe(slot)}: {verb} by {gaps[slot]:.3g}"
                for slot in np.argsort(-excess, kind="stable")[:_LINES]
                if excess[slot] > self._tolerance
            ]
        return lines[:_LINES]
