"""Whole nodes on a seeded in-memory network, in virtual time."""

import heapq
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.records import Record
from adjourn.node.result import AgentResult
from adjourn.node.solving import Work
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import LocalProblem
from adjourn.status import Status
from adjourn.v1.peer_pb2 import Frame

# Times are in units of an ordinary solve.
_LATENCY = 0.25
_MAX_OUTAGE = 5.0

_Answer = TypeVar("_Answer")


@dataclass(frozen=True, slots=True)
class Conditions:
    """What goes wrong. Rates are probabilities: a frame's, or for `crash` a round's."""

    seed: int = 0
    loss: float = 0.0
    duplication: float = 0.0
    jitter: float = 0.0
    """The most that a frame is delayed; frames overtake each other."""
    crash: float = 0.0
    solve_time: Mapping[str, float] = field(default_factory=dict)
    clock_skew: Mapping[str, float] = field(default_factory=dict)


class MemoryNetwork:
    """Does for each node what its daemon would: store, send, reconnect and restart."""

    def __init__(
        self,
        specs: Mapping[str, NodeSpec],
        problems: Mapping[str, LocalProblem],
        conditions: Conditions | None = None,
        carried: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        """`carried` is what each agent's node of an earlier run has left for a warm start."""
        self._problems, self._carried = problems, carried or {}
        self._conditions = conditions or Conditions()
        self._random = random.Random(self._conditions.seed)
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._journals: dict[str, list[Record]] = defaultdict(list)
        self._solving: set[str] = set()
        self._down: set[str] = set()
        self.now = 0.0
        self.crashes = 0
        self.nodes = {agent: self._create(agent, spec) for agent, spec in specs.items()}

    def _create(self, agent: str, spec: NodeSpec) -> Node:
        records, carried = self._journals[agent], self._carried.get(agent)
        return create_node(spec, self._problems[agent], records, carried=carried)

    def run(self, after_each_step: Callable[[], None] | None = None) -> dict[str, AgentResult]:
        for agent, node in self.nodes.items():
            for neighbor in node.spec.network.neighbors:
                node.greet(self.nodes[neighbor].hello(agent))
                for frame in node.unacknowledged(neighbor):
                    self._send(agent, neighbor, frame)
            self._wake(agent)
        while self._events:
            now, _, action = heapq.heappop(self._events)
            if after_each_step and now >= int(self.now) + 1:
                after_each_step()
            self.now = now
            action()
        return self.each(result_of)

    def each(self, ask: Callable[[Node], _Answer]) -> dict[str, _Answer]:
        return {agent: ask(node) for agent, node in self.nodes.items()}

    def _schedule(self, delay: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.now + delay, next(self._order), action))

    def _happens(self, rate: float) -> bool:
        return rate > 0 and self._random.random() < rate

    def _wake(self, agent: str) -> None:
        node = self.nodes[agent]
        if agent not in self._solving and node.ready:
            self._solving.add(agent)
            duration = self._conditions.solve_time.get(agent, 1.0)
            self._schedule(duration, partial(self._complete, agent, node.close_round()))

    def _complete(self, agent: str, work: Work) -> None:
        self._solving.remove(agent)
        clock = self.now + self._conditions.clock_skew.get(agent, 0.0)
        batch = self.nodes[agent].open_round(work(), clock)
        frames = list(batch.frames.items())
        # A crash strikes before the record, or after it and any number of the frames.
        crashing = self._happens(self._conditions.crash)
        survived = self._random.randint(-1, len(frames)) if crashing else len(frames)
        if batch.record and survived >= 0:
            if batch.record.checkpoint:
                self._journals[agent].clear()
            self._journals[agent].append(batch.record)
        for neighbor, frame in frames[: max(survived, 0)]:
            self._send(agent, neighbor, frame)
        if crashing:
            self.crashes += 1
            self._down.add(agent)
            self._schedule(self._random.uniform(0, _MAX_OUTAGE), partial(self._restart, agent))
        else:
            self._wake(agent)

    def _restart(self, agent: str) -> None:
        spec = self.nodes[agent].spec
        self.nodes[agent] = self._create(agent, spec)
        self._down.remove(agent)
        for neighbor in spec.network.neighbors:
            self._reconnect(agent, neighbor)
        self._wake(agent)

    def _reconnect(self, one: str, other: str) -> None:
        if self._down.isdisjoint((one, other)):
            for sender, receiver in ((one, other), (other, one)):
                for frame in self.nodes[sender].unacknowledged(receiver):
                    self._send(sender, receiver, frame)

    def _send(self, sender: str, receiver: str, frame: Frame) -> None:
        conditions = self._conditions
        if self._happens(conditions.loss):
            outage = self._random.uniform(0, _MAX_OUTAGE)
            self._schedule(outage, partial(self._reconnect, sender, receiver))
            return
        for _ in range(1 + self._happens(conditions.duplication)):
            delay = _LATENCY + conditions.jitter * self._random.random()
            self._schedule(delay, partial(self._deliver, sender, receiver, frame))

    def _deliver(self, sender: str, receiver: str, frame: Frame) -> None:
        if receiver in self._down:
            return
        if reply := self.nodes[receiver].receive(sender, frame):
            self._send(receiver, sender, reply)
        self._wake(receiver)


def result_of(node: Node) -> AgentResult:
    """With nothing left in flight, an agent that still waits would wait for ever."""
    if node.result:
        return node.result
    if node.fault:
        return node.interim_result(Status.REFUSED, node.fault)
    reason = f"no word from agent {', '.join(node.waiting_for)}"
    return node.interim_result(Status.NEIGHBOR_LOST, reason)


def result_so_far(node: Node, reason: str) -> AgentResult:
    """Of a run that is cut short."""
    return node.result or node.interim_result(Status.CANCELLED, reason)
