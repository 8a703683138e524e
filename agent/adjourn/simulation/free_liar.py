"""P7 against a liar that follows no script: a search of all states that it can bring about.

One honest agent, the victim, never meets its criterion, and all others always do. Each round
the liar tells each neighbor whatever it likes about the victim. No honest agent may stop.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import networkx as nx
from pydantic import BaseModel

from adjourn.simulation.exhaustive import connected_graphs, placements
from adjourn.simulation.timing import extra_rounds
from adjourn.termination import Mode, Network, create
from adjourn.termination.wire import Report, encode

_Vector = tuple[int, ...]


class _State(NamedTuple):
    """What the paper has an agent store. Agents that agree on it act alike from then on."""

    vector: _Vector
    earlier_vector: _Vector
    hold_offs: _Vector
    stopped: bool


class SearchReport(BaseModel):
    placements: int = 0
    states: int = 0
    early_stops: list[str] = []


def search_liars(most_agents: int, *, cut_vertices: bool = False) -> SearchReport:
    """Place the liar wherever A4 allows, or with `cut_vertices` wherever it does not."""
    report = SearchReport()
    for graph in connected_graphs(most_agents):
        cuts = set(nx.articulation_points(graph))
        for liar, victim in placements(graph, 2):
            if (liar in cuts) == cut_vertices:
                report.placements += 1
                _search(graph, liar, victim, report)
    return report


def _search(graph: nx.Graph, liar: str, victim: str, report: SearchReport) -> None:
    agents, diameter = tuple(graph), nx.diameter(graph)
    honest = {
        agent: _Agent(Network(agent, agents, tuple(graph[agent]), diameter), liar, victim)
        for agent in agents
        if agent != liar
    }
    worlds = {tuple(agent.start for agent in honest.values())}
    # Long enough for a lie, its hold-off, and a second lie's whole wait.
    for round in range(1, 2 * extra_rounds(Mode.FAULT_TOLERANT, len(agents), diameter) + 4):
        reached: set[tuple[_State, ...]] = set()
        for world in worlds:
            states = dict(zip(honest, world, strict=True))
            reached.update(product(*(agent.futures(round, states) for agent in honest.values())))
        worlds = reached
        report.states += len(worlds)
        if any(state.stopped for world in worlds for state in world):
            links = ", ".join(map("-".join, graph.edges))
            report.early_stops.append(f"on {links}, {liar} lying about {victim}, in round {round}")
            return


class _Agent:
    """Drives the real protocol from any state, and remembers where each input leads."""

    def __init__(self, network: Network, liar: str, victim: str) -> None:
        self._network, self._liar, self._victim = network, liar, victim
        self._protocol = create(Mode.FAULT_TOLERANT, network)
        nothing = (0,) * len(network.agents)
        self.start = _State(nothing, nothing, nothing, stopped=False)
        self._snapshots: dict[tuple[int, _State], dict[str, Any]] = {
            (0, self.start): self._protocol.snapshot()
        }
        self._futures: dict[tuple[int, _State, tuple[_Vector, ...]], set[_State]] = {}

    def futures(self, round: int, states: dict[str, _State]) -> set[_State]:
        state = states[self._network.agent]
        heard = {each: states[each].vector for each in self._network.neighbors if each in states}
        key = round, state, tuple(heard.values())
        if key not in self._futures:
            self._futures[key] = {
                self._step(round, state, heard | {self._liar: claim})
                for claim in self._claims(round, state)
            }
        return self._futures[key]

    def _claims(self, round: int, state: _State) -> Iterator[_Vector]:
        """No entry, the stamp held, each that R2' takes, and the nearest and oldest it refuses."""
        victim = self._network.agents.index(self._victim)
        stamps = {0}
        if self._liar in self._network.neighbors:
            recent = range(max(round - self._network.diameter - 1, 1), round + 1)
            stamps |= {1, state.vector[victim], *recent}
        for stamp in stamps:
            yield tuple(stamp if at == victim else 1 for at in range(len(state.vector)))

    def _step(self, round: int, state: _State, heard: dict[str, _Vector]) -> _State:
        statuses = {
            sender: encode(Report(tuple(enumerate(vector)), complete=True))
            for sender, vector in heard.items()
        }
        self._protocol.restore(self._snapshots[round - 1, state])
        verdict = self._protocol.step(self._network.agent != self._victim, statuses)
        view = self._protocol.view()
        reached = _State(
            tuple(view.satisfied_at.get(agent, 0) for agent in self._network.agents),
            state.vector,
            tuple(view.hold_offs.get(agent, 0) for agent in self._network.agents),
            stopped=verdict is not None,
        )
        if (round, reached) not in self._snapshots:
            self._snapshots[round, reached] = self._protocol.snapshot()
        return reached
