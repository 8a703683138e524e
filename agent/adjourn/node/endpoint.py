"""The side of a node that faces its links: handshakes, frames in, and what is owed to whom."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from adjourn.admm.offer import Offer
from adjourn.errors import PeerError
from adjourn.node.endings import check_farewell
from adjourn.node.handshake import check_hello, make_hello
from adjourn.node.mailbox import Mailbox
from adjourn.node.result import AgentResult
from adjourn.node.spec import NodeSpec
from adjourn.node.wire import from_wire
from adjourn.problems.base import SharedVariable
from adjourn.v1.peer_pb2 import Frame, Hello


class Endpoint(ABC):
    def __init__(self, spec: NodeSpec, variables: Sequence[SharedVariable]) -> None:
        self.spec = spec
        self.result: AgentResult | None = None
        """Set when the node has ended for good. A suspension does not touch it."""
        self.withheld = False
        """Round 1 is kept back, so nothing binds the agent yet to its plan or its data."""
        self._variables = variables
        self._mailbox = Mailbox(spec.network.neighbors)

    @property
    def finished(self) -> bool:
        return self.result is not None

    def hello(self, neighbor: str) -> Hello:
        return make_hello(self.spec, self._variables, neighbor, self._mailbox.forgotten(neighbor))

    def greet(self, hello: Hello) -> None:
        """Accept a neighbor's handshake, or raise PeerError naming what differs."""
        if hello.sender not in self.spec.shares:
            me = self.spec.network.agent
            raise PeerError(f"agent {hello.sender!r:.80} is not a neighbor of agent {me}")
        check_hello(self.hello(hello.sender), hello)

    def lost_rounds(self, hello: Hello) -> str:
        """What this node's records lack, if the neighbor has forgotten a round that it needs."""
        if self.finished or hello.forgotten <= self._mailbox.taken:
            return ""
        me = self.spec.network.agent
        return (
            f"lost journal: agent {me} had closed round {hello.forgotten} with agent"
            f" {hello.sender}, but has started again in round {self._mailbox.taken + 1};"
            " give it back its newest journal, or delete every agent's journal and result"
            " to start over"
        )

    def receive(self, neighbor: str, frame: Frame) -> Frame | None:
        """Take a frame, or raise PeerError. Returns a reply that needs no record first."""
        body = frame.WhichOneof("body")
        self._mailbox.check(neighbor, frame)
        offer = None
        if body == "round":
            self._check_offer(neighbor, offer := from_wire(frame.round.offer))
        elif body == "farewell":
            check_farewell(neighbor, frame.farewell)
        elif body == "update":
            if self.spec.mode.has_barrier:
                raise PeerError(f"agent {neighbor} sent an update, which only async has")
            self._check_offer(neighbor, offer := from_wire(frame.update.offer))
            self._note_offer(neighbor, offer)
        elif body == "hello":
            raise PeerError(f"agent {neighbor} sent a second handshake")
        elif body == "series":
            raise PeerError(f"agent {neighbor} sent a frame of a series")
        numbered = body in ("round", "farewell")
        if numbered and self._mailbox.file(neighbor, frame, offer) and offer:
            self._note_offer(neighbor, offer)
        # One that has skipped its own message may need ours again, and both would wait for ever.
        if not (numbered and neighbor in self.waiting_for):
            self._mailbox.acknowledge(neighbor, frame.acknowledged)
        return self.heartbeat(neighbor) if numbered and self.finished else None

    def unacknowledged(self, neighbor: str) -> list[Frame]:
        return [] if self.withheld else self._mailbox.unacknowledged(neighbor)

    def heartbeat(self, neighbor: str) -> Frame:
        """An acknowledgment alone. A finished agent needs nothing, so it covers all it has."""
        if self.finished:
            return Frame(acknowledged=self._mailbox.newest_from(neighbor))
        return Frame(acknowledged=max(self._mailbox.sent - 1, 0))

    @property
    def waiting_for(self) -> tuple[str, ...]:
        return () if self.finished else self._mailbox.missing

    @property
    def departed(self) -> frozenset[str]:
        """Neighbors that have said farewell: their silence means nothing."""
        return frozenset(self._mailbox.departed)

    @property
    def excused(self) -> frozenset[str]:
        return self.departed.difference(self.waiting_for)

    @property
    def needed_by(self) -> tuple[str, ...]:
        """Neighbors that cannot end without our farewell, and have not acknowledged it."""
        return tuple(each for each in self._unsettled() if each not in self._mailbox.departed)

    @property
    def unconfirmed_by(self) -> tuple[str, ...]:
        """Neighbors that have ended too, and may be lingering for our farewell."""
        return tuple(each for each in self._unsettled() if each in self._mailbox.departed)

    def _unsettled(self) -> list[str]:
        if not self.finished:
            return []
        return [each for each in self._mailbox.neighbors if self.unacknowledged(each)]

    @abstractmethod
    def _check_offer(self, neighbor: str, offer: Offer) -> None:
        """Raise PeerError if it cannot be used."""

    def _note_offer(self, neighbor: str, offer: Offer) -> None:  # noqa: B027
        """Called as each new offer arrives, ahead of any barrier."""
