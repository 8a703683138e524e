"""Solving every area once, against cvxpy with parameters, on the targets of a real run.

python -m benchmarks.solves [CASE] [--areas N]
"""

import argparse
import dataclasses
import time
from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from adjourn.grid.formulation import Formulation
from adjourn.grid.models.split import area_models
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.jobs.from_grid import grid_job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.base import Iterate, LocalProblem, Penalty, Scale, Solution, Vector
from adjourn.problems.model import Model, compile_model

Round = Mapping[str, tuple[Vector, Penalty]]

# cvxpy takes the same time in every round, so it is timed on a sample of them.
SAMPLED_ROUNDS = 20
REPEATS = 3


class Recorded:
    """A local problem that notes each penalty, and each target with the price put into it."""

    def __init__(self, problem: LocalProblem) -> None:
        self.variables = problem.variables
        self.posed: list[tuple[Vector, Penalty]] = []
        self._problem = problem

    @property
    def scale(self) -> Scale:
        return self._problem.scale

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Vector
    ) -> Iterate:
        # A matrix is never changed in place, and the solver knows it again by its identity.
        kept = penalty.copy() if isinstance(penalty, np.ndarray) else penalty
        self.posed.append((target + np.linalg.solve(dense(penalty), price), kept))
        return self._problem.solve(target, penalty, previous, price)

    def read(self, iterate: Iterate) -> Solution:
        return self._problem.read(iterate)


class Parameterized:
    """The same solve as a cvxpy user would write it: compiled once, with the same solver."""

    def __init__(self, model: Model, *, diagonal: bool) -> None:
        shared = cp.hstack([cp.vec(it, order="C") for _, it in model.shared])
        self._root = cp.Parameter(shared.size if diagonal else (shared.size, shared.size))
        self._center = cp.Parameter(shared.size)
        weighted = cp.multiply(self._root, shared) if diagonal else self._root @ shared
        pull = cp.sum_squares(weighted - self._center) / 2
        self._problem = model.problem + cp.Problem(cp.Minimize(pull))

    def solve(self, target: Vector, penalty: Penalty) -> float:
        """The cost with the penalty."""
        root = np.linalg.cholesky(dense(penalty)).T
        self._root.value = root if self._root.ndim == 2 else root.diagonal()
        self._center.value = root @ target
        return float(self._problem.solve(cp.PIQP))


def dense(penalty: Penalty) -> Vector:
    return np.diag(penalty) if isinstance(penalty, np.ndarray) else np.asarray(penalty.toarray())


def record(case: str, areas: int | None) -> list[Round]:
    job = grid_job(case, areas=areas)
    problems = {agent: Recorded(problem) for agent, problem in job.problems.items()}
    job = dataclasses.replace(job, problems=problems)
    run_in_memory(job, lay_out(job, Options()))
    by_round = zip(*(problem.posed for problem in problems.values()), strict=False)
    return [dict(zip(problems, posed, strict=True)) for posed in by_round]


def time_direct(models: Mapping[str, Model], rounds: Sequence[Round]) -> tuple[Vector, Vector]:
    """Each round's CPU seconds and its cost with the penalty, from a cold start."""
    problems = {agent: compile_model(model) for agent, model in models.items()}
    iterates = dict.fromkeys(problems)
    seconds, costs = np.zeros((2, len(rounds)))
    for index, posed in enumerate(rounds):
        started = time.process_time()
        for agent, problem in problems.items():
            iterates[agent] = problem.solve(*posed[agent], iterates[agent])
        seconds[index] = time.process_time() - started
        for agent, iterate in iterates.items():
            target, penalty = posed[agent]
            away = iterate.shared - target
            costs[index] += iterate.cost + away @ dense(penalty) @ away / 2
    return seconds, costs


def time_cvxpy(
    problems: Mapping[str, Parameterized], rounds: Sequence[Round]
) -> tuple[float, Vector]:
    """The mean CPU seconds of a round, and each round's cost with the penalty."""
    started = time.process_time()
    costs = [sum(it.solve(*posed[agent]) for agent, it in problems.items()) for posed in rounds]
    return (time.process_time() - started) / len(rounds), np.array(costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default=DEMO_CASE)
    parser.add_argument("--areas", type=int)
    arguments = parser.parse_args()
    grid = load_case(arguments.case)
    models = area_models(grid, partition(grid, arguments.areas, None).area_of, Formulation.DC)
    models = {agent: model for agent, model in models.items() if model.shared}
    rounds = record(arguments.case, arguments.areas)
    sample = slice(None, None, max(1, len(rounds) // SAMPLED_ROUNDS))
    diagonal = not any(np.triu(dense(it), 1).any() for posed in rounds for _, it in posed.values())
    parameterized = {agent: Parameterized(it, diagonal=diagonal) for agent, it in models.items()}
    time_cvxpy(parameterized, rounds[:1])  # cvxpy compiles in its first solve.

    trials = [
        (time_direct(models, rounds), time_cvxpy(parameterized, rounds[sample]))
        for _ in range(REPEATS)
    ]
    seconds, costs = min((direct for direct, _ in trials), key=lambda trial: trial[0].sum())
    baseline, their_costs = min((theirs for _, theirs in trials), key=lambda trial: trial[0])
    print(
        f"| Solving the {len(models)} areas once | Adjourn | cvxpy with parameters | Times faster |"
    )
    print("|---|---|---|---|")
    for label, ours in (
        (f"Mean of a run's {len(rounds)} solves, trials included", seconds.mean()),
        ("Median solve", np.median(seconds)),
        ("First solve, from nothing", seconds[0]),
    ):
        print(
            f"| {label} | {ours * 1e3:.2f} ms | {baseline * 1e3:.1f} ms | {baseline / ours:.1f} |"
        )
    print(f"\nThe costs differ by at most {np.abs(costs[sample] / their_costs - 1).max():.0e}.")


if __name__ == "__main__":
    main()
