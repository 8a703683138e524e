"""Nodes in lockstep that share a process, on links that lose nothing and take no time."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from adjourn.node.base import Node
from adjourn.node.solving import Solved
from adjourn.v1.peer_pb2 import Frame

_Answer = TypeVar("_Answer")


class Letter(NamedTuple):
    sender: str
    receiver: str
    frame: Frame


class Group:
    """A round is `hear` and then `speak`. Behind a barrier the order of arrival changes nothing,
    so the nodes of a run may be divided among groups in any way."""

    def __init__(self, *, settled: bool = False) -> None:
        """No node leaves a `settled` group, so the letters between its nodes need not either."""
        self.nodes: dict[str, Node] = {}
        self.seconds: dict[str, float] = defaultdict(float)
        """The processor time that each agent has taken."""
        self._solved: dict[str, Solved] = {}
        self._settled = settled
        self._kept: list[Letter] = []

    def add(self, node: Node) -> None:
        node.journaled = False
        self.nodes[node.spec.network.agent] = node

    def greet(self) -> None:
        """While all nodes are here."""
        for agent, node in self.nodes.items():
            for neighbor in node.spec.network.neighbors:
                node.greet(self.nodes[neighbor].hello(agent))

    def hear(self, letters: Iterable[Letter]) -> bool:
        """Judge the round and solve for the next. False if no node has anything more to say."""
        kept, self._kept = self._kept, []
        for sender, receiver, frame in (*kept, *letters):
            # A reply only acknowledges, which matters where frames can be lost.
            self.nodes[receiver].receive(sender, frame)
        for agent, node in self.nodes.items():
            if node.ready:
                started = time.thread_time()
                self._solved[agent] = node.close_round()()
                self.seconds[agent] += time.thread_time() - started
        return bool(self._solved)

    def speak(self) -> list[Letter]:
        """After this, and until `hear`, a node's checkpoint is all that it knows."""
        solved, self._solved = self._solved, {}
        letters: list[Letter] = []
        for agent, outcome in solved.items():
            for neighbor, frame in self.nodes[agent].open_round(outcome, 0.0).frames.items():
                stays = self._settled and neighbor in self.nodes
                (self._kept if stays else letters).append(Letter(agent, neighbor, frame))
        return letters

    def answer(self, letters: Iterable[Letter]) -> list[Letter] | None:
        """`hear`, and `speak` if there is anything to say."""
        return self.speak() if self.hear(letters) else None

    def each(self, ask: Callable[[Node], _Answer]) -> dict[str, _Answer]:
        return {agent: ask(node) for agent, node in self.nodes.items()}
