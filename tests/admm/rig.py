"""Agents with closed-form problems, stepped through ADMM with no node around them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import Offer
from adjourn.admm.settings import Method, Settings
from adjourn.problems.base import Iterate, Scale, SharedVariable

X = SharedVariable("x")
NAN = math.nan


def offer_of(**lists):
    return Offer(**{name: np.array(numbers, float) for name, numbers in lists.items()})


def scale_of(center=0.0, spread=1.0, price=1.0, size=1, **others):
    return Scale(*(np.full(size, each, float) for each in (center, spread, price)), **others)


@dataclass(frozen=True)
class Bowl:
    """curvature / 2 * (x - center)^2 + slope * x, of one scalar within bounds."""

    center: float = 0.0
    curvature: float = 1.0
    slope: float = 0.0
    least: float = -math.inf
    most: float = math.inf
    suggests: tuple = (0.0, 1.0, 1.0)
    variables: tuple = (X,)

    @property
    def scale(self):
        return scale_of(*self.suggests)

    def solve(self, target, penalty, previous=None, price=0.0):
        free = self.curvature * self.center - self.slope + price + penalty * target
        x = np.clip(free / (self.curvature + penalty), self.least, self.most)
        return Iterate(x, np.sum(self.curvature / 2 * (x - self.center) ** 2 + self.slope * x), x)


@dataclass(frozen=True)
class Quadratic:
    """A least-squares fit: |features (x - center)|^2 / 2."""

    features: np.ndarray
    center: np.ndarray

    @property
    def hessian(self):
        return self.features.T @ self.features

    @property
    def variables(self):
        return (replace(X, shape=self.center.shape),)

    @property
    def scale(self):
        return scale_of(size=self.center.size)

    def solve(self, target, penalty, previous=None, price=0.0):
        penalty = np.diag(penalty) if isinstance(penalty, np.ndarray) else penalty.toarray()
        slope = self.features.T @ (self.features @ (target - self.center))
        x = target - np.linalg.solve(self.hessian + penalty, slope - price)
        return Iterate(x, np.sum((self.features @ (x - self.center)) ** 2) / 2, x)


class Line:
    """Agents 0, 1, ... in a line, who all share one variable."""

    def __init__(self, problems, kind=Consensus, method=Method.ACCELERATED, tolerance=1e-4):
        self.problems = {str(place): problem for place, problem in enumerate(problems)}
        self.neighbors = {
            agent: [other for other in self.problems if abs(int(other) - int(agent)) == 1]
            for agent in self.problems
        }
        self.sides = {
            agent: kind(
                Settings(method, tolerance),
                self.problems[agent],
                dict.fromkeys(others, ("x",)),
                len(problems) - 1,
            )
            for agent, others in self.neighbors.items()
        }
        self.iterates, self.offers, self.residuals = {}, {}, {}

    def solve(self, agent):
        side, problem = self.sides[agent], self.problems[agent]
        self.iterates[agent] = side.pose().run(problem, None)
        found = sum(probe.run(problem, None) for probe in side.probes)
        self.offers[agent] = side.offer(self.iterates[agent], found)

    def heard(self, agent):
        return {other: self.offers[other][agent] for other in self.neighbors[agent]}

    def send(self, paused=()):
        for agent, side in self.sides.items():
            if agent in paused:
                self.offers[agent] = side.offer(None)
            else:
                self.solve(agent)

    def judge(self):
        for agent, side in self.sides.items():
            cost = self.iterates[agent].cost
            self.residuals[agent] = side.judge(self.offers[agent], self.heard(agent), cost)
        return all(residuals.satisfied for residuals in self.residuals.values())

    def step(self, paused=()):
        self.send(paused)
        return self.judge()

    def run(self, limit=500):
        """The first round in which all are satisfied, if there is one."""
        return next((count for count in range(1, limit + 1) if self.step()), None)

    @property
    def values(self):
        return np.array([iterate.shared for iterate in self.iterates.values()])


def uneven_bowls(scale=1.0):
    """Their sum is least at x = 2.5. What they suggest does not follow `scale`."""
    return [Bowl(0.0, scale), Bowl(curvature=0.0, slope=2 * scale), Bowl(4.0, 3 * scale)]


def correlated_pair(size=4, condition=1e8):
    """Two problems whose entries are nearly dependent, and their common optimum."""
    rng = np.random.default_rng(0)
    mixing = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.geomspace(1, condition**-0.5, size)
    roots = [mixing @ rng.normal(size=(size, 2 * size)) for _ in range(2)]
    pair = [Quadratic(r.T, np.linalg.solve(mixing.T, rng.normal(size=size))) for r in roots]
    pull = sum(each.hessian @ each.center for each in pair)
    return pair, np.linalg.solve(sum(each.hessian for each in pair), pull)
