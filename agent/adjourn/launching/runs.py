"""Running a whole job on this machine: in memory, or as one daemon for each agent."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from adjourn.daemon.certificates import Authority
from adjourn.daemon.config import CONFIG_FILE
from adjourn.jobs.job import Factory, Job
from adjourn.launching.ports import reserve_ports
from adjourn.launching.processes import AgentDiedError, launch
from adjourn.launching.spreading.network import SpreadingNetwork
from adjourn.launching.spreading.worker import WorkerLostError
from adjourn.launching.watch import UNWATCHED, Halt, Watching
from adjourn.node.base import Node
from adjourn.node.spec import NodeSpec
from adjourn.planning.bundles import loopback_addresses, write_plan
from adjourn.planning.layout import Layout
from adjourn.planning.manifest import Manifest
from adjourn.problems.base import LocalProblem
from adjourn.problems.varying import VaryingProblem
from adjourn.results import central_check
from adjourn.results.collect import collect
from adjourn.results.combining import combine
from adjourn.results.export import prepare_output, write_output
from adjourn.results.run_result import RunResult
from adjourn.series.table import Series
from adjourn.simulation.network import Conditions, MemoryNetwork, result_so_far
from adjourn.status import Status


def run(
    job: Job,
    layout: Layout,
    *,
    daemons: bool,
    processes: int | None = None,
    insecure: bool = False,
    compare: bool = False,
    out: Path | None = None,
    watching: Watching = UNWATCHED,
) -> RunResult:
    if compare:
        job.check_comparable()
    if out:
        prepare_output(out)
    if daemons:
        result = run_daemons(job, layout, insecure=insecure, watching=watching)
    else:
        result = run_in_memory(job, layout, processes=processes, watching=watching)
    if compare:
        _compare(job, result)
    if out:
        write_output(result, out)
    return result


def run_in_memory(
    job: Job,
    layout: Layout,
    *,
    processes: int | None = 1,
    conditions: Conditions | None = None,
    watching: Watching = UNWATCHED,
) -> RunResult:
    problems = {agent: built(agent, problem) for agent, problem in job.problems.items()}
    with network_of(layout.specs, problems, processes, conditions) as network:
        return drive(network, layout.manifest, watching)


def network_of(
    specs: Mapping[str, NodeSpec],
    problems: Mapping[str, LocalProblem],
    processes: int | None,
    conditions: Conditions | None = None,
    carried: Mapping[str, Mapping[str, Any]] | None = None,
) -> AbstractContextManager[MemoryNetwork | SpreadingNetwork]:
    """Where the order of events matters, one queue must hold them all."""
    if conditions or not all(spec.mode.has_barrier for spec in specs.values()):
        return nullcontext(MemoryNetwork(specs, problems, conditions, carried))
    return SpreadingNetwork(specs, problems, processes, carried)


def drive(
    network: MemoryNetwork | SpreadingNetwork, manifest: Manifest, watching: Watching
) -> RunResult:
    try:
        return _drive(network, manifest, watching)
    except WorkerLostError as error:
        lost = combine(manifest, {}, dict.fromkeys(manifest.addresses, "it left no result"))
        lost.status, lost.reason = Status.NEIGHBOR_LOST, str(error)
        return lost


def _drive(
    network: MemoryNetwork | SpreadingNetwork, manifest: Manifest, watching: Watching
) -> RunResult:
    halt = None
    with watching.over(manifest) as watch:
        see = partial(watch.see, lambda: [*network.each(Node.view).values()])
        try:
            results = network.run(None if watch.idle else see)
        except Halt as raised:
            halt = raised
            results = network.each(partial(result_so_far, reason=str(halt)))
    for result in results.values():
        # The nodes' own clock was virtual.
        result.seconds_per_round = watch.seconds / result.stop_round if result.stop_round else None
    combined = combine(manifest, results)
    return halt.explain(combined) if halt else combined


def run_daemons(
    job: Job, layout: Layout, *, insecure: bool = False, watching: Watching = UNWATCHED
) -> RunResult:
    with launched(job, layout, insecure, watching) as (folder, ending):
        result = collect(folder, ask_agents=False)
    if isinstance(ending, Halt):
        return ending.explain(result)
    if ending:
        result.status, result.reason = failure_of(ending)
    return result


@contextmanager
def launched(
    job: Job,
    layout: Layout,
    insecure: bool,
    watching: Watching,
    series: Series | None = None,
    salvage: Callable[[Path], None] = lambda _: None,
) -> Iterator[tuple[Path, Halt | AgentDiedError | None]]:
    """Run the daemons to their end. Gives the plan's folder, and what cut them short, if anything.

    The folder is temporary, and kept only if an agent's log is needed. After Ctrl-C, `salvage`
    has a last look at it.
    """
    agents, folder = list(layout.specs), Path(tempfile.mkdtemp(prefix="adjourn-"))
    ending: Halt | AgentDiedError | None = None
    try:
        with reserve_ports(len(agents)) as ports:
            authority = None if insecure else Authority.create()
            addresses = loopback_addresses(agents, ports)
            write_plan(job, layout, folder, addresses, authority, series=series)
            try:
                with watching.over(layout.manifest) as watch:
                    configs = [folder / agent / CONFIG_FILE for agent in agents]
                    launch(configs, None if watch.idle else watch.hear)
            except (AgentDiedError, Halt) as error:
                ending = error
            except KeyboardInterrupt:
                salvage(folder)
                raise
        yield folder, ending
    finally:
        if not isinstance(ending, AgentDiedError):
            shutil.rmtree(folder)


def failure_of(ending: Halt | AgentDiedError) -> tuple[Status, str]:
    return ending.ending if isinstance(ending, Halt) else (Status.NEIGHBOR_LOST, str(ending))


def _compare(job: Job, result: RunResult) -> None:
    problems = (built(agent, problem) for agent, problem in job.problems.items())
    central_check.check(result, job.central_objective, problems)


def built(agent: str, problem: LocalProblem | Factory, *, series: bool = False) -> LocalProblem:
    if not isinstance(problem, Factory):
        return problem
    from adjourn.problems.factory import load_factory

    place = (problem.reference, problem.args, problem.folder, agent)
    return load_factory(*place, problem.sums, series=series)


def built_for_series(agent: str, problem: LocalProblem | Factory) -> VaryingProblem:
    varying = built(agent, problem, series=True)
    assert isinstance(varying, VaryingProblem)
    return varying
