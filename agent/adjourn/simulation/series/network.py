"""Scripted standing agents, with the rows and the accidents of their scenario."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from adjourn.node.base import Batch, Node
from adjourn.node.records import Record
from adjourn.node.spec import NodeSpec
from adjourn.series.memory import ListFeed
from adjourn.series.rows import Row
from adjourn.simulation.scripted import derived_keys
from adjourn.simulation.series.scenario import (
    CRASHES,
    PATIENCE,
    SLOW_SECONDS,
    Kind,
    Mishap,
    SeriesScenario,
)
from adjourn.simulation.series.script import Script
from adjourn.simulation.standing import Link, StandingNetwork
from adjourn.standing.host import Host
from adjourn.standing.result import IntervalResult
from adjourn.standing.terms import Terms, standby_peers
from adjourn.termination import Network
from adjourn.v1.peer_pb2 import Frame

_MAX_ROUNDS = 60
_JITTER = 0.3
_IN_FLIGHT_SECONDS = 0.6
_MUTE_SECONDS = 3.0
_TICK_SECONDS = 3.0


class ScriptedNetwork(StandingNetwork):
    def __init__(self, scenario: SeriesScenario) -> None:
        self.scenario, self.script = scenario, Script(scenario)
        agents = scenario.agents
        self.results: dict[str, dict[int, IntervalResult]] = {agent: {} for agent in agents}
        self.happened: set[str] = set()
        """The faults that took effect."""
        self.vanished_in = 0
        """The last interval in which the agent that is gone for good had sent anything."""
        self.replaceable = False
        """Its deputy has had its stand-in, and the time to store that."""
        self.last_solve = 0.0
        self.last_active = dict.fromkeys(agents, 0.0)
        self._gone = scenario.gone
        self._dice = random.Random(scenario.seed)
        self._rows: dict[str, list[Row]] = {agent: [] for agent in agents}
        self._doomed: dict[str, Mishap] = {}
        """Those that crash in their next step."""
        self._muted: set[str] = set()
        self._cuts: Counter[Link] = Counter()
        self._terms = dict(self._draw_up_terms())
        super().__init__(agents, self._host, self._file, jitter=_JITTER, seed=scenario.seed)
        self.schedule(_TICK_SECONDS, self._keep_watch)

    def _draw_up_terms(self) -> Iterator[tuple[str, Terms]]:
        scenario, agents = self.scenario, self.scenario.agents
        standby, keys = (
            standby_peers(agents, scenario.edges, scenario.deputies),
            derived_keys(agents),
        )
        for agent in agents:
            shares, own = self.script.shares(agent), keys[agent]
            network = Network(agent, agents, tuple(shares), scenario.diameter)
            rest = scenario.rests.get(agent)
            mode = scenario.termination
            terms = Terms(
                NodeSpec(own.run_id, network, shares, mode, max_rounds=_MAX_ROUNDS, keys=own),
                self.script,
                deadline_seconds=scenario.deadline,
                deputies=scenario.deputies,
                standby=standby[agent],
                keys=own,
                patience_seconds=PATIENCE,
                rests=((rest, rest),) if rest else (),
                create_node=partial(self._create_node, agent),
            )
            yield agent, terms

    def _create_node(self, host: str, *parts: Any, **more: Any) -> Node:
        row = self.hosts[host].course.attempt.interval
        return self.script.create_node(row, host, *parts, **more)

    def _host(self, agent: str, records: Sequence[Record]) -> Host:
        feed = ListFeed(self._rows[agent], ("row",), self.scenario.rows)
        return Host(self._terms[agent], self.script.problem(agent), feed, records)

    def _file(self, result: IntervalResult) -> None:
        self.results[result.agent][result.interval] = result

    def _keep_watch(self) -> None:
        """A busy agent sees the time in its own steps."""
        for agent, host in self.hosts.items():
            if self.last_active[agent] < self.now - _TICK_SECONDS / 2 and host.course.row:
                self._tick(agent)
        self.schedule(_TICK_SECONDS, self._keep_watch)

    def _solve_seconds(self, agent: str) -> float:
        self.last_solve = self.now
        return SLOW_SECONDS if agent == self.scenario.slow else 1.0

    def release(self, agent: str, last: int) -> None:
        rows = self._rows[agent]
        rows += [Row(number, "", {"row": number}) for number in range(len(rows) + 1, last + 1)]
        self._tick(agent)

    # Accidents

    def begin(self, mishap: Mishap) -> None:
        kind, agent = mishap.kind, mishap.agent
        if kind is Kind.CRASH:
            self._crash(mishap)
        elif kind in CRASHES:
            self._doomed[agent] = mishap
        elif kind is Kind.MUTE:
            self._muted.add(agent)
            self.schedule(_MUTE_SECONDS, partial(self._cut_off, mishap))
        else:
            self._cut_off(mishap)

    def end(self, mishap: Mishap) -> None:
        agent = mishap.agent
        if mishap.kind in CRASHES:
            self._doomed.pop(agent, None)
            if agent in self.down:
                self._hang_up(agent)
                self._note_return(agent)
                self.restart(agent)
        else:
            self.schedule(_MUTE_SECONDS * (mishap.kind is Kind.MUTE), partial(self._mend, mishap))

    def _note_return(self, agent: str) -> None:
        intervals = {each: host.course.attempt.interval for each, host in self.hosts.items()}
        if max(intervals.values()) > intervals[agent]:
            self.happened.add("late return")

    def _links(self, mishap: Mishap) -> list[tuple[str, str]]:
        near, far = {mishap.agent}, set(mishap.others)
        if mishap.kind is Kind.PARTITION:
            near = set(self.hosts) - far
        elif mishap.kind is Kind.MUTE:
            far = set(self.hosts)
        return [(a, b) for a in sorted(near) for b in self._terms[a].peers if b in far]

    def _cut_off(self, mishap: Mishap) -> None:
        links = self._links(mishap)
        for link in links:
            self._cuts[Link(link)] += 1
            self.cut(*link)
        if mishap.kind is Kind.MUTE:
            self._muted.discard(mishap.agent)
        unreached = len(links) == len(self._terms[mishap.agent].peers)
        if links and not (mishap.kind is Kind.HALF_REACHED and unreached):
            self.happened.add(mishap.kind)

    def _mend(self, mishap: Mishap) -> None:
        for link in self._links(mishap):
            self._cuts[Link(link)] -= 1
            if not self._cuts[Link(link)]:
                self.mend(*link)

    def _crash(self, mishap: Mishap) -> None:
        """What it has sent is still on its way."""
        agent, attempt = mishap.agent, self.hosts[mishap.agent].course.attempt
        if agent in self.down:
            return
        self.down.add(agent)
        self.schedule(_IN_FLIGHT_SECONDS, partial(self._hang_up, agent))
        self.happened.add(mishap.kind)
        if any(call.consent.deputy == agent for call in attempt.calls.values()):
            self.happened.add("crash of an acting deputy")
        if mishap.end is None:
            self.vanished_in = attempt.interval - (not attempt.records)

    def _hang_up(self, agent: str) -> None:
        if agent in self.down:
            self.crash(agent)

    def _commit(self, agent: str, batch: Batch) -> None:
        if batch.frames or batch.record:
            self.last_active[agent] = self.now
        mishap = self._doomed.get(agent)
        if not (mishap and batch.record):
            super()._commit(agent, batch)
            if self._gone and not self.replaceable:
                self.replaceable = bool(self.hosts[agent].course.deputyship.understudy(self._gone))
            return
        del self._doomed[agent]
        if mishap.kind is Kind.CRASH_HALF_SENT:
            self._store(agent, batch.record)
            for peer in mishap.others:
                if peer in batch.frames:
                    self._send(agent, peer, batch.frames[peer])
        self._crash(mishap)

    def _put(self, sender: str, receiver: str, frame: Frame) -> None:
        if sender not in self._muted:
            super()._put(sender, receiver, frame)
