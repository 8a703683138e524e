"""Rounds to a solution over a real day, from the last interval's answer and from nothing.

python -m benchmarks.warm --grid rts --first 100 --count 24 --cold-every 4
"""

import argparse
import statistics
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from adjourn.jobs.job import Job
from adjourn.jobs.load import load_job
from adjourn.node.result import AgentResult
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.varying import VaryingProblem
from adjourn.results.run_result import RunResult, combine
from adjourn.simulation.network import MemoryNetwork
from benchmarks.day import GRIDS, MissingDataError, case_of, day_loads

Carries = Mapping[str, Mapping[str, Any]]


class Outcome(NamedTuple):
    result: RunResult
    parts: Mapping[str, AgentResult]
    carried: Carries
    """What each agent leaves for its next run."""


def solve_from(job: Job, carried: Carries, options: Options) -> Outcome:
    layout = lay_out(job, options)
    problems: Any = job.problems
    network = MemoryNetwork(layout.specs, problems, carried=carried)
    parts = network.run()
    left = {agent: node.carry() for agent, node in network.nodes.items()}
    return Outcome(combine(layout.manifest, parts), parts, left)


def job_at(job: Job, values: Mapping[str, float]) -> Job:
    problems = {}
    for agent, problem in job.problems.items():
        assert isinstance(problem, VaryingProblem)
        problems[agent] = problem.at({n: values[n] for n in values if n in problem.inputs})
    return replace(job, problems=problems)


def _measure(grid: str, first: int, count: int, cold_every: int) -> None:
    rows, job = day_loads(grid), load_job(case_of(grid), series=True)
    rounds: dict[str, list[int]] = {"warm": [], "cold": []}
    carried: Carries = {}
    error = 0.0
    for done, values in enumerate(rows[first - 1 :][:count]):
        starts = {"cold": {}} if done % cold_every == 0 else {}
        starts |= {"warm": carried} if done else {}
        central = job.central_at(values)
        for kind, start in starts.items():
            result, _, carried = solve_from(job_at(job, values), start, Options())
            if result.objective is None or result.solution_round is None:
                raise SystemExit(f"interval {first + done}, {kind}: {result.status}")
            rounds[kind].append(result.solution_round)
            error = max(error, abs(result.objective / central - 1))
    for kind, counts in rounds.items():
        print(f"{grid}, {kind}: {' '.join(map(str, counts))}")
    if rounds["warm"]:
        for name, measure in (("median", statistics.median), ("most", max)):
            warm, cold = measure(rounds["warm"]), measure(rounds["cold"])
            print(f"{grid}, {name}: {warm:g} warm, {cold:g} cold, ratio {warm / cold:.2f}")
    print(f"{grid}, largest error against a central solve: {error:.1e}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Count rounds from warm and cold starts.")
    parser.add_argument("--grid", choices=GRIDS, help="both, by default")
    parser.add_argument("--first", type=int, default=1, help="the interval that starts cold")
    parser.add_argument("--count", type=int, default=288, help="of intervals")
    parser.add_argument("--cold-every", type=int, default=6, help="also solve every Nth one cold")
    given = parser.parse_args()
    if min(given.first, given.count, given.cold_every) < 1:
        parser.error("--first, --count and --cold-every are at least 1")
    for grid in [given.grid] if given.grid else GRIDS:
        try:
            _measure(grid, given.first, given.count, given.cold_every)
        except MissingDataError as reason:
            print(f"{grid} skipped: {reason}")


if __name__ == "__main__":
    main()
