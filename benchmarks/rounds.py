"""Rounds to a solution, against plain ADMM and against published counts.

python -m benchmarks.rounds
"""

import argparse
import dataclasses
import math
import statistics
from collections import defaultdict

import numpy as np

from adjourn.admm.settings import Method
from adjourn.grid.case import Branch
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.jobs.from_grid import grid_job
from adjourn.problems.base import Iterate, LocalProblem, Penalty, Price, Solution, Vector
from adjourn.termination.protocol import Mode
from benchmarks.pglib import published
from benchmarks.sweep import price_error, solve

# PowerModelsADA's iterations under DC power flow, by its best method and penalty for each case.
PUBLISHED = {
    "case24_ieee_rts": 60,
    "case39_epri": 64,
    "case73_ieee_rts": 55,
    "case179_goc": 27,
    "case588_sdet": 655,
}


class Watched:
    """A local problem that keeps each round's iterate, and no trial's."""

    def __init__(self, problem: LocalProblem) -> None:
        self.variables, self.scale = problem.variables, problem.scale
        self.iterates: list[Iterate] = []
        self._problem = problem
        self._previous: Iterate | None = None

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        if self.iterates and previous is self._previous:
            self.iterates.pop()
        self._previous = previous
        self.iterates.append(self._problem.solve(target, penalty, previous, price))
        return self.iterates[-1]

    def read(self, iterate: Iterate) -> Solution:
        return self._problem.read(iterate)


def rounds_to_published_test(name: str) -> int:
    """The first round with the cost within 1% and all copies within 0.01 of their averages.

    The 2-norm is over the whole grid: both areas' copies of each tie's two end angles, in radians,
    and of its flow in either direction, in per unit.
    """
    job = grid_job(name, Formulation.DC_PGLIB)
    watched = {agent: Watched(problem) for agent, problem in job.problems.items()}
    last = solve(dataclasses.replace(job, problems=watched)).solution_round
    copies = defaultdict(list)
    for problem in watched.values():
        history = np.array([iterate.shared for iterate in problem.iterates[:last]])
        for variable, column in zip(problem.variables, history.T, strict=True):
            copies[variable.name].append(column)
    distance = {variable: (one - other) / 2 for variable, (one, other) in copies.items()}

    squares = np.zeros(last)
    for row, branch in enumerate(load_case(name).branch, 1):
        if (flow := distance.get(f"branch {row} flow")) is not None:
            middle = distance[f"branch {row} angle"]
            half = flow * (branch[Branch.R] ** 2 + branch[Branch.X] ** 2) / branch[Branch.X] / 2
            squares += 2 * (2 * flow**2 + (middle + half) ** 2 + (middle - half) ** 2)
    cost = np.sum([[it.cost for it in each.iterates[:last]] for each in watched.values()], axis=0)
    passed = (np.sqrt(squares) < 0.01) & (np.abs(cost / published(name).dc - 1) < 0.01)
    return int(np.flatnonzero(passed)[0]) + 1


def _demo_table(limit: int) -> None:
    job = grid_job(DEMO_CASE)
    cost, central = solve_central(load_case(DEMO_CASE), Formulation.DC)
    prices = {bus.id: bus.lmp for bus in central.buses}
    # Under `certified`, the solution round is the first in which every agent is satisfied.
    plain = solve(job, method=Method.TEXTBOOK, termination=Mode.CERTIFIED, max_rounds=limit)
    baseline = plain.solution_round or math.inf
    runs = {"`textbook`, `certified`": plain} | {
        f"`accelerated`, `{mode}`": solve(job, termination=mode)
        for mode in (Mode.CERTIFIED, Mode.FAULT_TOLERANT, Mode.BASIC)
    }
    print(
        "| 240 buses | Status | Solution round | Over `textbook` | Cost error | Ties, MW "
        "| Prices, $/MWh |\n|---|---|---|---|---|---|---|"
    )
    for label, run in runs.items():
        rounds = run.solution_round or run.stop_round
        print(
            f"| {label} | {run.status} | {rounds} | {rounds / baseline:.2f} "
            f"| {abs(run.objective / cost - 1):.0e} | {run.max_mismatch_mw:.2g} "
            f"| {price_error(run, prices):.2g} |",
            flush=True,
        )


def _published_table() -> None:
    print("\n| Case | Rounds | PowerModelsADA's best | Ratio |\n|---|---|---|---|")
    ours = {name: rounds_to_published_test(name) for name in PUBLISHED}
    rows = [(name, ours[name], theirs) for name, theirs in PUBLISHED.items()]
    means = (statistics.geometric_mean(each.values()) for each in (ours, PUBLISHED))
    for name, rounds, theirs in (*rows, ("Geometric mean", *means)):
        print(f"| {name} | {rounds:.0f} | {theirs:.0f} | {rounds / theirs:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description="Count rounds to a solution.")
    parser.add_argument("--max-rounds", type=int, default=20_000, help="of the textbook run")
    _demo_table(parser.parse_args().max_rounds)
    _published_table()


if __name__ == "__main__":
    main()
