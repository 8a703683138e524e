"""Each area absent in turn, with its stand-in, against a central solve with its dispatch held.

python -m benchmarks.absent [--case CASE] [--moves 0.5 3] [--areas ID ...]
"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adjourn import stand_ins
from adjourn.grid.case import Bus, Case
from adjourn.grid.formulation import Formulation
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.jobs.from_grid import case_job
from adjourn.jobs.job import Job
from adjourn.node.result import AgentResult
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.base import LocalProblem
from adjourn.simulation.network import MemoryNetwork
from adjourn.status import Status
from benchmarks.plain_dc import dc_problem, least_cost
from benchmarks.rounds import Watched
from benchmarks.sweep import ALLOWED_ERROR

MAX_ROUNDS = 1500


@dataclass(frozen=True)
class Absence:
    agent: str
    move: float
    """Of the other areas' load, in percent."""
    status: Status
    rounds: int
    cost: float
    expected: float
    """The other areas' cost. Infinite if they have no solution."""
    size: int
    seconds: float
    """Of CPU, to make the stand-in once its network is known."""

    @property
    def error(self) -> float:
        if math.isinf(self.expected):
            return 0.0 if self.status is Status.INFEASIBLE else math.inf
        return abs(self.cost / self.expected - 1) if self.status is Status.CONVERGED else math.inf


def run(job: Job, replaced: Mapping[str, LocalProblem]) -> dict[str, AgentResult]:
    specs = lay_out(job, Options.checked(max_rounds=MAX_ROUNDS)).specs
    problems: Any = {**job.problems, **replaced}
    return MemoryNetwork(specs, problems).run()


def agreed(job: Job) -> dict[str, tuple[AgentResult, Any]]:
    """Each agent's result, and its iterate of the solution round."""
    problems: Any = job.problems
    watched = {agent: Watched(problem) for agent, problem in problems.items()}
    results = run(job, watched)
    if not all(it.status is Status.CONVERGED for it in results.values()):
        raise SystemExit(f"{job.name} does not converge with all its agents")
    return {
        agent: (it, watched[agent].iterates[it.iterate_round - 1]) for agent, it in results.items()
    }


def absences(case: Case, moves: Sequence[float], agents: Sequence[str] = ()) -> Iterator[Absence]:
    parts = partition(case)
    job = case_job(case, parts, Formulation.DC)
    area = np.array([parts.area_of.get(int(bus), "") for bus in case.bus[:, Bus.ID]])
    before = agreed(job)
    for move in moves:
        grown = case_job(_grown(case, area != "", move), parts, Formulation.DC)
        for agent in agents or job.problems:
            (result, iterate), problem = before[agent], job.problems[agent]
            stand_ins.make(problem, problem, iterate)
            started = time.process_time()
            data = stand_ins.make(problem, problem, iterate)
            seconds = time.process_time() - started
            results = run(grown, {agent: stand_ins.load(data)}).values()
            ended = next((it for it in results if it.status is not Status.CONVERGED), None)
            yield Absence(
                agent,
                move,
                ended.status if ended else Status.CONVERGED,
                max(it.solution_round or it.stop_round for it in results),
                sum(it.cost or 0.0 for it in results),
                central_cost(_grown(case, area != agent, move), result),
                len(data),
                seconds,
            )


def _grown(case: Case, buses: Any, move: float) -> Case:
    table = case.bus.copy()
    table[buses, Bus.PD] *= 1 + move / 100
    return replace(case, bus=table)


def central_cost(case: Case, absent: AgentResult) -> float:
    """Less the absent area's costs."""
    return least_cost(dc_problem(case, case.bus[:, Bus.PD], absent.solution().values))


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve with each area absent in turn.")
    parser.add_argument("--case", default=DEMO_CASE)
    parser.add_argument("--moves", nargs="+", type=float, default=[0.5, 3], help="in percent")
    parser.add_argument("--areas", nargs="+", default=[])
    options = parser.parse_args()
    print("| Absent | Others' load | Status | Round | Cost error | Bytes | To make, ms |")
    print("|---|---|---|---|---|---|---|")
    found = []
    for it in absences(load_case(options.case), options.moves, options.areas):
        found.append(it)
        print(
            f"| {it.agent} | {it.move:+g}% | {it.status} | {it.rounds} | {it.error:.0e} "
            f"| {it.size} | {1e3 * it.seconds:.1f} |",
            flush=True,
        )
    rounds, worst = [it.rounds for it in found], max(it.error for it in found)
    print(f"\nRounds: median {statistics.median(rounds):.0f}, at most {max(rounds)}.")
    print(f"Worst error of the cost: {worst:.1e}.")
    sys.exit(not worst <= ALLOWED_ERROR)


if __name__ == "__main__":
    main()
