"""A user's own problem as a job."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import cvxpy as cp

from adjourn.errors import InputError, quoted, some
from adjourn.files import name_of
from adjourn.jobs.central import Central
from adjourn.jobs.job import Factory, Job, inputs_of
from adjourn.jobs.problem_file import AgentEntry, read_problem_file
from adjourn.jobs.sharing import check_shapes, choose_shares
from adjourn.problems.agent import Agent, compile_agent
from adjourn.problems.base import LocalProblem
from adjourn.problems.factory import call_factory, source_files
from adjourn.problems.parameters import VaryingModel
from adjourn.problems.user_model import shared_expressions


def job_from_agents(
    agents: Mapping[str, Agent],
    links: Iterable[Sequence[str]] | None = None,
    *,
    series: bool = False,
) -> Job:
    if not isinstance(agents, Mapping) or not agents:
        raise InputError('agents must map ids to agents, such as {"north": Agent(...)}')
    for agent in agents:
        if not isinstance(agent, str) or not agent:
            raise InputError(f"agent ids must be text, and {agent!r} is not")
    problems, maximize = _compile_all(agents, series), _all_maximize(agents)
    central = Central(lambda: (agents, problems), maximize=maximize)
    return Job(
        name="problem",
        problems=problems,
        shares=choose_shares({agent: _shapes(it) for agent, it in problems.items()}, links),
        central_objective=central.objective,
        maximize=maximize,
        notes=_notes(problems),
        inputs=inputs_of(problems),
        central_at=central.at,
    )


def job_from_file(path: Path, *, local: bool = False, series: bool = False) -> Job:
    """Calls the factories of the agents that do not list what they share.

    If the run is `local`, all data are at hand, so every model is built and checked beforehand.
    """
    file = read_problem_file(path)
    folder = path.absolute().parent

    def call(entries: Iterable[AgentEntry]) -> dict[str, Agent]:
        return {it.id: call_factory(it.factory, it.args, folder, it.id) for it in entries}

    def everyone() -> tuple[dict[str, Agent], dict[str, LocalProblem]]:
        if len(called) == len(file.agents):
            return called, problems
        agents = call(file.agents)
        return agents, _compile_all(agents, series)

    try:
        factories = {it.id: _factory(it, folder) for it in file.agents}
        called = call(it for it in file.agents if local or it.shares is None)
        problems = _compile_all(called, series)
        names = {
            it.id: _shapes(problems[it.id]) if it.shares is None else dict.fromkeys(it.shares)
            for it in file.agents
        }
        shares = choose_shares(names, file.links)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    maximize = _all_maximize(called) if file.maximize is None else file.maximize
    central = Central(everyone, maximize=maximize)
    return Job(
        file.name or name_of(path),
        factories,
        shares,
        central.objective,
        file.tolerance,
        maximize=maximize,
        notes=_notes(problems),
        inputs=dict.fromkeys(factories) | inputs_of(problems) if series else {},
        central_at=central.at,
    )


@dataclass(frozen=True, slots=True)
class ModelPart:
    """One agent of a problem file, as its owner has it."""

    factory: Factory
    shapes: Mapping[str, tuple[int, ...]]
    neighbors: tuple[str, ...] | None
    """None if the file sets no links."""
    tolerance: float
    maximize: bool | None
    """None if the agent has constraints alone."""


def model_part(path: Path, agent: str, *, series: bool = False) -> ModelPart:
    """Calls this agent's factory and no other."""
    file, folder = read_problem_file(path), path.absolute().parent
    entry = next((it for it in file.agents if it.id == agent), None)
    if entry is None:
        listed = some([it.id for it in file.agents])
        raise InputError(f"{path}: there is no agent {quoted(agent)}, only {listed}")
    try:
        factory = _factory(entry, folder)
        built = call_factory(entry.factory, entry.args, folder, agent)
        shapes = _shapes(compile_agent(agent, built, series=series))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    neighbors = None
    if file.links is not None:
        ends = {end for link in file.links if agent in link for end in link}
        neighbors = tuple(sorted(ends - {agent}))
    maximize = file.maximize
    if maximize is None and built.problem.objective.variables():
        maximize = _all_maximize({agent: built})
    return ModelPart(factory, shapes, neighbors, file.tolerance, maximize)


def _factory(entry: AgentEntry, folder: Path) -> Factory:
    return Factory(entry.factory, folder, entry.args, _bundle_files(entry, folder))


def _shapes(problem: LocalProblem) -> dict[str, tuple[int, ...]]:
    return {variable.name: variable.shape for variable in problem.variables}


def _all_maximize(agents: Mapping[str, Agent]) -> bool:
    """An agent with constraints alone takes no side."""
    objectives = [agent.problem.objective for agent in agents.values()]
    return {type(it) for it in objectives if it.variables()} == {cp.Maximize}


def _compile_all(agents: Mapping[str, Agent], series: bool) -> dict[str, LocalProblem]:
    problems = {agent: compile_agent(agent, it, series=series) for agent, it in agents.items()}
    check_shapes({agent: _shapes(problem) for agent, problem in problems.items()})
    _check_private(agents)
    return problems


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


def _check_private(agents: Mapping[str, Agent]) -> None:
    """One cvxpy variable in two problems looks shared, but each agent would have its own copy."""
    users: dict[int, tuple[str, bool]] = {}
    for agent, it in agents.items():
        expressions = shared_expressions(it.shared).values()
        shared = {variable.id for expression in expressions for variable in expression.variables()}
        for variable in it.problem.variables():
            first, first_shares = users.setdefault(variable.id, (agent, variable.id in shared))
            if first != agent and not (first_shares and variable.id in shared):
                raise InputError(
                    f"agents {first} and {agent} both use variable {variable.name()}: "
                    "share it at both, or give each a variable of its own"
                )


def _bundle_files(entry: AgentEntry, folder: Path) -> tuple[Path, ...]:
    files = source_files(entry.factory, folder, entry.id)
    for text in _texts(entry.args):
        # Text that is too long to be a file name raises.
        with suppress(OSError):
            files |= {folder / text} if (folder / text).is_file() else set()
    for name in entry.files:
        path = folder / name
        if not path.exists() or not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"agent {entry.id}: files: there is no {name} in {folder}")
        files |= {it for it in (path, *path.rglob("*")) if it.is_file()}
    # An absolute path elsewhere is the agent's to find on its own machine.
    return tuple(sorted(it.relative_to(folder) for it in files if it.is_relative_to(folder)))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _texts(part)
