"""A user's own problem as a job."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import cvxpy as cp

from adjourn.errors import InputError, quoted, some
from adjourn.files import name_of
from adjourn.jobs.central import Central
from adjourn.jobs.factory_files import bundle_files
from adjourn.jobs.job import Factory, Job, inputs_of
from adjourn.jobs.problem_file import AgentEntry, read_problem_file
from adjourn.jobs.sharing import check_shapes, choose_shares
from adjourn.jobs.summing import Trees, grow_trees, read_limits
from adjourn.problems.agent import Agent, AnyAgent, ProxAgent, compile_agent, shapes_of
from adjourn.problems.base import LocalProblem
from adjourn.problems.factory import call_factory
from adjourn.problems.parameters import VaryingModel
from adjourn.problems.program import Shapes
from adjourn.problems.sum_model import as_inputs, part_expressions
from adjourn.problems.sums import Limit, Place, Places, cannot_hold
from adjourn.problems.user_model import shared_expressions

Agents = Mapping[str, AnyAgent]
_Names = tuple[Collection[str], Collection[str]]
"""What an agent shares, and the sums that it adds to."""


def job_from_agents(
    agents: Agents,
    links: Iterable[Sequence[str]] | None = None,
    limits: object = None,
    *,
    series: bool = False,
) -> Job:
    if not isinstance(agents, Mapping) or not agents:
        raise InputError('agents must map ids to agents, such as {"north": Agent(...)}')
    for agent in agents:
        if not isinstance(agent, str) or not agent:
            raise InputError(f"agent ids must be text, and {agent!r} is not")
    trees = _connect(_names(agents), links, read_limits(limits), _opaque(agents))
    places = _places(trees, series)
    problems, maximize = _compile_all(agents, places, series), _all_maximize(agents)
    central = Central(lambda: (agents, problems), places, maximize=maximize)
    return Job(
        name="problem",
        problems=problems,
        shares=trees.shares,
        central_objective=central.objective,
        maximize=maximize,
        notes=_notes(problems),
        inputs=inputs_of(problems),
        central_at=central.at,
        adders=trees.adders,
        opaque=_opaque(agents),
    )


def job_from_file(path: Path, *, local: bool = False, series: bool = False) -> Job:
    """Calls the factories of the agents that do not list what they share or add.

    If the run is `local`, all data are at hand, so every model is built and checked beforehand.
    """
    file = read_problem_file(path)
    folder = path.absolute().parent

    def call(entries: Iterable[AgentEntry]) -> dict[str, AnyAgent]:
        return {it.id: call_factory(it.factory, it.args, folder, it.id) for it in entries}

    def everyone() -> tuple[Agents, dict[str, LocalProblem]]:
        if len(called) == len(file.agents):
            return called, problems
        agents = call(file.agents)
        return agents, _compile_all(agents, places, series)

    try:
        files = {it.id: bundle_files(it, folder) for it in file.agents}
        called = call(it for it in file.agents if local or not it.declared)
        found = _names(called)
        names = {
            it.id: (it.shares or (), it.adds or ()) if it.declared else found[it.id]
            for it in file.agents
        }
        trees = _connect(names, file.links, file.limits, _opaque(called))
        places = _places(trees, series)
        problems = _compile_all(called, places, series)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    factories = {
        it.id: Factory(it.factory, folder, it.args, files[it.id], trees.places[it.id])
        for it in file.agents
    }
    maximize = _all_maximize(called) if file.maximize is None else file.maximize
    central = Central(everyone, places, maximize=maximize)
    return Job(
        file.name or name_of(path),
        factories,
        trees.shares,
        central.objective,
        file.tolerance,
        maximize=maximize,
        notes=_notes(problems),
        inputs=dict.fromkeys(factories) | inputs_of(problems) if series else {},
        central_at=central.at,
        adders=trees.adders,
        opaque=_opaque(called),
    )


@dataclass(frozen=True, slots=True)
class ModelPart:
    """One agent of a problem file, as its owner has it."""

    factory: Factory
    shapes: Shapes
    adds: Shapes
    limits: Mapping[str, Limit]
    """Those that it could hold."""
    neighbors: tuple[str, ...] | None
    """None if the file sets no links."""
    tolerance: float
    maximize: bool | None
    """None if the agent has constraints alone."""


def model_part(path: Path, agent: str) -> ModelPart:
    """Calls this agent's factory and no other."""
    file, folder = read_problem_file(path), path.absolute().parent
    entry = next((it for it in file.agents if it.id == agent), None)
    if entry is None:
        listed = some([it.id for it in file.agents])
        raise InputError(f"{path}: there is no agent {quoted(agent)}, only {listed}")
    try:
        factory = Factory(entry.factory, folder, entry.args, bundle_files(entry, folder))
        built = call_factory(entry.factory, entry.args, folder, agent)
        shapes, adds = shapes_of(agent, built)
        limits = {name: it for name, it in file.limits.items() if name in adds}
        if limits and isinstance(built, ProxAgent):
            if len(file.agents) == 1:
                raise InputError(cannot_hold(min(limits)))
            limits = {}
        # Its true places follow from everybody's cards. Any will do to find faults now.
        places = {name: Place(limit=limits.get(name)) for name in adds}
        compile_agent(agent, built, places)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    neighbors = None
    if file.links is not None:
        ends = {end for link in file.links if agent in link for end in link}
        neighbors = tuple(sorted(ends - {agent}))
    maximize = file.maximize
    if maximize is None and _senses({agent: built}):
        maximize = _all_maximize({agent: built})
    return ModelPart(factory, shapes, adds, limits, neighbors, file.tolerance, maximize)


def _names(agents: Agents) -> dict[str, _Names]:
    shapes = {agent: shapes_of(agent, it) for agent, it in agents.items()}
    for side, kind in enumerate(("shared", "the sum")):
        check_shapes({agent: both[side] for agent, both in shapes.items()}, kind)
    _check_private(agents)
    return dict(shapes)


def _connect(
    names: Mapping[str, _Names],
    links: Iterable[Sequence[str]] | None,
    limits: Mapping[str, Limit],
    opaque: Collection[str],
) -> Trees:
    shares = choose_shares({agent: shared for agent, (shared, _) in names.items()}, links)
    adds = {agent: sums for agent, (_, sums) in names.items()}
    may_hold = {agent: () if agent in opaque else sums for agent, sums in adds.items()}
    return grow_trees(adds, limits, shares, links_are_given=links is not None, may_hold=may_hold)


def _places(trees: Trees, series: bool) -> Mapping[str, Places]:
    """The central solve must have the same Parameters as the agents."""
    return {agent: as_inputs(it) if series else it for agent, it in trees.places.items()}


def _opaque(agents: Agents) -> tuple[str, ...]:
    return tuple(agent for agent, it in agents.items() if isinstance(it, ProxAgent))


def _senses(agents: Agents) -> set[type]:
    """An agent with constraints alone takes no side."""
    objectives = [it.problem.objective for it in agents.values() if isinstance(it, Agent)]
    senses = {type(it) for it in objectives if it.variables()}
    return senses | {cp.Minimize} if _opaque(agents) else senses


def _all_maximize(agents: Agents) -> bool:
    return _senses(agents) == {cp.Maximize}


def _compile_all(
    agents: Agents, places: Mapping[str, Places], series: bool
) -> dict[str, LocalProblem]:
    return {a: compile_agent(a, it, places[a], series=series) for a, it in agents.items()}


def _notes(problems: Mapping[str, LocalProblem]) -> tuple[str, ...]:
    slow = [
        agent for agent, it in problems.items() if isinstance(it, VaryingModel) and it.recompiles
    ]
    note = (
        f"The model of agent {some(slow)} is compiled again for each interval, which is slower:"
        " it does not follow cvxpy's rules for Parameters (https://www.cvxpy.org/tutorial/dpp),"
        " or has a quadratic cost with tens of thousands of variables and parameters."
    )
    return (note,) if slow else ()


def _check_private(agents: Agents) -> None:
    """One cvxpy variable in two problems looks shared, but each agent would have its own copy."""
    users: dict[int, tuple[str, bool]] = {}
    for agent, it in agents.items():
        if not isinstance(it, Agent):
            continue
        expressions = shared_expressions(it.shared).values()
        parts = (it.problem, *part_expressions(it.adds).values())
        shared = {variable.id for expression in expressions for variable in expression.variables()}
        for variable in (variable for part in parts for variable in part.variables()):
            first, first_shares = users.setdefault(variable.id, (agent, variable.id in shared))
            if first != agent and not (first_shares and variable.id in shared):
                raise InputError(
                    f"agents {first} and {agent} both use variable {variable.name()}: "
                    "share it at both, or give each a variable of its own"
                )
