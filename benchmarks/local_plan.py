"""A throwaway plan on loopback, and what its agents leave."""

import statistics
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adjourn.daemon.certificates import Authority
from adjourn.daemon.config import CONFIG_FILE, load_config
from adjourn.jobs.job import Job
from adjourn.launching.ports import reserve_ports
from adjourn.node.result import AgentResult
from adjourn.planning.bundles import loopback_addresses, write_plan
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.series.table import Series
from adjourn.stored import read_stored


@contextmanager
def local_plan(job: Job, series: Series | None = None, **choices: object) -> Iterator[list[Path]]:
    """Each agent's configuration, with mutual TLS."""
    agents = list(job.problems)
    with tempfile.TemporaryDirectory() as folder, reserve_ports(len(agents)) as ports:
        layout = lay_out(job, Options(**choices))
        addresses = loopback_addresses(agents, ports)
        write_plan(job, layout, Path(folder), addresses, Authority.create(), series=series)
        yield [Path(folder, agent, CONFIG_FILE) for agent in agents]


def read_results(paths: list[Path]) -> list[AgentResult]:
    return [read_stored(load_config(path).result_path, AgentResult) for path in paths]


def seconds_per_round(paths: list[Path]) -> float:
    """The median over a finished plan's agents."""
    return statistics.median(result.seconds_per_round for result in read_results(paths))
