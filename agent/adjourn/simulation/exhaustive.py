"""Every scenario within small bounds, on every connected network of a few agents."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, product

import networkx as nx

from adjourn.simulation.scenario import AgentFault, Scenario
from adjourn.simulation.schedule import ChangingLink
from adjourn.simulation.timing import extra_rounds, with_time_to_recover
from adjourn.termination import Mode
from adjourn.termination.faults import FaultKind, Ranges

_Script = tuple[dict[str, Ranges], list[AgentFault]]

_LIES = {
    Mode.FAULT_TOLERANT: (FaultKind.CLAIM_ALL, FaultKind.DENY_ALL),
    Mode.CERTIFIED: (FaultKind.CLAIM_ALL, FaultKind.DENY_ALL, FaultKind.WITHHOLD),
    Mode.CERTIFIED_ASYNC: (FaultKind.DOUBLE_SIGN,),
}
_MOST_AGENTS_ON_CHANGING_LINKS = 3
_WINDOW = 3
# Up in odd rounds, in even ones, in both and in neither.
_RHYTHMS: tuple[Ranges, ...] = (((1, 1),), ((2, 2),), ((1, 2),), ())


def connected_graphs(most_agents: int) -> Iterator[nx.Graph]:
    """One of each shape, for up to 7 agents, named from "a" on."""
    for graph in nx.graph_atlas_g():
        if 1 <= len(graph) <= most_agents and nx.is_connected(graph):
            yield nx.relabel_nodes(graph, dict(enumerate("abcdefg")))


def placements(graph: nx.Graph, roles: int) -> Iterator[tuple[str, ...]]:
    """Each way to give `roles` different roles to agents, leaving out mirror images."""
    symmetries = list(nx.vf2pp_all_isomorphisms(graph, graph))
    for agents in product(graph, repeat=roles):
        images = (tuple(symmetry[agent] for agent in agents) for symmetry in symmetries)
        if len(set(agents)) == roles and agents == min(images):
            yield agents


def all_scenarios(most_agents: int, modes: Sequence[Mode] = tuple(Mode)) -> Iterator[Scenario]:
    for graph, mode in product(connected_graphs(most_agents), modes):
        diameter = nx.diameter(graph)
        for satisfied, faults in chain(_all_criteria(list(graph)), _one_lie(graph, mode, diameter)):
            scenario = Scenario(
                edges=list(graph.edges),
                termination=mode,
                satisfied=satisfied,
                faults=faults,
                statements=mode.signed,
            )
            yield with_time_to_recover(scenario, diameter)
        if 1 < len(graph) <= _MOST_AGENTS_ON_CHANGING_LINKS:
            yield from (with_time_to_recover(each, diameter) for each in _all_rhythms(graph, mode))


def _all_rhythms(graph: nx.Graph, mode: Mode) -> Iterator[Scenario]:
    """Every schedule of period 2. One agent is late, and any other may claim all until then."""
    late = 2 * extra_rounds(mode, len(graph), 0, _WINDOW) + 1
    for rhythms, (slow,) in product(
        product(_RHYTHMS, repeat=len(graph.edges)), placements(graph, 1)
    ):
        links = zip(graph.edges, rhythms, strict=True)
        schedule = [ChangingLink(edge=edge, up=up, period=2) for edge, up in links]
        satisfied: dict[str, Ranges] = {a: ((late if a == slow else 1,),) for a in graph}
        claims = [AgentFault("claim-all", ((1, late),), agent=a) for a in graph if a != slow]
        for faults in ([], *([claim] for claim in claims)):
            yield Scenario(
                edges=list(graph.edges),
                termination=mode,
                satisfied=satisfied,
                faults=faults,
                schedule=schedule,
                window=_WINDOW,
            )


def _all_criteria(agents: list[str]) -> Iterator[_Script]:
    """Every pattern of met and unmet in the first few rounds; all are met from then on."""
    free_rounds = min(4, 9 // len(agents))
    patterns = [_ranges(met) for met in product((False, True), repeat=free_rounds)]
    for chosen in product(patterns, repeat=len(agents)):
        yield dict(zip(agents, chosen, strict=True)), []


def _ranges(met: Sequence[bool]) -> Ranges:
    single_rounds = ((round, round) for round, holds in enumerate(met, 1) if holds)
    return (*single_rounds, (len(met) + 1,))


def _one_lie(graph: nx.Graph, mode: Mode, diameter: int) -> Iterator[_Script]:
    """Any agent lies to any of its neighbors, from any round up to the undisturbed stop.

    The lie lasts one round, or to that stop. All agents are satisfied throughout, but for at
    most one, which fails in round 3 alone or until a false claim has had time to stop the rest.
    """
    extra = extra_rounds(mode, len(graph), diameter)
    always: dict[str, Ranges] = dict.fromkeys(graph, ((1,),))
    late = extra + 3
    cases = [(always, 1 + extra)]
    for agent in graph:
        cases.append((always | {agent: ((1, 2), (4,))}, 4 + extra))
        cases.append((always | {agent: ((late,),)}, late + extra))
    for (liar,), kind in product(placements(graph, 1), _LIES.get(mode, ())):
        neighbors = list(graph[liar])
        sizes = range(1, len(neighbors) + 1)
        audiences = [to for size in sizes for to in combinations(neighbors, size)]
        for (satisfied, stop), to in product(cases, audiences):
            for first in range(1, stop + 1):
                for last in sorted({first, stop}):
                    yield satisfied, [AgentFault(kind.value, ((first, last),), to, agent=liar)]
