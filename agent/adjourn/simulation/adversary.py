"""Random networks, criteria and lies, each drawn from a seed."""

import random
from itertools import combinations

import networkx as nx

from adjourn.simulation.guarantees import extra_rounds, with_time_to_recover
from adjourn.simulation.scenario import AgentFault, Scenario
from adjourn.termination import Mode
from adjourn.termination.faults import FaultKind, Ranges, kinds_for

_MODE_WEIGHTS = {Mode.BASIC: 1, Mode.FAULT_TOLERANT: 4, Mode.CERTIFIED: 4, Mode.ASYNC: 1}
_SIZES = (1, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5, 5, 5, 6, 7, 9)
_NAMES = "abcdefghi"

# A false stop ends a run at once and so tests little else; claims are what safety is about.
_KIND_WEIGHTS = {FaultKind.FALSE_STOP: 0.3, FaultKind.CLAIM_ALL: 3.0}


def draw_scenario(seed: int, mode: Mode | None = None) -> Scenario:
    dice = random.Random(seed)
    drawn = dice.choices(list(_MODE_WEIGHTS), list(_MODE_WEIGHTS.values()))[0]
    mode = mode or drawn
    graph = _network(dice)
    diameter = nx.diameter(graph)
    extra = extra_rounds(mode, len(graph), diameter)
    # A false entry does harm only if it is told for long, while all else stays calm.
    patient = dice.random() < 0.3
    settled = dice.randint(1, 8) + (extra + 8 if patient else 0)
    satisfied = _criteria(dice, list(graph), settled, 0 if patient else extra)
    faults = _faults(dice, graph, mode, settled + (0 if patient else extra), patient=patient)
    scenario = Scenario(
        edges=list(graph.edges),
        termination=mode,
        satisfied=satisfied,
        faults=faults,
        seed=seed,
        clock_skew={agent: dice.randint(-50, 50) for agent in graph if mode is Mode.ASYNC},
    )
    return with_time_to_recover(scenario, diameter)


def _network(dice: random.Random) -> nx.Graph:
    """A tree, path or ring, with any share of the other links."""
    agents = _NAMES[: dice.choice(_SIZES)]
    shape = dice.choice(("tree", "path", "ring"))
    graph = nx.empty_graph(agents)
    for position, agent in enumerate(agents[1:]):
        graph.add_edge(agents[dice.randint(0, position) if shape == "tree" else position], agent)
    if shape == "ring" and len(agents) > 2:
        graph.add_edge(agents[0], agents[-1])
    density = dice.choice((0.0, 0.0, 0.2, 0.5))
    graph.add_edges_from([pair for pair in combinations(agents, 2) if dice.random() < density])
    return graph


def _criteria(
    dice: random.Random, agents: list[str], settled: int, extra: int
) -> dict[str, Ranges]:
    """One agent is last; the rest come early. Relapses may fall in the closing rounds too."""
    last = dice.choice(agents)
    relapse_rate = dice.choice((0.0, 0.3, 0.6)) if extra else 0.0
    criteria = {}
    for agent in agents:
        first = settled if agent == last else dice.randint(1, min(settled, 6))
        ranges: list[tuple[int, ...]] = []
        while dice.random() < relapse_rate and first <= settled + extra:
            end = first + dice.randint(0, dice.choice((1, extra)))
            ranges.append((first, end))
            first = end + 1 + dice.randint(1, 3)
        criteria[agent] = (*ranges, (first,))
    return dict(criteria)


def _faults(
    dice: random.Random, graph: nx.Graph, mode: Mode, closing: int, *, patient: bool
) -> list[AgentFault]:
    if len(graph) == 1 or dice.random() < (0.7 if mode in (Mode.BASIC, Mode.ASYNC) else 0.2):
        return []
    liars = _liars(dice, graph, may_cut=mode is not Mode.FAULT_TOLERANT or dice.random() < 0.15)
    kinds = kinds_for(mode)
    weights = [_KIND_WEIGHTS.get(kind, 1.0) for kind in kinds]
    colluding = dice.random() < 0.4
    faults = []
    for _ in range(1 if patient else dice.randint(1, 3)):
        for liar in liars:
            if liar == liars[0] or not colluding:
                kind = dice.choices(kinds, weights)[0]
                first = dice.randint(1, 8 if patient else closing)
                last = dice.choice((first, first + 1, dice.randint(first, closing)))
                rounds = ((first, closing if patient else last),)
                stamp = max(1, first + dice.randint(-6, 2)) if dice.random() < 0.25 else None
                about = _some(dice, list(graph))
            to = _some(dice, list(graph[liar]))
            faults.append(AgentFault(kind.value, rounds, to, about, stamp, agent=liar))
    return faults


def _liars(dice: random.Random, graph: nx.Graph, *, may_cut: bool) -> list[str]:
    rest, liars = graph.copy(), []
    for _ in range(min(dice.choice((1, 1, 2, 3)), len(graph) - 1)):
        barred = set() if may_cut else set(nx.articulation_points(rest))
        liars.append(dice.choice([agent for agent in rest if agent not in barred]))
        rest.remove_node(liars[-1])
    return liars


def _some(dice: random.Random, agents: list[str]) -> tuple[str, ...] | None:
    if dice.random() < 0.6:
        return None
    return tuple(sorted(dice.sample(agents, dice.randint(1, len(agents)))))
