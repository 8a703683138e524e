"""Two ways to drive the protocols: a whole network, or one agent with made-up neighbors."""

from dataclasses import replace

import networkx as nx

from adjourn.simulation.scenario import Scenario
from adjourn.simulation.scripted import Simulation
from adjourn.termination import Network, create
from adjourn.termination.wire import Report, encode

PATH = ["ab", "bc"]
RING = ["ab", "bc", "cd", "da"]


def scenario_of(mode, edges, satisfied, faults=(), **more):
    """An edge is two letters, and a criterion its ranges or the round from which it holds."""
    ranges = {a: [[met]] if isinstance(met, int) else met for a, met in satisfied.items()}
    edges = [tuple(edge) for edge in edges]
    more = {"max_rounds": 120} | more
    return Scenario(termination=mode, edges=edges, satisfied=ranges, faults=faults, **more)


def play(mode, edges, satisfied, faults=(), watchers=(), **more):
    return Simulation(scenario_of(mode, edges, satisfied, faults, **more)).run(*watchers)


def lie(agent, kind, first, last=None, **more):
    return {"agent": agent, "kind": kind, "rounds": [[first, last]], **more}


def endings(simulation):
    verdicts = simulation.verdicts.items()
    return {agent: (v.status, v.solution_round, v.stop_round) for agent, v in verdicts}


def common_ending(simulation):
    (ending,) = set(endings(simulation).values())
    return ending


def random_edges(dice, most=7):
    agents = "abcdefghi"[: dice.randint(2, most)]
    graph = nx.Graph((dice.choice(agents[:n]), agents[n]) for n in range(1, len(agents)))
    graph.add_edges_from(dice.sample(agents, 2) for _ in range(dice.randint(0, len(agents))))
    return list(graph.edges), agents


def vectors(simulation):
    return {agent: each.view().satisfied_at for agent, each in simulation.protocols.items()}


class Lone:
    """Agent b of the ring a-b-c-d-a. So N = 4, D = 2, and 2D + N - 1 = 7."""

    network = Network("b", tuple("abcd"), ("a", "c"), 2)

    def __init__(self, mode, window=None, **options):
        self.protocol = create(mode, replace(self.network, window=window), **options)
        self.round = 0

    def hear(self, satisfied=False, *, a=None, c=None):
        """One round, with each neighbor's vector (stamps by agent), report or raw bytes."""
        self.round += 1
        return self.protocol.step(satisfied, {"a": _status(a), "c": _status(c)})

    def hear_until(self, round, satisfied=False, **heard):
        return [self.hear(satisfied, **heard) for _ in range(self.round, round)]

    @property
    def vector(self):
        return self.protocol.view().satisfied_at

    @property
    def suspects(self):
        return {each.agent: each.evidence for each in self.protocol.view().suspects}


def _status(said):
    if isinstance(said, bytes):
        return said
    if not isinstance(said, Report):
        entries = tuple(("abcd".index(agent), stamp) for agent, stamp in (said or {}).items())
        said = Report(entries, complete=True)
    return encode(said)
