"""Small problems of a wanted kind, and what a solver would report of them."""

import cvxpy as cp

from benchmarks.known import describe
from benchmarks.known.central import signed_cost


def seed_with(trait, family=None, fits=lambda description: True):
    for description in map(describe, range(20_000)):
        wanted = trait in description.traits and family in (None, description.family)
        if wanted and description.agents <= 4 and fits(description):
            return description.seed
    raise LookupError(f"no {family} problem is {trait}")


def reported_at(case, values):
    """The objective that a solver would report, from the models as they are stated."""
    for name, agent in case.agents.items():
        for variable in agent.problem.variables():
            variable.value = values[name][variable.name()]
    total = sum(float(signed_cost(agent).value) for agent in case.agents.values())
    goals = [a.problem.objective for a in case.agents.values() if a.problem.objective.variables()]
    return -total if goals and all(isinstance(goal, cp.Maximize) for goal in goals) else total
