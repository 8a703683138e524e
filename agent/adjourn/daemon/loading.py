"""From a configuration to a node: its spec, its problem, and what its journal remembers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from adjourn import stand_ins
from adjourn.admm.settings import Settings
from adjourn.daemon import log
from adjourn.daemon.certificates import read_signing_key
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.inputs import recording_inputs
from adjourn.daemon.journal import Journal
from adjourn.daemon.narration import NarratedFeed
from adjourn.daemon.publishing import set_intervals_aside
from adjourn.errors import AnotherRunError, InputError, PeerError
from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.spec import NodeSpec
from adjourn.problems import storage
from adjourn.problems.base import RELATIVE_TOLERANCE, Fallible, LocalProblem
from adjourn.problems.varying import VaryingProblem
from adjourn.series.table import open_feed
from adjourn.standing.host import Host
from adjourn.standing.terms import Terms
from adjourn.termination.protocol import Keys, Network


def node_spec(config: AgentConfig) -> NodeSpec:
    shares = {neighbor.id: neighbor.shares for neighbor in config.neighbors if not neighbor.standby}
    default_tolerance = RELATIVE_TOLERANCE if config.problem.factory else Settings().tolerance
    return NodeSpec(
        run_id=config.run_id,
        network=Network(config.agent, config.agents, tuple(shares), config.diameter),
        shares=shares,
        mode=config.termination.mode,
        admm=Settings(config.admm.method, config.admm.tolerance or default_tolerance),
        max_rounds=config.max_rounds,
        pause=config.termination.pause,
        faults=config.faults,
        value_faults=config.value_faults,
        audit=config.termination.audit,
        keys=_keys(config) if config.termination.mode.signed else None,
    )


def load_problem(config: AgentConfig) -> LocalProblem:
    problem = config.problem
    if config.problem_file is not None:
        return storage.load(config.locate(config.problem_file))
    # Factories bring in cvxpy, which doubles an agent's memory.
    from adjourn.problems.factory import load_factory

    assert problem.factory is not None
    try:
        place = (problem.factory, problem.args, config.source.parent, config.agent)
        return load_factory(*place, problem.sums, series=config.series.file is not None)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None


def load_node(config: AgentConfig, journal: Journal) -> Node:
    spec, problem = _load(config)
    # A new node comes first either way, so that each error names the file that is at fault.
    try:
        node = create_node(spec, problem)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None
    if not (records := journal.read()):
        return node
    file = config.problem.file
    stored_variables = () if file is None else storage.stored_variables(config.locate(file))
    with _blaming(journal):
        node = create_node(spec, problem, records, stored_variables)
    if node.result:
        # The journal has accepted the problem, so the files differ in nothing that counts.
        node.result.inputs = dict(spec.inputs)
    return node


def load_host(config: AgentConfig, journal: Journal) -> Host:
    spec, problem = _load(config)
    series = config.series
    assert series.file is not None
    if not isinstance(problem, VaryingProblem):
        raise InputError(
            f"{config.source}: its problem was compiled for one solve; for a series, make it"
            " again with `adjourn plan` or `adjourn init`"
        )
    table = config.locate(series.file)
    feed = NarratedFeed(open_feed(table, problem.inputs, follow=series.follow))
    terms = Terms(
        spec,
        stand_ins,
        deadline_seconds=series.deadline_seconds,
        cold=series.cold,
        deputies=series.deputies,
        standby=tuple(each.id for each in config.neighbors if each.standby),
        keys=_keys(config) if series.deputies else None,
        patience_seconds=config.timeouts.patience_seconds(series.deadline_seconds),
        rests=series.rests,
    )
    try:
        host = Host(terms, problem, feed)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None
    if not (records := journal.read()):
        set_intervals_aside(config)
        return host
    with _blaming(journal):
        host = Host(terms, problem, feed, records)
    if host.course.rewritten:
        changed = f"{table}: rows that have been solved have changed since"
        if not series.follow:
            raise AnotherRunError(f"{changed}; to start over, delete every agent's journal")
        log.warning("rewritten", f"{changed}; their results stand as they are")
    return host


def _load(config: AgentConfig) -> tuple[NodeSpec, LocalProblem]:
    with recording_inputs(config) as inputs:
        problem = load_problem(config)
    digest = storage.digest(problem)
    if isinstance(problem, Fallible):
        # Only its files tell one prox function from another. A table may grow.
        table = config.series.file and config.series.file.name
        digest += "".join(it[:16] for name, it in inputs.items() if Path(name).name != table)
    spec = replace(node_spec(config), problem_digest=digest, inputs=inputs)
    return spec, problem


@contextmanager
def _blaming(journal: Journal) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{journal.path}: {error}") from None
    except (LookupError, PeerError, TypeError, ValueError) as error:
        raise journal.damaged(str(error)) from None


def _keys(config: AgentConfig) -> Keys:
    termination = config.termination
    assert termination.signing_key is not None
    public = {agent: bytes.fromhex(key) for agent, key in termination.public_keys.items()}
    private = read_signing_key(config.locate(termination.signing_key), public[config.agent])
    return Keys(config.run_id, private, public)
