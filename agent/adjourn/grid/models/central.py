"""The whole grid solved in one piece, to compare a distributed run with."""

import numpy as np

from adjourn.grid.case import Bus, Case
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.split import split
from adjourn.grid.results import GridResult, assemble

_AGENT = "central"


def solve_central(case: Case, formulation: Formulation) -> tuple[float, GridResult]:
    """The cost in $/h and the solution, with every bus in the area "central".

    Raises SolveError if there is no solution.
    """
    everything = dict.fromkeys(case.bus[:, Bus.ID].astype(int).tolist(), _AGENT)
    problem = split(case, everything, formulation)[_AGENT]
    iterate = problem.solve(np.empty(0), np.empty(0), None)
    return iterate.cost, assemble({_AGENT: problem.read(iterate)})
