"""A quicker way to close small gaps, at the price of a second solve each round.

Near the answer of a linear program, the forecast's offers circle it and close in slowly. One trial
solve shows which of the agent's moves would shrink its gaps, rather than turn them. Taking only
that move is gradient descent on the squared gaps, and with Polyak's momentum it gains digits twice
as fast. But it cannot cross a kink or a straight stretch, so the forecast has its share until the
gaps have fallen, and all of it whenever they stop falling.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import PRICES, VALUES, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.problems.base import Iterate, LocalProblem, SolveError

# The slope is the share of the gaps that the agent can close. Between these two, descent takes over
# from the forecast; and between the second two once the gaps have fallen by this factor.
_STEEP, _GENTLE, _FALLEN = (0.4, 0.6), (0.1, 0.3), 30.0
# A cold run first has far to go, and is taken to be near once its gaps have fallen by this factor.
_NEAR = 10.0
# Gaps must halve in this many rounds, so a run either converges or is left to the forecast.
_PATIENCE = 15
# A move's curvature is 0 on a face of a linear program, and 1 where the cost's equals the penalty.
# Where costs are curved, the forecast is the quicker.
_MOST_CURVED = 1e-5
# Kinks look curved too, so one flat move counts for this many rounds.
_TRUSTED_ROUNDS = 8
# Of the longest stable step. The last few percent would leave the fastest swing undamped.
_STEP = 0.95
_FADING = 0.4
_TRIAL: Pair = np.array([[-1.0], [1.0]])


@dataclass(frozen=True, slots=True)
class Steered(Iterate):
    expected: Pair
    """What the solve was posed with, from which its prices follow."""
    closable: float
    """For `Descent.closable`."""


@dataclass(frozen=True, slots=True)
class Steering:
    """A solve whose target depends on a trial solve before it."""

    links: Links
    metric: Metric
    forecast: Pair
    mine: Pair
    gaps: Pair
    move: Pair
    """The last one of `mine`."""
    slopes: tuple[float, float]
    size: float
    closable: float
    """The faded sums of `Descent`; this one lacks the last round."""

    def run(self, problem: LocalProblem, previous: Iterate | None) -> Iterate:
        try:
            trial = self.metric.pose(self.mine + _TRIAL * self.gaps).run(problem, previous)
        except SolveError:
            expected, closable = self.forecast, self.closable
        else:
            expected, closable = self._aim(trial)
        found = self.metric.pose(expected).run(problem, previous)
        return Steered(found.shared, found.cost, found.state, expected, closable)

    def _aim(self, trial: Iterate) -> tuple[Pair, float]:
        yielded = self.mine[VALUES] - trial.shared[self.links.entry]
        gradient = np.array((yielded, self.gaps[PRICES]))
        white = self.metric.whiten(gradient[np.newaxis])[0].sum(axis=0)
        closable = self.closable + float(white @ white)
        slope = math.sqrt(closable / self.size) if closable < self.size else 1.0
        # The momentum must suit the slowest swing, which is gentler than the gaps at large.
        gentlest = slope * max(slope, 0.5)
        rate = (1 - gentlest) / (1 + gentlest)
        descent = self.mine + rate**2 * self.move - _STEP * (1 + rate) ** 2 / 2 * gradient
        share = float(np.interp(slope, self.slopes, (0, 1)))
        return self.forecast + share * (descent - self.forecast), closable


class Descent:
    def __init__(self, links: Links, diameter: int) -> None:
        self._links, self._diameter = links, diameter
        self._last: Pair | None = None
        """The last offer, its gaps, and the move to it."""
        self.active = False
        self._flat_until = 0
        self._size = self._peak = 0.0
        """Of the squared gaps, as a fading sum."""
        self.closable = 0.0
        """The part of that which trials found. Offers do not show it, so a journal must."""
        self._mark, self._marked = math.inf, 0
        """The squared size to which the gaps have last halved, and the round."""

    @property
    def has_been_flat(self) -> bool:
        return self._flat_until > 0

    def learn(
        self, step: int, mine: Pair, wanted: Pair, metric: Metric, *, usable: bool, warm: bool
    ) -> None:
        gaps, move = mine - wanted, mine - (mine if self._last is None else self._last[0])
        size, moved = metric.sizes(gaps, move).sum(axis=1).tolist()
        before, self._size = self._size, _FADING * self._size + size
        self._peak = max(self._peak, self._size)
        near = warm or self._size * _NEAR**2 < self._peak
        # A change in the data may take this long to arrive.
        if near and (step <= self._diameter + 1 or self._size < self._mark / 4):
            self._mark, self._marked = self._size, step
        if 2 * abs(float(move[VALUES] @ move[PRICES])) < _MOST_CURVED * moved:
            self._flat_until = step + _TRUSTED_ROUNDS
        promising = step <= self._flat_until and step - self._marked <= _PATIENCE
        self.active = usable and near and promising
        self._last = np.array((mine, gaps, move)) if usable else None
        # Without a trial, the slope is taken to be as it was.
        self.closable *= _FADING if self.active else self._size / (before or math.inf)

    def pose(self, metric: Metric, forecast: Pair) -> Steering | None:
        if self._last is None or not self.active:
            return None
        mine, gaps, move = self._last
        slopes = _GENTLE if self._size * _FALLEN**2 <= self._peak else _STEEP
        return Steering(
            self._links, metric, forecast, mine, gaps, move, slopes, self._size, self.closable
        )

    def snapshot(self) -> dict[str, Any]:
        rounds = [self._marked, self._flat_until]
        sizes = [self._size, self._peak, self.closable, self._mark]
        return {"last": self._last, "sizes": sizes, "rounds": rounds, "active": self.active}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._last, self.active = snapshot["last"], snapshot["active"]
        self._marked, self._flat_until = snapshot["rounds"]
        self._size, self._peak, self.closable, self._mark = snapshot["sizes"]
