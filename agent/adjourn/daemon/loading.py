"""From a configuration to a node: its spec, its problem, and what its journal remembers."""

from dataclasses import replace

from adjourn.admm.settings import Settings
from adjourn.daemon.certificates import read_signing_key
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.inputs import recording_inputs
from adjourn.daemon.journal import Journal
from adjourn.errors import InputError, PeerError
from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.spec import NodeSpec
from adjourn.problems import storage
from adjourn.problems.base import RELATIVE_TOLERANCE, LocalProblem
from adjourn.termination.protocol import Keys, Mode, Network


def node_spec(config: AgentConfig) -> NodeSpec:
    shares = {neighbor.id: neighbor.shares for neighbor in config.neighbors}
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
        keys=_keys(config),
    )


def load_problem(config: AgentConfig) -> LocalProblem:
    problem = config.problem
    if problem.file is not None:
        return storage.load(config.locate(problem.file))
    # Factories bring in cvxpy, which doubles an agent's memory.
    from adjourn.problems.factory import load_factory

    assert problem.factory is not None
    try:
        return load_factory(problem.factory, problem.args, config.source.parent, config.agent)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None


def load_node(config: AgentConfig, journal: Journal) -> Node:
    with recording_inputs(config) as inputs:
        problem = load_problem(config)
    spec = replace(node_spec(config), problem_digest=storage.digest(problem), inputs=inputs)
    # A new node comes first either way, so that each error names the file that is at fault.
    try:
        node = create_node(spec, problem)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None
    if not (records := journal.read()):
        return node
    file = config.problem.file
    stored_variables = () if file is None else storage.stored_variables(config.locate(file))
    try:
        node = create_node(spec, problem, records, stored_variables)
    except InputError as error:
        raise type(error)(f"{journal.path}: {error}") from None
    except (LookupError, PeerError, TypeError, ValueError) as error:
        raise journal.damaged(str(error)) from None
    if node.result:
        # The journal has accepted the problem, so the files differ in nothing that counts.
        node.result.inputs = inputs
    return node


def _keys(config: AgentConfig) -> Keys | None:
    termination = config.termination
    if termination.mode is not Mode.CERTIFIED or termination.signing_key is None:
        return None
    public = {agent: bytes.fromhex(key) for agent, key in termination.public_keys.items()}
    private = read_signing_key(config.locate(termination.signing_key), public[config.agent])
    return Keys(config.run_id, private, public)
