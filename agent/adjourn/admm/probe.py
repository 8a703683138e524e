"""Putting a direction to the test of an agent's own problem, by solving far along it."""

import math
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from adjourn.admm.links import Links, Pair
from adjourn.admm.metric import Metric
from adjourn.problems.base import Iterate, LocalProblem, SolveError

# How many times higher a probe puts the prices.
_HIGHER = 1e6
# How many spreads out it follows the values, to pass limits that are merely loose. That is at
# least this many times the direction. It goes in two legs, as the first mends the direction.
_HORIZON, _LEAST_FURTHER = 1e13, 1e3
_DEVIATION = 1e-3
_LASTING_GAIN = 10.0


class Evidence(IntFlag):
    """What an agent has found. admm.proto has the same bits."""

    NONE = 0
    IMMOVABLE = 1
    """No price along the direction moves its values."""
    STRAIGHT = 2
    """Its values can go on along the direction for ever, at the same prices."""
    FREE = 4
    """They can go on, and its cost does not rise."""
    GAINING = 8
    """They can go on, and its cost keeps falling, if only like a logarithm."""


@dataclass(frozen=True, slots=True)
class Probe:
    links: Links
    metric: Metric
    mine: Pair
    direction: Pair
    """Of values or of prices; its other row is zero."""
    speed: float
    """The direction, in spreads."""
    allowance: float
    """How much the agent may give way, in units of cost."""

    def run(self, problem: LocalProblem, previous: Iterate | None) -> Evidence:
        """A solve that fails shows nothing."""
        try:
            if self.direction[0].any():
                return self._follow(problem, previous)
            moved, _ = self._solve(problem, previous, _HIGHER * self.direction)
        except SolveError:
            return Evidence.NONE
        return Evidence.IMMOVABLE if self._holds(self.direction, moved) else Evidence.NONE

    def _follow(self, problem: LocalProblem, previous: Iterate | None) -> Evidence:
        direction, straight, costs = self.direction, True, []
        furthest = max(_HORIZON / self.speed, _LEAST_FURTHER)
        for further in (math.sqrt(furthest), furthest):
            moved, cost = self._solve(problem, previous, further * direction)
            followed = moved * ((1 / further,), (0,))
            straight &= self._holds(direction, moved)
            wanted, missed = self.metric.sizes(direction, followed - direction).sum(axis=1)
            if not missed <= _DEVIATION**2 * wanted:
                return Evidence.NONE
            direction = followed
            costs.append(cost)
        found = Evidence.STRAIGHT if straight else Evidence.NONE
        if costs[1] <= costs[0] + self.allowance:
            found |= Evidence.FREE
        if costs[1] < costs[0] - _LASTING_GAIN * self.allowance:
            found |= Evidence.GAINING
        return found

    def _solve(
        self, problem: LocalProblem, previous: Iterate | None, step: Pair
    ) -> tuple[Pair, float]:
        """How the agent's offer moves when what it expects moves by this step, and its cost."""
        expected = self.mine + step
        answer = self.metric.pose(expected).run(problem, previous)
        values = answer.shared[self.links.entry]
        return np.array((values, self.metric.prices(expected, values))) - self.mine, answer.cost

    def _holds(self, direction: Pair, moved: Pair) -> bool:
        return bool(abs(np.vdot(direction[::-1], moved)) <= self.allowance)
