"""Running a series on this machine: in memory, or with a standing daemon for each agent."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from adjourn import stand_ins
from adjourn.daemon.config import interval_path
from adjourn.errors import InputError
from adjourn.jobs.job import Job
from adjourn.launching.runs import built, built_for_series, failure_of, launched
from adjourn.launching.watch import UNWATCHED, Halt, Watching
from adjourn.node.records import Record
from adjourn.node.result import AgentResult
from adjourn.planning.layout import Layout
from adjourn.results.collect import collect_series
from adjourn.results.export import prepare_series_output
from adjourn.results.gathering import Gathering
from adjourn.results.interval_run import IntervalRun
from adjourn.results.series_result import SeriesResult
from adjourn.series.memory import ListFeed
from adjourn.series.table import Series
from adjourn.simulation.standing import StandingNetwork
from adjourn.standing.host import Host
from adjourn.standing.terms import Terms, standby_peers
from adjourn.status import Status
from adjourn.wording import counted

_INTERRUPTED = (Status.CANCELLED, "it was interrupted before its last row")


def run_series(
    job: Job,
    layout: Layout,
    series: Series,
    *,
    daemons: bool,
    insecure: bool = False,
    compare: bool = False,
    out: Path | None = None,
    watching: Watching = UNWATCHED,
    on_interval: Callable[[IntervalRun], None] | None = None,
) -> SeriesResult:
    for agent, stretches in layout.options.absent.items():
        if (first := max(stretches)[0]) > len(series.rows):
            rows = counted(len(series.rows), "row")
            raise InputError(f"--absent: agent {agent} cannot miss row {first} of {rows}")
    if compare:
        job.check_comparable()
    if out:
        prepare_series_output(out, layout.manifest)
    gather: dict[str, Any] = {"out": out, "on_interval": on_interval}
    if compare:
        gather["central"] = lambda number: job.central_at(series.rows[number - 1].values)
        gather["problems"] = [built(agent, each) for agent, each in job.problems.items()]
    if not daemons:
        return _in_memory(job, layout, series, Gathering(layout.manifest, **gather), watching)

    def salvage(folder: Path) -> None:
        if out and any(interval_path(folder / agent, 1).exists() for agent in layout.specs):
            collect_series(folder, ask_agents=False, out=out, failure=_INTERRUPTED)

    with launched(job, layout, insecure, watching, series, salvage) as (folder, ending):
        failure = failure_of(ending) if ending else None
        return collect_series(folder, ask_agents=False, failure=failure, **gather)


def terms_of(layout: Layout) -> dict[str, Terms]:
    """For agents in memory. A daemon has the same from its configuration."""
    manifest, options = layout.manifest, layout.options
    standby = standby_peers(list(layout.specs), manifest.links, manifest.deputies)
    return {
        agent: Terms(
            spec,
            stand_ins,
            deadline_seconds=options.deadline,
            cold=options.cold,
            deputies=manifest.deputies,
            standby=standby[agent],
            keys=layout.keys.get(agent),
            rests=options.absent.get(agent, ()),
        )
        for agent, spec in layout.specs.items()
    }


def _in_memory(
    job: Job,
    layout: Layout,
    series: Series,
    gathering: Gathering,
    watching: Watching,
) -> SeriesResult:
    terms = terms_of(layout)

    def make_host(agent: str, records: Sequence[Record]) -> Host:
        problem = built_for_series(agent, job.problems[agent])
        return Host(terms[agent], problem, ListFeed(series.rows, problem.inputs, len(series.rows)))

    network = StandingNetwork(list(terms), make_host, gathering.take, clock=time.monotonic)
    hosts = network.hosts.values()

    def interval() -> int:
        return min(len(series.rows), max(host.course.attempt.interval for host in hosts))

    try:
        with watching.over(layout.manifest) as watch:
            network.run(each_unit=lambda: watch.see(lambda: [it.view() for it in hosts], interval))
    except Halt as halt:
        return gathering.cut_short(halt.ending)
    except KeyboardInterrupt:
        gathering.break_off(_INTERRUPTED)
        raise
    return gathering.finish({host.terms.agent: _ending(host) for host in hosts})


def _ending(host: Host) -> AgentResult:
    """With nothing left in flight, an agent that still waits would wait for ever."""
    reason = f"no word from agent {', '.join(host.waiting_for)}"
    return host.result or host.interim_result(Status.NEIGHBOR_LOST, reason)
