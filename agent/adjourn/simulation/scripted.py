"""The stopping protocols alone, on a scenario's scripted criteria."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import networkx as nx

from adjourn.errors import InputError
from adjourn.simulation.scenario import Scenario
from adjourn.simulation.schedule import windows_needed
from adjourn.status import Status
from adjourn.termination import Keys, Network, Termination, Verdict, create
from adjourn.termination.signing import keys_from

_RUN_ID = "simulation"
_NAMED_HOLDOUTS = 8

_Statuses = dict[str, dict[str, bytes]]
Watcher = Callable[["Simulation"], None]
"""Called after each round."""


class Simulation:
    """A status arrives in its round if its link is up. Only the scenario decides what happens."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.agents = scenario.agents
        self.graph = nx.empty_graph(self.agents)
        self.graph.add_edges_from(scenario.edges)
        self.diameter = _diameter(self.graph)
        self.criteria = scenario.criteria()
        self.links = scenario.links() if scenario.window else {}
        self.keys = derived_keys(self.agents) if scenario.termination.signed else {}
        self.round = 0
        self.verdicts: dict[str, Verdict] = {}
        self.networks = {
            agent: Network(
                agent, self.agents, tuple(self.graph[agent]), self.diameter, scenario.window
            )
            for agent in self.agents
        }
        self.protocols = {agent: self._create(agent) for agent in self.agents}
        self.sent: _Statuses = {}
        """The statuses of this round's messages, by sender and receiver."""

    @property
    def honest(self) -> list[str]:
        faulty = self.scenario.faulty
        return [agent for agent in self.agents if agent not in faulty]

    def run(self, *watchers: Watcher) -> "Simulation":
        while len(self.verdicts) < len(self.agents):
            self._play_round()
            for watch in watchers:
                watch(self)
        return self

    def clock(self, agent: str, round: int) -> float:
        return round + self.scenario.clock_skew.get(agent, 0.0)

    def statement(self, agent: str, round: int) -> bytes:
        return _digest(agent, round) if self.scenario.statements else b""

    @cached_property
    def windows_needed(self) -> list[int]:
        """Once the run is over: what the mode needed of the links, round by round."""
        return windows_needed(self.scenario.termination, self.agents, self.links, self.round)

    @cached_property
    def last_breach(self) -> int:
        """Once the run is over: the last round that ended a window which the links broke, or 0."""
        if not (window := self.scenario.window):
            return 0
        needs = enumerate(self.windows_needed, 1)
        return max((round for round, needed in needs if needed > window), default=0)

    def unsatisfied(self, round: int) -> list[str]:
        return [agent for agent, met in self.criteria.items() if not met[round]]

    def _create(self, agent: str) -> Termination:
        seed = self.scenario.seed
        faults = [
            replace(fault, seed=fault.seed + seed) if seed else fault
            for fault in self.scenario.faults
            if fault.agent == agent
        ]
        mode, network = self.scenario.termination, self.networks[agent]
        return create(mode, network, keys=self.keys.get(agent), faults=faults)

    def _play_round(self) -> None:
        self.round = round = self.round + 1
        self.sent = sent = {agent: each.outgoing() for agent, each in self.protocols.items()}
        if self.scenario.window:
            self.sent = sent = self._delivered(sent, self.scenario.window)
        at_limit = round == self.scenario.max_rounds
        for agent, protocol in self.protocols.items():
            if agent in self.verdicts:
                continue
            neighbors = self.networks[agent].neighbors
            heard = {sender: sent[sender][agent] for sender in neighbors if agent in sent[sender]}
            satisfied = self.criteria[agent][round] == 1
            time, statement = self.clock(agent, round), self.statement(agent, round)
            if verdict := protocol.step(satisfied, heard, time=time, statement=statement):
                self.verdicts[agent] = verdict
            elif at_limit:
                self.verdicts[agent] = _round_limit(protocol, round)

    def _delivered(self, sent: _Statuses, window: int) -> _Statuses:
        """An agent that has stopped sends for one more window, and no longer."""
        for agent, verdict in self.verdicts.items():
            if self.round > verdict.stop_round + window:
                sent[agent] = {}
        for (one, other), up in self.links.items():
            if not up[self.round]:
                sent[one].pop(other, None)
                sent[other].pop(one, None)
        return sent


@lru_cache(maxsize=4096)
def _digest(agent: str, round: int) -> bytes:
    return hashlib.sha256(ascii((agent, round)).encode()).digest()


def _diameter(graph: nx.Graph) -> int:
    try:
        return int(nx.diameter(graph, usebounds=len(graph) > 20))
    except nx.NetworkXError:
        one, other, *_ = (min(part) for part in nx.connected_components(graph))
        raise InputError(f"edges: no path joins agents {one!r} and {other!r}") from None


def derived_keys(agents: tuple[str, ...]) -> dict[str, Keys]:
    """Keys that anyone can derive: runs must repeat, and these certificates vouch for nothing."""
    private = {agent: hashlib.sha256(ascii(agent).encode()).digest() for agent in agents}
    return keys_from(_RUN_ID, private)


def _round_limit(protocol: Termination, round: int) -> Verdict:
    view = protocol.view()
    reason = f"no stop within {round} rounds"
    if view.holdouts:
        reason += f"; not known to be satisfied: {', '.join(view.holdouts[:_NAMED_HOLDOUTS])}"
        reason += " and more" if len(view.holdouts) > _NAMED_HOLDOUTS else ""
    if view.suspects:
        reason += f"; caught lying: {', '.join(suspect.agent for suspect in view.suspects)}"
    return Verdict(Status.ROUND_LIMIT, None, round, reason)
