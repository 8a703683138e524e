"""Real agent processes for tests, forked from one preloaded server so that each costs little."""

import functools
import itertools
import json
import multiprocessing
import os
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from adjourn.daemon import loading
from adjourn.daemon.certificates import Authority
from adjourn.daemon.client import NoAnswerError, Target, fetch_status
from adjourn.daemon.config import AgentConfig, load_config, write_config
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.run import RunOptions, run
from adjourn.errors import InputError
from adjourn.jobs.job import Factory
from adjourn.launching.ports import reserve_ports
from adjourn.node.result import AgentResult
from adjourn.planning.bundles import loopback_addresses, write_plan
from adjourn.problems.storage import Storable
from adjourn.simulation.network import MemoryNetwork
from tests.toys import layout_of, line_job

PATIENCE_SECONDS = 90

_processes = multiprocessing.get_context("forkserver")
# A toy's plan names a factory, for which each agent would spend 0.7 s on importing cvxpy.
_processes.set_forkserver_preload(
    ["pytest", __name__, "adjourn.problems.convex", "adjourn.problems.factory"]
)


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return value


def essence(result):
    """All that must not depend on timing, or on the keys."""
    of_the_keys = {"accounts": True, "cost_salts": True, "offers": {"__all__": {"salt"}}}
    varying = dict.fromkeys(("seconds_per_round", "run_id", "certificate", "inputs"), True)
    return result.model_dump(exclude=varying | {"evidence": of_the_keys})


def _be_agent(folder, toy, options, prepare):
    with (folder / "agent.log").open("a") as log:
        os.dup2(log.fileno(), 2)
    if toy:
        loading.load_problem = lambda config: toy
        loading.storage.digest = lambda problem: "toy"
    if prepare:
        prepare()
    try:
        run(load_config(folder), options)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


class Cluster:
    """A plan on loopback. Toy problems, which no file can hold, are handed to their processes."""

    def __init__(self, folder, job, ports, *, insecure=False, authority=None, **choices):
        self.folder, self.job = folder, job
        self.agents = list(job.problems)
        self.layout = layout_of(job, **choices)
        self.authority = None if insecure else authority or Authority.create()
        self.addresses = loopback_addresses(self.agents, ports)
        self._toys = {a: p for a, p in job.problems.items() if not isinstance(p, Storable)}
        stand_ins = dict.fromkeys(self._toys, Factory("toy:toy", Path(), {}, ()))
        planned = replace(job, problems={**job.problems, **stand_ins})
        write_plan(planned, self.layout, folder, self.addresses, self.authority)
        self.processes = {}
        self._started = []

    def configure(self, *agents, **changes):
        for agent in agents or self.agents:
            config = self.config(agent)
            fields = config.model_dump(exclude_unset=True) | changes
            write_config(AgentConfig.model_validate(fields), config.source)

    def config(self, agent):
        return load_config(self.folder / agent)

    def start(self, *agents, prepare=None, **options):
        for agent in agents or self.agents:
            arguments = self.folder / agent, self._toys.get(agent), RunOptions(**options), prepare
            process = self.processes[agent] = _processes.Process(target=_be_agent, args=arguments)
            process.start()
            self._started.append(process)

    def dismiss(self, *agents):
        """Stop agents that stay, once they have converged."""
        for agent in agents or self.agents:
            self.await_status(agent, lambda status: status.status == "converged")
        for agent in agents or self.agents:
            self.processes[agent].terminate()
            self.exit_code(agent)

    def exit_code(self, agent):
        self.processes[agent].join(PATIENCE_SECONDS)
        assert self.processes[agent].exitcode is not None, f"it hangs:\n{self.log(agent)}"
        return self.processes[agent].exitcode

    def finish(self, *agents):
        """The results, once the processes have exited."""
        for agent in agents or self.agents:
            assert self.exit_code(agent) == 0, self.log(agent)
            assert "Traceback" not in self.log(agent)
        return {agent: self.result(agent) for agent in agents or self.agents}

    def result(self, agent):
        return AgentResult.model_validate_json(self.config(agent).result_path.read_bytes())

    def undisturbed(self):
        return MemoryNetwork(self.layout.specs, self.job.problems).run()

    def assert_undisturbed(self, expected=None):
        expected = expected or self.undisturbed()
        for agent, result in self.finish().items():
            assert result.status == "converged", result.reason
            assert essence(result) == essence(expected[agent])

    def credentials(self, holder="operator"):
        return Credentials.in_folder(self.folder / holder) if self.authority else None

    def target(self, agent, holder="operator"):
        return Target(self.addresses[agent], self.credentials(holder), agent)

    def await_status(self, agent, condition=lambda status: True):
        target = self.target(agent)

        def look():
            try:
                status = fetch_status(target)
            except NoAnswerError:
                return None
            return status if condition(status) else None

        return eventually(look)

    def log(self, agent):
        path = self.folder / agent / "agent.log"
        return path.read_text() if path.exists() else ""

    def events(self, agent):
        return [json.loads(line) for line in self.log(agent).splitlines()]

    def close(self):
        for process in self._started:
            process.kill()
            process.join()


@contextmanager
def clusters_in(folder):
    """A maker of clusters, by default of three toy agents on a line: a calls b, and b calls c."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def make(job=None, **choices):
            job = job or line_job()
            ports = stack.enter_context(reserve_ports(len(job.problems)))
            cluster = Cluster(folder / f"plan{next(numbers)}", job, ports, **choices)
            stack.callback(cluster.close)
            return cluster

        yield make


@functools.cache
def four_area_job():
    """A real grid, whose solver carries state from round to round."""
    from adjourn.grid.reading.load import DEMO_CASE
    from adjourn.jobs.from_grid import grid_job

    return grid_job(DEMO_CASE, areas=4)
