"""Whole runs on large grids against a central solve of the same model, in processor time.

python -m benchmarks.central [CASE:MODEL[:AREAS] ...] [--max-rounds N]

Both sides begin at the case file and compile their models. The critical path is the sum over rounds
of the slowest agent's time: what the rounds would take with a machine for each agent.
"""

import argparse
import math
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.reading.load import load_case
from adjourn.jobs.from_grid import grid_job
from adjourn.jobs.job import Job
from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.result import AgentResult
from adjourn.node.spec import NodeSpec
from adjourn.planning.layout import Layout, lay_out
from adjourn.planning.options import Options
from adjourn.problems.base import LocalProblem
from adjourn.results.combining import combine
from adjourn.simulation.group import Group
from adjourn.simulation.network import result_of
from benchmarks.pglib import published

GRIDS = (
    "case588_sdet:ac",
    "case2853_sdet:ac",
    "case2000_goc:ac",
    "case4661_sdet:ac",
    "case9241_pegase:ac",
    "case2383wp_k:soc",
    "case13659_pegase:dc-pglib",
    "case78484_epigrids:dc-pglib",
)
_MOST_RUNS, _ENOUGH_SECONDS = 7, 60.0


class _Clocked(Group):
    """Keeps each agent's time in each round. Making the nodes counts as a round."""

    def __init__(self, layout: Layout, job: Job) -> None:
        super().__init__()
        self._seconds: dict[str, list[float]] = defaultdict(lambda: [0.0])
        for agent, spec in layout.specs.items():
            self.add(self._create(agent, spec, job.problems[agent]))

    def _clocked(self, agent: str, call: Callable[..., Any]) -> Callable[..., Any]:
        def clocked(*arguments: Any) -> Any:
            started = time.process_time()
            answer = call(*arguments)
            self._seconds[agent][-1] += time.process_time() - started
            return answer

        return clocked

    def _create(self, agent: str, spec: NodeSpec, problem: LocalProblem) -> Node:
        node: Any = self._clocked(agent, create_node)(spec, problem)
        close_round = self._clocked(agent, node.close_round)

        def begin() -> Any:
            self._seconds[agent].append(0.0)
            return self._clocked(agent, close_round())

        node.close_round = begin
        node.open_round = self._clocked(agent, node.open_round)
        node.receive = self._clocked(agent, node.receive)
        return node

    def run(self) -> dict[str, AgentResult]:
        """As `--in-process --processes 1` does."""
        self.greet()
        letters = []
        while self.hear(letters):
            letters = self.speak()
        return self.each(result_of)

    def critical_path(self) -> float:
        return sum(map(max, zip_longest(*self._seconds.values(), fillvalue=0.0)))


def measure(grid: str, max_rounds: int) -> str:
    """A row of the table. A short run is repeated, and the one with the median ratio counts."""
    runs, started = [], time.process_time()
    while len(runs) % 2 == 0 or (
        len(runs) < _MOST_RUNS and time.process_time() - started < _ENOUGH_SECONDS
    ):
        runs.append(_run(grid, max_rounds))
    return sorted(runs)[len(runs) // 2][1]


def _run(grid: str, max_rounds: int) -> tuple[float, str]:
    name, model, *areas = grid.split(":")
    formulation, started = Formulation(model), time.process_time()
    job = grid_job(name, formulation, areas=int(areas[0]) if areas else None)
    layout = lay_out(job, Options(max_rounds=max_rounds))
    network = _Clocked(layout, job)
    result = combine(layout.manifest, network.run())
    total, critical = time.process_time() - started, network.critical_path()
    del network

    started = time.process_time()
    expected = solve_central(load_case(name), formulation)[0]
    central, cost = time.process_time() - started, result.objective or math.nan
    return total / central, (
        f"| {name} | `{model}` | {len(job.problems)} | {result.status} | {result.solution_round} "
        f"| {published(name).error(formulation, cost):.0e} | {abs(cost / expected - 1):.0e} "
        f"| {central:.1f} s | {total / central:.1f} | {critical / central:.2f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="*", default=GRIDS, metavar="CASE:MODEL[:AREAS]")
    parser.add_argument("--max-rounds", type=int, default=2000)
    given = parser.parse_args()
    for model in {grid.split(":")[1] for grid in given.grids}:
        # Neither side pays for loading the libraries.
        solve_central(load_case("case14_ieee"), Formulation(model))
    print(
        "| Case | Model | Areas | Status | Solution round | From PGLib's cost | From central "
        "| Central | All agents over central | Critical path over central |\n" + "|---" * 10 + "|"
    )
    for grid in given.grids:
        print(measure(grid, given.max_rounds), flush=True)


if __name__ == "__main__":
    main()
