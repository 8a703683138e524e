"""Where each peer says that it is. Nothing of it is stored: every stream opens with it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from adjourn.errors import PeerError
from adjourn.node.endings import printable
from adjourn.standing.consent import Call, read_call
from adjourn.standing.terms import Terms
from adjourn.status import Status
from adjourn.v1 import series_pb2


class State(StrEnum):
    WAITING = "waiting"
    WORKING = "working"
    RESTING = "resting"
    DONE = "done"


@dataclass(frozen=True, slots=True)
class Exit:
    """How an interval ended for an agent."""

    status: Status
    reason: str = ""
    early: bool = True
    """It left without a farewell, so nobody can finish the interval."""


@dataclass(frozen=True, slots=True)
class Position:
    interval: int
    state: State
    label: str = ""
    calls: Mapping[str, Call] = field(default_factory=dict)
    exit: Exit | None = None
    """Of the interval before."""

    def to_message(self) -> series_pb2.Position:
        message = series_pb2.Position(
            interval=self.interval,
            state=self.state,
            label=self.label,
            calls=[call.to_message() for call in self.calls.values()],
        )
        if left := self.exit:
            message.exit.CopyFrom(
                series_pb2.Exit(status=left.status, reason=left.reason, early=left.early)
            )
        return message

    @classmethod
    def from_message(cls, message: series_pb2.Position, terms: Terms) -> Self:
        """Raises PeerError, above all for a stand-in that lacks its two signatures."""
        if len(message.calls) > len(terms.deputies) or not message.interval:
            raise PeerError("its position is one that no agent can have")
        calls = (read_call(each, message.interval, terms) for each in message.calls)
        by_agent = {call.consent.agent: call for call in calls}
        said, left = message.exit, None
        try:
            state = State(message.state)
            if message.HasField("exit"):
                left = Exit(Status(said.status), printable(said.reason), said.early)
        except ValueError as error:
            raise PeerError(f"its position is unreadable: {printable(str(error))}") from None
        label = printable(message.label) if message.label else ""
        return cls(message.interval, state, label, by_agent, left)


class Positions:
    """The last word of a peer that has fallen silent counts for nothing, until it speaks again."""

    def __init__(self) -> None:
        self.silent: frozenset[str] = frozenset()
        self._said: dict[str, Position] = {}

    def hear(self, peer: str, position: Position) -> None:
        self._said[peer] = position

    def of(self, peer: str) -> Position | None:
        return None if peer in self.silent else self._said.get(peer)

    def known(self, peers: Iterable[str]) -> dict[str, Position]:
        return {peer: position for peer in peers if (position := self.of(peer))}

    @property
    def done(self) -> frozenset[str]:
        return frozenset(peer for peer, said in self._said.items() if said.state is State.DONE)
