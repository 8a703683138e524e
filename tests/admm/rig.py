"""Agents with closed-form problems, stepped through ADMM with no node around them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import Offer
from adjourn.admm.settings import Method, Settings
from adjourn.problems.base import Iterate, SharedVariable

X = SharedVariable("x")


def offer_of(**lists):
    return Offer(**{name: np.array(numbers, float) for name, numbers in lists.items()})


@dataclass(frozen=True)
class Bowl:
    """The sum of curvature / 2 * (x - center)^2 + slope * x, with x within bounds."""

    center: object = 0.0
    curvature: object = 1.0
    slope: object = 0.0
    least: object = -math.inf
    most: object = math.inf

    def solve(self, target, penalty):
        free = self.curvature * self.center - self.slope + penalty * target
        x = np.clip(free / (self.curvature + penalty), self.least, self.most)
        return Iterate(x, np.sum(self.curvature / 2 * (x - self.center) ** 2 + self.slope * x), x)


class Line:
    """Agents 0, 1, ... in a line, who all share one variable."""

    def __init__(self, bowls, kind=Consensus, method=Method.ACCELERATED, tolerance=1e-6, **fields):
        self.bowls = {str(place): bowl for place, bowl in enumerate(bowls)}
        self.neighbors = {
            agent: [other for other in self.bowls if abs(int(other) - int(agent)) == 1]
            for agent in self.bowls
        }
        self.sides = {
            agent: kind(
                Settings(method, tolerance), [replace(X, **fields)], dict.fromkeys(others, ("x",))
            )
            for agent, others in self.neighbors.items()
        }
        self.iterates, self.offers = {}, {}

    def solve(self, agent):
        self.iterates[agent] = self.bowls[agent].solve(*self.sides[agent].pose())
        self.offers[agent] = self.sides[agent].offer(self.iterates[agent])

    def heard(self, agent):
        return {other: self.offers[other][agent] for other in self.neighbors[agent]}

    def send(self, paused=()):
        for agent, side in self.sides.items():
            if agent in paused:
                self.offers[agent] = side.offer(None)
            else:
                self.solve(agent)

    def update(self):
        judged = [side.update(self.heard(agent)) for agent, side in self.sides.items()]
        return all(residuals.satisfied for residuals in judged)

    def step(self, paused=()):
        self.send(paused)
        return self.update()

    def run(self, limit=500):
        """The first round in which all are satisfied, if there is one."""
        return next((count for count in range(1, limit + 1) if self.step()), None)

    @property
    def values(self):
        return np.array([iterate.shared for iterate in self.iterates.values()])


def uneven_bowls(scale=1.0):
    """Their sum is least at x = 2.5."""
    return [Bowl(0.0, scale), Bowl(curvature=0.0, slope=2 * scale), Bowl(4.0, 3 * scale)]
