"""Running a whole job on this machine: in memory, or as one daemon for each agent."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from adjourn.daemon.certificates import Authority
from adjourn.daemon.config import CONFIG_FILE
from adjourn.daemon.status import AgentStatus
from adjourn.jobs.job import Factory, Job
from adjourn.launching.ports import reserve_ports
from adjourn.launching.processes import AgentDiedError, launch
from adjourn.node.base import NodeView
from adjourn.planning.bundles import loopback_addresses, write_plan
from adjourn.planning.layout import Layout
from adjourn.problems.base import LocalProblem
from adjourn.problems.varying import VaryingProblem
from adjourn.results import central_check
from adjourn.results.collect import collect
from adjourn.results.export import prepare_output, write_output
from adjourn.results.run_result import RunResult, combine
from adjourn.series.table import Series
from adjourn.simulation.network import Conditions, MemoryNetwork
from adjourn.status import Status

_PROGRESS_SECONDS = 0.2


@dataclass(frozen=True, slots=True)
class Progress:
    round: int
    mismatch: float
    satisfied: int
    agents: int
    interval: int
    """0 outside a series."""


def run(
    job: Job,
    layout: Layout,
    *,
    daemons: bool,
    insecure: bool = False,
    compare: bool = False,
    out: Path | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    if out:
        prepare_output(out)
    if daemons:
        result = run_daemons(job, layout, insecure=insecure, on_progress=on_progress)
    else:
        result = run_in_memory(job, layout, on_progress=on_progress)
    if compare:
        _compare(job, result)
    if out:
        write_output(result, out)
    return result


def run_in_memory(
    job: Job,
    layout: Layout,
    *,
    conditions: Conditions | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    problems = {agent: built(agent, problem) for agent, problem in job.problems.items()}
    network = MemoryNetwork(layout.specs, problems, conditions)
    started, nodes = time.monotonic(), network.nodes
    results = network.run(ticker(on_progress, lambda: [node.view() for node in nodes.values()]))
    seconds = time.monotonic() - started
    for result in results.values():
        # The nodes' own clock was virtual.
        result.seconds_per_round = seconds / result.stop_round
    return combine(layout.manifest, results)


def run_daemons(
    job: Job,
    layout: Layout,
    *,
    insecure: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    with launched(job, layout, insecure, on_progress) as (folder, death):
        ending = {"status": Status.NEIGHBOR_LOST, "reason": death} if death else {}
        return collect(folder, ask_agents=False).model_copy(update=ending)


@contextmanager
def launched(
    job: Job,
    layout: Layout,
    insecure: bool,
    on_progress: Callable[[Progress], None] | None,
    series: Series | None = None,
    salvage: Callable[[Path], None] = lambda _: None,
) -> Iterator[tuple[Path, str]]:
    """Run the daemons to their end. Gives the plan's folder, and why an agent died if one did.

    The folder is temporary, and kept only if an agent's log is needed. After Ctrl-C, `salvage`
    has a last look at it.
    """
    agents = list(layout.specs)

    def report(statuses: list[AgentStatus]) -> None:
        assert on_progress is not None
        rows = ((each.round, each.mismatch or 0.0, each.satisfied) for each in statuses)
        interval = max((each.series.interval for each in statuses if each.series), default=0)
        on_progress(_sum_up(rows, len(agents), interval))

    folder, death = Path(tempfile.mkdtemp(prefix="adjourn-")), ""
    try:
        with reserve_ports(len(agents)) as ports:
            authority = None if insecure else Authority.create()
            addresses = loopback_addresses(agents, ports)
            write_plan(job, layout, folder, addresses, authority, series=series)
            try:
                launch([folder / a / CONFIG_FILE for a in agents], report if on_progress else None)
            except AgentDiedError as error:
                death = str(error)
            except KeyboardInterrupt:
                salvage(folder)
                raise
        yield folder, death
    finally:
        if not death:
            shutil.rmtree(folder)


def ticker(
    on_progress: Callable[[Progress], None] | None,
    views: Callable[[], list[NodeView]],
    interval: Callable[[], int] = lambda: 0,
) -> Callable[[], None]:
    """For agents in memory: call it at any rate, and it reports a few times a second."""
    shown = time.monotonic()

    def report() -> None:
        nonlocal shown
        if on_progress and time.monotonic() - shown > _PROGRESS_SECONDS:
            shown, seen = time.monotonic(), views()
            rows = ((v.round, r.mismatch, r.satisfied) for v in seen if (r := v.residuals))
            on_progress(_sum_up(rows, len(seen), interval()))

    return report


def _compare(job: Job, result: RunResult) -> None:
    problems = (built(agent, problem) for agent, problem in job.problems.items())
    central_check.check(result, job.central_objective, problems)


def _sum_up(agents: Iterable[tuple[int, float, bool]], count: int, interval: int) -> Progress:
    rounds, mismatches, satisfied = zip((0, 0.0, False), *agents, strict=True)
    return Progress(max(rounds), max(mismatches), sum(satisfied), count, interval)


def built(agent: str, problem: LocalProblem | Factory, *, series: bool = False) -> LocalProblem:
    if not isinstance(problem, Factory):
        return problem
    from adjourn.problems.factory import load_factory

    return load_factory(problem.reference, problem.args, problem.folder, agent, series=series)


def built_for_series(agent: str, problem: LocalProblem | Factory) -> VaryingProblem:
    varying = built(agent, problem, series=True)
    assert isinstance(varying, VaryingProblem)
    return varying
