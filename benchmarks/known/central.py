"""The agents' problems as one, for cvxpy alone. It can be trusted only in plain units."""

import math
from collections.abc import Mapping
from typing import Any

import cvxpy as cp

import adjourn
from benchmarks.known.case import shared_variables


def signed_cost(agent: adjourn.Agent) -> Any:
    objective = agent.problem.objective
    return -objective.expr if isinstance(objective, cp.Maximize) else objective.expr


def in_one_piece(agents: Mapping[str, adjourn.Agent]) -> cp.Problem:
    constraints = [each for agent in agents.values() for each in agent.problem.constraints]
    first: dict[str, cp.Variable] = {}
    for agent in agents.values():
        for variable in shared_variables(agent):
            if first.setdefault(variable.name(), variable) is not variable:
                constraints.append(variable == first[variable.name()])
    return cp.Problem(cp.Minimize(sum(map(signed_cost, agents.values()))), constraints)


def solve(problem: cp.Problem) -> tuple[str, float]:
    """The status, in Adjourn's words, and the optimum or NaN."""
    problem.solve(solver=cp.HIGHS if problem.is_lp() else cp.CLARABEL)
    if problem.status == cp.OPTIMAL:
        return "converged", float(problem.value)
    return problem.status, math.nan
