"""Random networks, criteria and lies, each drawn from a seed."""

import random
from collections.abc import Mapping
from itertools import combinations
from typing import TypeVar

import networkx as nx

from adjourn.simulation.outages import draw_rhythm, with_outages
from adjourn.simulation.scenario import AgentFault, Scenario
from adjourn.simulation.timing import extra_rounds, poll_period, with_time_to_recover
from adjourn.termination import Mode
from adjourn.termination.faults import FaultKind, Ranges, kinds_for

_Choice = TypeVar("_Choice")

_MODE_WEIGHTS = {
    Mode.BASIC: 1,
    Mode.FAULT_TOLERANT: 4,
    Mode.CERTIFIED: 3,
    Mode.ASYNC: 1,
    Mode.CERTIFIED_ASYNC: 1,
}
_LIAR_SHARE = {
    Mode.BASIC: 0.3,
    Mode.FAULT_TOLERANT: 0.8,
    Mode.CERTIFIED: 0.85,
    Mode.ASYNC: 0.3,
    Mode.CERTIFIED_ASYNC: 0.85,
}
# Small networks are cheap, and show the same faults sooner.
_SIZE_WEIGHTS = {1: 2, 2: 12, 3: 32, 4: 30, 5: 14, 6: 6, 7: 2, 8: 1, 9: 1}
_CHANGING_SHARE = 0.3
# Few, so that runs share their signatures, which are slow to make and to check.
_SKEWS = (-50, 0, 7)
_NAMES = "abcdefghi"

# A false stop ends a run at once and so tests little else; claims are what safety is about.
_KIND_WEIGHTS = {FaultKind.FALSE_STOP: 0.3, FaultKind.CLAIM_ALL: 3.0}


def draw_scenario(seed: int, mode: Mode | None = None) -> Scenario:
    dice = random.Random(seed)
    drawn = weighted(dice, _MODE_WEIGHTS)
    mode = mode or drawn
    graph = draw_network(dice, _SIZE_WEIGHTS)
    diameter = nx.diameter(graph)
    changing = len(graph) > 1 and dice.random() < _CHANGING_SHARE
    schedule, window = draw_rhythm(dice, graph, mode) if changing else ([], None)
    extra = extra_rounds(mode, len(graph), diameter, window)
    extra += poll_period(mode, len(graph), window) - 1
    # A false entry does harm only if it is told for long while all else stays calm, and a short
    # relapse only if it comes late, when no hold-off hides it.
    style = dice.choice(("patient", "patient", "blips", "restless", "restless", "calm"))
    settled = dice.randint(1, 8) + (extra + 6 if style in ("patient", "blips") else 0)
    firsts = {agent: dice.randint(1, min(settled, 6)) for agent in graph}
    firsts[dice.choice(list(graph))] = settled
    satisfied: dict[str, Ranges] = {agent: ((first,),) for agent, first in firsts.items()}
    if style == "blips":
        satisfied = {a: _blip(dice, first, settled, diameter) for a, first in firsts.items()}
    elif style == "restless":
        satisfied = {a: _relapses(dice, first, settled + extra) for a, first in firsts.items()}
    patient = style == "patient"
    faults = []
    if dice.random() < _LIAR_SHARE[mode] * (0.5 if style == "blips" else 1) and len(graph) > 1:
        faults = _faults(dice, graph, mode, settled, extra, patient=patient)
    scenario = Scenario(
        edges=list(graph.edges),
        termination=mode,
        satisfied=satisfied,
        faults=faults,
        seed=seed,
        clock_skew={agent: dice.choice(_SKEWS) for agent in graph if not mode.has_barrier},
        statements=mode.signed and dice.random() < 0.7,
        schedule=schedule,
        window=window,
    )
    healed = 1
    if window and dice.random() < 0.45:
        scenario, healed = with_outages(dice, scenario, settled, extra)
    return with_time_to_recover(scenario, diameter, healed)


def weighted(dice: random.Random, weights: Mapping[_Choice, float]) -> _Choice:
    return dice.choices(list(weights), list(weights.values()))[0]


def draw_network(dice: random.Random, sizes: Mapping[int, float]) -> nx.Graph:
    """A tree, path or ring, with any share of the other links."""
    agents = _NAMES[: weighted(dice, sizes)]
    shape = dice.choice(("tree", "path", "ring"))
    graph = nx.empty_graph(agents)
    for position, agent in enumerate(agents[1:]):
        graph.add_edge(agents[dice.randint(0, position) if shape == "tree" else position], agent)
    if shape == "ring" and len(agents) > 2:
        graph.add_edge(agents[0], agents[-1])
    density = dice.choice((0.0, 0.0, 0.2, 0.5))
    graph.add_edges_from([pair for pair in combinations(agents, 2) if dice.random() < density])
    return graph


def _blip(dice: random.Random, first: int, settled: int, diameter: int) -> Ranges:
    """Often a relapse of one round, while the news of the last agent is on its way."""
    failed = settled + dice.randint(0, diameter)
    if first < failed and dice.random() < 0.7:
        return (first, failed - 1), (failed + 1,)
    return ((first,),)


def _relapses(dice: random.Random, first: int, closing: int) -> Ranges:
    ranges: list[tuple[int, ...]] = []
    while dice.random() < 0.5 and first <= closing:
        last = first + dice.choice((0, 1, dice.randint(0, closing - first)))
        ranges.append((first, last))
        first = last + 1 + dice.randint(1, 3)
    return (*ranges, (first,))


def _faults(
    dice: random.Random, graph: nx.Graph, mode: Mode, settled: int, extra: int, *, patient: bool
) -> list[AgentFault]:
    closing = settled + (0 if patient else extra)
    liars = _liars(dice, graph, may_cut=mode is not Mode.FAULT_TOLERANT or dice.random() < 0.15)
    kinds = {kind: _KIND_WEIGHTS.get(kind, 1.0) for kind in kinds_for(mode)}
    colluding = dice.random() < 0.4
    faults = []
    for _ in range(1 if patient else dice.randint(1, 3)):
        for liar in liars:
            if liar == liars[0] or not colluding:
                kind = weighted(dice, kinds)
                first = dice.randint(1, 8 if patient else closing)
                last = dice.choice((first, first + 1, dice.randint(first, closing)))
                rounds = ((first, closing if patient else last),)
                if kind in (FaultKind.DOUBLE_SIGN, FaultKind.TAMPER):
                    # These change nothing until signatures travel.
                    rounds = ((first, settled + extra),)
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
