"""The whole grid solved in one piece, to compare a distributed run with."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from adjourn.grid.case import Bus, Case
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.split import split
from adjourn.grid.models.varying import split_varying
from adjourn.grid.network import Mask
from adjourn.grid.results import GridResult, assemble

_AGENT = "central"


def solve_central(case: Case, formulation: Formulation) -> tuple[float, GridResult]:
    """The cost in $/h and the solution, with every bus in the area "central".

    Raises SolveError if there is no solution.
    """
    problem = split(case, _one_area(case), formulation)[_AGENT]
    iterate = problem.solve(np.empty(0), np.empty(0), None)
    return iterate.cost, assemble({_AGENT: problem.read(iterate)})


def central_costs(
    case: Case, formulation: Formulation, named: Mapping[str, Mask] | None = None
) -> Callable[[Mapping[str, float]], float]:
    """The cost for any inputs. The grid is compiled at the first call, and each solve is cold."""
    problem = cache(lambda: split_varying(case, _one_area(case), formulation, named=named)[_AGENT])
    return lambda values: problem().at(values).solve(np.empty(0), np.empty(0), None).cost


def _one_area(case: Case) -> dict[int, str]:
    return dict.fromkeys(case.bus[:, Bus.ID].astype(int).tolist(), _AGENT)
