"""One interval in this process, from what another left or from nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from adjourn.jobs.job import Job
from adjourn.node.result import AgentResult
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.varying import VaryingProblem
from adjourn.results.combining import combine
from adjourn.results.run_result import RunResult
from adjourn.simulation.network import MemoryNetwork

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
