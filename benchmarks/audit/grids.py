"""PGLib's grids at random loads, and schedules that an attacker could steer them to."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.grid.case import Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import load_case
from adjourn.jobs.from_grid import case_job
from adjourn.jobs.job import Job
from benchmarks.warm import job_at

CASES = {
    14: ("pglib_opf_case14_ieee", 3),
    30: ("pglib_opf_case30_as", 3),
    118: ("pglib_opf_case118_ieee", 3),
    240: ("pglib_opf_case240_pserc", None),
}
Schedule = Mapping[str, float]


@functools.cache
def _job(buses: int, model: str) -> Job:
    case, areas = CASES[buses]
    grid = load_case(case)
    if buses == 14:
        # Its only two generators are neighbors, so no schedule of ties could raise the cost.
        # Here its three condensers generate too, and all five costs are curved.
        gen, cost = grid.gen.copy(), grid.gencost.copy()
        gen[2:, Gen.PMAX] = 100.0
        cost[:, 4:6] = [[0.04, 20], [0.25, 20], [0.01, 40], [0.02, 36], [0.03, 34]]
        grid = replace(grid, gen=gen, gencost=cost)
    return case_job(grid, partition(grid, areas, None), Formulation(model), series=True)


def loaded(buses: int, dice: np.random.Generator, model: str = "dc", swing: float = 0.15) -> Job:
    """Each area has between 1 - `swing` and all of the load in the file."""
    job = _job(buses, model)
    loads = {
        name: first * (1 - swing * dice.random())
        for inputs in job.inputs.values()
        for name, first in (inputs or {}).items()
        if name.startswith("area") and name.endswith(" load")
    }
    return job_at(job, loads)


def schedules(
    job: Job, agreed: Schedule, dice: np.random.Generator
) -> Iterator[tuple[str, Schedule, float]]:
    """Random agents, each with values of its ties that all areas can meet, and their extra cost.

    They are the optimum with a random bonus on each of its flows, from a central solve.
    """
    shared = {name: cp.Variable() for name in agreed}
    costs, constraints = [], []
    for problem in job.problems.values():
        program = vars(problem)["program"]
        x, zero = cp.Variable(program.linear.size), program.cones.zero
        slack = program.limits - program.rows @ x
        own = cp.hstack([shared[each.name] for each in problem.variables])
        constraints += [slack[:zero] == 0, slack[zero:] >= 0, x[: program.shared_size] == own]
        curved = cp.quad_form(x, program.quadratic, assume_PSD=True) / 2
        costs.append(program.linear @ x + program.offset + (curved if program.quadratic.nnz else 0))
    flows = [it for each in job.problems.values() for it in each.variables if it.kind == "flow"]
    price = np.mean([it.price for it in flows if it.price])
    cost: Any = sum(costs)
    # HiGHS's QP method can cycle for ever.
    solver = cp.HIGHS if cost.is_affine() else cp.CLARABEL
    least = cp.Problem(cp.Minimize(cost), constraints).solve(solver)
    while True:
        agent = str(dice.choice(list(job.problems)))
        mine = job.problems[agent].variables
        # Angles are free to turn all together.
        turn = sum(shared[it.name] - agreed[it.name] for it in mine if it.kind == "angle")
        bonus = sum(
            10 * dice.normal() * price * shared[it.name] for it in mine if it.kind == "flow"
        )
        cp.Problem(cp.Minimize(cost - bonus), [*constraints, turn == 0]).solve(solver)
        yield agent, {it.name: float(shared[it.name].value) for it in mine}, cost.value / least - 1
