"""Running a whole job on this machine: in memory, or as one daemon for each agent."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from adjourn.planning.job import Factory, Job
from adjourn.planning.layout import Layout
from adjourn.planning.result import RunResult, combine
from adjourn.problems.base import LocalProblem
from adjourn.simulation.network import Conditions, MemoryNetwork

_PROGRESS_SECONDS = 0.2


@dataclass(frozen=True, slots=True)
class Progress:
    round: int
    mismatch: float
    satisfied: int
    agents: int


def run_in_memory(
    job: Job,
    layout: Layout,
    *,
    conditions: Conditions | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    problems = {agent: _built(agent, problem) for agent, problem in job.problems.items()}
    network = MemoryNetwork(layout.specs, problems, conditions)
    started = shown = time.monotonic()

    def report() -> None:
        nonlocal shown
        if on_progress and time.monotonic() - shown > _PROGRESS_SECONDS:
            shown = time.monotonic()
            views = [node.view() for node in network.nodes.values()]
            judged = [(v.round, v.residuals) for v in views if v.residuals]
            on_progress(_sum_up(((n, r.mismatch, r.satisfied) for n, r in judged), len(views)))

    results = network.run(report)
    seconds = time.monotonic() - started
    for result in results.values():
        # The nodes' own clock was virtual.
        result.seconds_per_round = seconds / result.stop_round
    return combine(layout.manifest, results)


def _sum_up(agents: Iterable[tuple[int, float, bool]], count: int) -> Progress:
    rounds, mismatches, satisfied = zip((0, 0.0, False), *agents, strict=True)
    return Progress(max(rounds), max(mismatches), sum(satisfied), count)


def _built(agent: str, problem: LocalProblem | Factory) -> LocalProblem:
    if not isinstance(problem, Factory):
        return problem
    from adjourn.problems.factory import load_factory

    return load_factory(problem.reference, problem.args, problem.folder, agent)
