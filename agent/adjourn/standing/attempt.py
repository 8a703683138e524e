"""One run of an interval, with one set of stand-ins: this agent's node, and any that it hosts."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from adjourn.errors import PeerError
from adjourn.node.base import Batch, Node
from adjourn.node.handshake import check_terms
from adjourn.node.records import Record
from adjourn.problems.base import LocalProblem
from adjourn.standing.consent import Call, interval_keys
from adjourn.standing.result import interval_id
from adjourn.standing.terms import Terms
from adjourn.v1.peer_pb2 import Frame, Hello, Letter

Mail = list[tuple[str, Letter]]
"""Letters, each with the peer that is to get it."""


class Attempt:
    """Nodes are known by their *seat*: the id of the agent whose part they solve."""

    def __init__(self, terms: Terms, interval: int, calls: Mapping[str, Call]) -> None:
        self.interval = interval
        self.calls = calls
        self.id = interval_id(terms.spec.run_id, interval, calls)
        self.nodes: dict[str, Node] = {}
        self.records: dict[str, list[Record]] = {}
        """Each seat's last checkpoint, and the increments since."""
        self.spoiled = ""
        """Why it cannot go on."""
        self._terms = terms

    def host_of(self, seat: str) -> str:
        return self.calls[seat].consent.deputy if seat in self.calls else seat

    @property
    def committed(self) -> bool:
        """Whether it may yet converge somewhere, so that this agent may join no other attempt."""
        own = self.nodes.get(self._terms.agent)
        return own.committed if own else self._terms.agent in self.records

    @property
    def finished(self) -> bool:
        return bool(self.nodes) and all(node.finished for node in self.nodes.values())

    def ready_seat(self) -> str | None:
        """The one that is furthest behind, so that none is starved."""
        behind = None
        for seat, node in self.nodes.items():
            if node.ready and (behind is None or node.round < self.nodes[behind].round):
                behind = seat
        return behind

    def awaited(self) -> list[str]:
        """The seats whose message some barrier lacks."""
        return [seat for node in self.nodes.values() for seat in node.waiting_for]

    def create(
        self,
        seat: str,
        problem: LocalProblem,
        shares: Mapping[str, tuple[str, ...]],
        digest: str,
        carried: Mapping[str, Any] | None,
    ) -> Node:
        terms, spec = self._terms, self._terms.spec
        consents = [call.consent for call in self.calls.values()]
        spec = replace(
            spec,
            run_id=self.id,
            network=replace(spec.network, agent=seat, neighbors=tuple(shares)),
            shares=shares,
            faults=spec.faults if seat == terms.agent else (),
            value_faults=spec.value_faults if seat == terms.agent else (),
            # If an agent is missing from the start, nobody gets this far, and so all can switch.
            quiet_steps=spec.network.diameter - 1 if terms.deputies else 0,
            pledged=True,
            keys=spec.keys and interval_keys(spec.keys, self.id, consents),
            problem_digest=digest,
        )
        return terms.create_node(spec, problem, self.records.get(seat, ()), carried=carried)

    def post(self, seat: str, batch: Batch) -> Mail:
        if record := batch.record:
            self.note(seat, record)
        return [self._letter(seat, receiver, frame) for receiver, frame in batch.frames.items()]

    def note(self, seat: str, record: Record) -> None:
        if record.checkpoint:
            self.records[seat] = []
        self.records[seat].append(record)

    def unacknowledged(self) -> Mail:
        return [
            self._letter(seat, receiver, frame)
            for seat, node in self.nodes.items()
            for receiver in node.spec.network.neighbors
            for frame in node.unacknowledged(receiver)
        ]

    def deliver(self, peer: str, letter: Letter) -> None:
        """A letter of this attempt. Only the host of a seat may write in its name."""
        node = self.nodes.get(letter.receiver)
        try:
            if not node or letter.sender not in node.spec.shares:
                raise PeerError(f"agent {peer} wrote on a link that does not exist")
            if self.host_of(letter.sender) != peer:
                raise PeerError(f"agent {peer} wrote in the name of agent {letter.sender}")
            if letter.frame.round.number == 1:
                check_terms(node.hello(letter.sender), Hello(shared=letter.shared))
            node.receive(letter.sender, letter.frame)
        except PeerError as error:
            self.spoiled = self.spoiled or str(error)

    def _letter(self, seat: str, receiver: str, frame: Frame) -> tuple[str, Letter]:
        letter = Letter(interval_id=self.id, sender=seat, receiver=receiver, frame=frame)
        if frame.round.number == 1:
            letter.shared.extend(self.nodes[seat].hello(receiver).shared)
        return self.host_of(receiver), letter


class EarlyLetters:
    """Letters of an attempt that this agent has not begun, and may never."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        # A node has at most two messages that are not acknowledged.
        self._kept: dict[tuple[str, str, str], deque[Letter]] = defaultdict(lambda: deque(maxlen=2))

    def keep(self, peer: str, letter: Letter) -> None:
        terms, sender, receiver = self._terms, letter.sender, letter.receiver
        theirs = peer in (sender, terms.deputies.get(sender))
        ours = terms.agent in (receiver, terms.deputies.get(receiver))
        if theirs and ours and not letter.frame.HasField("update"):
            self._kept[peer, sender, receiver].append(letter)

    def take(self, interval_id: str) -> Iterator[tuple[str, Letter]]:
        for (peer, _, _), letters in self._kept.items():
            yield from ((peer, each) for each in letters if each.interval_id == interval_id)
