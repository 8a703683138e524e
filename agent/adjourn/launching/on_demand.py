"""Intervals that a program asks for one at a time: in its own process, or of standing daemons."""

import shutil
import tempfile
import time
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from adjourn.daemon.certificates import Authority
from adjourn.daemon.config import CONFIG_FILE, AgentConfig, interval_path, load_config, write_config
from adjourn.daemon.status import AgentStatus
from adjourn.errors import InputError
from adjourn.jobs.job import Job
from adjourn.launching.ports import reserve_ports
from adjourn.launching.processes import AgentDiedError, log_path, reported, started
from adjourn.launching.runs import drive, network_of
from adjourn.launching.spreading.worker import WorkerLostError
from adjourn.launching.watch import Halt, Watch, Watching
from adjourn.node.base import Node
from adjourn.planning.bundles import SERIES_FILE, loopback_addresses, write_plan
from adjourn.planning.layout import Layout
from adjourn.problems.base import LocalProblem
from adjourn.results.interval_run import combine_interval
from adjourn.results.run_result import RunResult
from adjourn.series.table import Series, append_row
from adjourn.standing.result import IntervalResult, interval_id
from adjourn.status import Status
from adjourn.stored import read_stored

_POLL_SECONDS = 0.005
# A table holds finite numbers, and every model takes this one for no limit.
_INFINITE = 1e200


class InMemory:
    def __init__(self, layout: Layout, processes: int | None) -> None:
        self._layout, self._processes, self._interval = layout, processes, 0
        self._carried: dict[str, dict[str, Any]] = {}

    def run(self, problems: Mapping[str, LocalProblem], watching: Watching) -> RunResult:
        """From where the last interval that converged has ended."""
        self._interval += 1
        run_id = interval_id(self._layout.manifest.run_id, self._interval)
        specs = {
            agent: replace(it, run_id=run_id, keys=it.keys and replace(it.keys, run_id=run_id))
            for agent, it in self._layout.specs.items()
        }
        manifest = self._layout.manifest.model_copy(update={"run_id": run_id})
        with network_of(specs, problems, self._processes, carried=self._carried) as network:
            result = drive(network, manifest, watching)
            if result.vouched:
                # The answer stands, and the start before is still a good one.
                with suppress(WorkerLostError):
                    self._carried = network.each(Node.carry)
        return result


class Daemons:
    """Each follows a table of its own inputs, to which `run` adds a row.

    They end with `close`, with this object, or with this process, however that ends.
    """

    def __init__(self, job: Job, layout: Layout) -> None:
        self._interval, self._sent = 0, {agent: dict[str, float]() for agent in job.problems}
        self._inputs = {agent: job.inputs.get(agent) or {} for agent in job.problems}
        self._folder = Path(tempfile.mkdtemp(prefix="adjourn-"))
        self._removal, self._running = ExitStack(), ExitStack()
        self._removal.callback(shutil.rmtree, self._folder, ignore_errors=True)
        self.close = weakref.finalize(self, _end, self._running, self._removal)
        try:
            ports = self._running.enter_context(reserve_ports(len(job.problems)))
            addresses = loopback_addresses(list(job.problems), ports)
            columns = dict.fromkeys(name for own in self._inputs.values() for name in own)
            series = Series(tuple(columns), ())
            self._manifest = write_plan(
                job, layout, self._folder, addresses, Authority.create(), series=series
            )
            self._configs = {a: _following(self._folder / a / CONFIG_FILE) for a in job.problems}
            self._server, self._statuses = self._running.enter_context(
                started(list(self._configs.values()), reporting=True)
            )
        except BaseException:
            self.close()
            raise

    @property
    def closed(self) -> bool:
        return not self.close.alive

    def run(self, inputs: Mapping[str, Mapping[str, float]], watching: Watching) -> RunResult:
        """`inputs` is by agent. If one dies, or this call is interrupted, all are stopped.

        To outlast a time limit, they must have it as the deadline of their plan.
        """
        self._interval += 1
        results: dict[str, IntervalResult] = {}
        try:
            for agent, values in inputs.items():
                sent = self._sent[agent]
                changes = {name: it for name, it in values.items() if sent.get(name) != it}
                row = {name: max(-_INFINITE, min(it, _INFINITE)) for name, it in changes.items()}
                table = self._folder / agent / SERIES_FILE
                append_row(table, self._inputs[agent], str(self._interval), row)
                sent |= changes
            with replace(watching, time_limit=None).over(self._manifest) as watch:
                self._wait(results, watch)
        except Halt as halt:
            self.close()
            return halt.explain(combine_interval(self._manifest, self._interval, results))
        except AgentDiedError as error:
            # The reason names a log there.
            self._removal.pop_all()
            self.close()
            ending = {"status": Status.NEIGHBOR_LOST, "reason": str(error)}
            return combine_interval(self._manifest, self._interval, results).model_copy(
                update=ending
            )
        except BaseException:
            self.close()
            raise
        result = combine_interval(self._manifest, self._interval, results)
        if watching.time_limit and result.status is Status.DEADLINE_MISSED:
            return Halt.at_limit(watching.time_limit).explain(result)
        return result

    def _wait(self, results: dict[str, IntervalResult], watch: Watch) -> None:
        """Agents that follow a file would wait for a frozen one for ever, so silence counts."""
        waits = {agent: config.timeouts for agent, config in self._configs.items()}
        first = self._interval == 1
        left = {a: it.startup_seconds if first else it.neighbor_seconds for a, it in waits.items()}
        latest: dict[str, AgentStatus] = {}
        while len(results) < len(self._configs):
            time.sleep(_POLL_SECONDS)
            heard = reported(self._statuses)
            latest |= {a: it for a, it in heard.items() if _interval_of(it) == self._interval}
            watch.hear(list(latest.values()))
            for agent, config in self._configs.items():
                path = interval_path(config.result_path.parent, self._interval)
                # Time for which this process was itself held up is no agent's silence.
                left[agent] -= _POLL_SECONDS
                if agent in heard:
                    left[agent] = waits[agent].neighbor_seconds
                if agent not in results and path.exists():
                    results[agent] = read_stored(path, IntervalResult)
                    path.unlink()
                if left[agent] < 0:
                    raise AgentDiedError(f"agent {agent} is silent; its log is {log_path(config)}")
            if self._server.poll() is not None:
                self._running.close()
                raise AgentDiedError(f"the agents were stopped; their logs are in {self._folder}")


def _interval_of(status: AgentStatus) -> int:
    return status.series.interval if status.series else 0


def _following(path: Path) -> AgentConfig:
    config = load_config(path)
    series = config.series.model_copy(update={"follow": True})
    write_config(config.model_copy(update={"series": series}), path)
    return load_config(path)


def _end(running: ExitStack, removal: ExitStack) -> None:
    """What has gone wrong since the last interval no longer matters."""
    with removal, suppress(AgentDiedError, InputError):
        running.close()
