"""Optimal power flow as a job."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from adjourn.admm.settings import Settings
from adjourn.grid.case import Bus, Case, agent_order
from adjourn.grid.formulation import Formulation
from adjourn.grid.labels import Labels, labels_of, named_areas
from adjourn.grid.models.central import central_costs, solve_central
from adjourn.grid.models.split import area_model, compile_area, split
from adjourn.grid.models.varying import own_varying, split_varying
from adjourn.grid.naming import agent_named
from adjourn.grid.notes import notes_on
from adjourn.grid.own_area import read_area
from adjourn.grid.partitioning.areas import Partition, partition
from adjourn.grid.per_unit import build_network
from adjourn.grid.reading.cost_table import with_costs
from adjourn.grid.reading.load import Source, load_case
from adjourn.jobs.job import Job, inputs_of
from adjourn.problems.base import LocalProblem


@dataclass(frozen=True, slots=True)
class AreaPart:
    """One owner's part of a job."""

    problem: LocalProblem
    for_series: Callable[[], LocalProblem]
    """The same area, compiled for a series."""
    shares: Mapping[str, tuple[str, ...]]
    """The names shared with each neighbor."""
    notes: tuple[str, ...]
    agent: str
    area_names: Mapping[str, str]
    """Its own and its neighbors', by agent."""
    labels: Labels


def area_part(
    file: str | Path, agent: str, model: Formulation, *, costs: Path | None = None
) -> AreaPart:
    """The part of the owner who holds this area file, and who has seen no other.

    `agent` is its id or its area's name.
    """
    case = with_costs(load_case(file, whole=False), costs)
    names = case.named_agents()
    agent = agent_named(agent, set(map(case.agent_of, case.bus[:, Bus.AREA])), names) or agent
    area, notes = read_area(case, agent, model)
    problem = compile_area(area_model(area, model))
    neighbor_of, shares = area.neighbors(), defaultdict(list)
    for variable in problem.variables:
        shares[neighbor_of[variable.subject]].append(variable.name)
    in_order = {each: tuple(sorted(shares[each])) for each in sorted(shares, key=agent_order)}
    labels = labels_of(case, dict.fromkeys(area.own_buses.id.tolist(), agent))
    near = {each: names[each] for each in (agent, *in_order) if each in names}
    for_series = partial(own_varying, case, area, model)
    return AreaPart(problem, for_series, in_order, notes, agent, near, labels.get(agent, {}))


def grid_job(
    case: Source,
    model: Formulation = Formulation.DC,
    *,
    areas: int | None = None,
    partition_file: Path | None = None,
    costs: Path | None = None,
    textbook: bool = False,
    angles_only: bool = False,
    series: bool = False,
) -> Job:
    """`textbook` and `angles_only` are the paper's decomposition and its criterion."""
    grid = with_costs(load_case(case), costs)
    parts = partition(grid, areas, partition_file)
    return case_job(grid, parts, model, textbook=textbook, angles_only=angles_only, series=series)


def case_job(
    grid: Case,
    parts: Partition,
    model: Formulation,
    *,
    textbook: bool = False,
    angles_only: bool = False,
    series: bool = False,
) -> Job:
    """The job of a case that is already read and partitioned."""
    choices = {"textbook": textbook, "angles_only": angles_only}
    named = named_areas(grid, parts.area_of, parts.names)
    varying = partial(split_varying, grid, parts.area_of, model, named=named, **choices)
    compiled = varying() if series else split(grid, parts.area_of, model, **choices)
    problems = {agent: compiled[agent] for agent in sorted(compiled, key=agent_order)}

    holders = defaultdict(list)
    for agent, problem in problems.items():
        for variable in problem.variables:
            holders[variable.name].append(agent)
    shares = defaultdict(list)
    for name, agents in holders.items():
        for link in itertools.combinations(agents, 2):
            shares[link].append(name)

    return Job(
        name=grid.name,
        problems=problems,
        shares={link: tuple(names) for link, names in shares.items()},
        central_objective=lambda: solve_central(grid, model)[0],
        tolerance=Settings().tolerance,
        model=model.value,
        base_mva=grid.base_mva,
        notes=tuple(filter(None, (*grid.notes, parts.note, *notes_on(build_network(grid, model))))),
        for_series=dict if series else varying,
        inputs=inputs_of(problems),
        central_at=central_costs(grid, model, named),
        area_names=parts.names,
        labels=labels_of(grid, parts.area_of),
    )
