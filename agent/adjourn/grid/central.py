"""The whole grid solved in one piece, to compare a distributed run with."""

import cvxpy as cp
import numpy as np

from adjourn.grid.case import Bus, Case
from adjourn.grid.formulation import Formulation
from adjourn.grid.results import GridResult, assemble
from adjourn.grid.split import area_models
from adjourn.problems.base import Solution, SolveError
from adjourn.problems.model import Model
from adjourn.status import Status

_AGENT = "central"


def solve_central(case: Case, formulation: Formulation) -> tuple[float, GridResult]:
    """The cost in $/h and the solution, with every bus in the area "central"."""
    everything = dict.fromkeys(case.bus[:, Bus.ID].astype(int).tolist(), _AGENT)
    cost, solution = _solve_convex(area_models(case, everything, formulation)[_AGENT])
    return cost, assemble({_AGENT: solution})


def _solve_convex(model: Model) -> tuple[float, Solution]:
    """Solve with cvxpy itself, so that the comparison also checks the agents' compiled form."""
    problem = model.problem
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise SolveError(Status.SOLVER_FAILED, f"the central solve failed: {error}") from None
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        raise SolveError(Status.INFEASIBLE, "no dispatch meets the load within the grid's limits")
    if problem.status != cp.OPTIMAL:
        raise SolveError(Status.SOLVER_FAILED, f"the central solve ended as {problem.status}")
    values = {
        name: np.asarray(output.value if isinstance(output, cp.Expression) else output)
        for name, output in model.outputs.items()
    }
    duals = {name: np.asarray(constraint.dual_value) for name, constraint in model.duals.items()}
    return float(problem.value), Solution(values, duals)
