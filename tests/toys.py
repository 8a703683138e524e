"""Small problems with known answers, for tests of everything around the solver."""

import itertools
import random

import numpy as np

from adjourn.jobs.job import Job
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.base import Iterate, Scale, SharedVariable, Solution, SolveError


class Pull:
    """weight / 2 * (x - wish)^2. All agents agree on the weighted mean of their wishes."""

    variables = (SharedVariable("x"),)

    def __init__(self, wish, weight=1.0, fails=None):
        self.wish, self.weight, self.fails = wish, weight, fails

    @property
    def scale(self):
        ones = np.ones(self.variables[0].size)
        return Scale(self.wish * ones, ones, self.weight * ones)

    def solve(self, target, penalty, previous, price=0.0):
        penalty = penalty if isinstance(penalty, np.ndarray) else penalty.diagonal()
        count = previous.state[0] + 1 if previous else 1.0
        if self.fails and count == self.fails[0]:
            raise SolveError(self.fails[1], "as scripted")
        x = (self.weight * self.wish + price + penalty * target) / (self.weight + penalty)
        return Iterate(x, float(self.weight / 2 * (x[0] - self.wish) ** 2), np.array([count]))

    def read(self, iterate):
        return Solution({"x": iterate.shared[0], "solve": iterate.state[0]}, {})


def pull_job(problems, links=None):
    """On a line, unless links are given."""
    links = links or list(itertools.pairwise(problems))
    mean = weighted_mean(problems)
    best = sum(each.weight / 2 * (mean - each.wish) ** 2 for each in problems.values())
    return Job("pull", problems, dict.fromkeys(links, ("x",)), lambda: best)


def weighted_mean(problems):
    pulls = problems.values()
    return sum(p.weight * p.wish for p in pulls) / sum(p.weight for p in pulls)


def line_job(count=3):
    return pull_job({chr(ord("a") + i): Pull(float(i * i)) for i in range(count)})


def random_job(seed, most=6):
    dice = random.Random(seed)
    agents = [str(i) for i in range(dice.randint(2, most))]
    links = {(dice.choice(agents[:i]), agents[i]) for i in range(1, len(agents))}
    links |= {pair for pair in itertools.combinations(agents, 2) if dice.random() < 0.2}
    problems = {agent: Pull(dice.uniform(-5, 5), dice.uniform(0.5, 2)) for agent in agents}
    return pull_job(problems, sorted(links))


def layout_of(job, **choices):
    return lay_out(job, Options(**choices))
