"""The round barrier: what has come in, and what is kept until it is acknowledged."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from adjourn.admm.offer import Offer
from adjourn.errors import PeerError
from adjourn.v1.peer_pb2 import Frame


class Heard(NamedTuple):
    """A round or a farewell. A round's offer is converted once, as it arrives."""

    frame: Frame
    offer: Offer | None


def _number_of(frame: Frame) -> int:
    return frame.round.number or frame.farewell.number


class Mailbox:
    """Neighbors are never more than one round apart, so two slots a link suffice each way."""

    def __init__(self, neighbors: Sequence[str]) -> None:
        self.neighbors = tuple(neighbors)
        self.sent = 0
        """The number of our newest message."""
        self.taken = 0
        """The last round whose barrier has opened."""
        self.departed: set[str] = set()
        """Neighbors whose farewell has come."""
        self._inbox: dict[int, dict[str, Heard]] = {}
        self._outbox: dict[str, deque[Frame]] = {each: deque(maxlen=2) for each in neighbors}

    def check(self, neighbor: str, frame: Frame) -> None:
        number = _number_of(frame)
        if number > self.sent + 1 or frame.acknowledged > self.sent:
            raise PeerError(
                f"agent {neighbor} is in round {max(number, frame.acknowledged)} while this agent"
                f" is in round {self.sent}: the message is false, or a journal has lost rounds"
            )
        if frame.acknowledged + 1 < number:
            raise PeerError(
                f"round {number} of agent {neighbor} does not acknowledge round {number - 1}"
            )

    def acknowledge(self, neighbor: str, number: int) -> None:
        outbox = self._outbox[neighbor]
        # Its frames are consecutive, and end with the newest.
        while len(outbox) > self.sent - number:
            outbox.popleft()

    def file(self, neighbor: str, frame: Frame, offer: Offer | None) -> bool:
        """Keep a round or a farewell for its barrier. False for a duplicate."""
        if frame.HasField("farewell"):
            self.departed.add(neighbor)
        number = _number_of(frame)
        if number <= self.taken or neighbor in self._inbox.get(number, ()):
            return False
        self._inbox.setdefault(number, {})[neighbor] = Heard(frame, offer)
        return True

    @property
    def complete(self) -> bool:
        """Whether every neighbor's message for the open round is in."""
        arrived = len(self._inbox.get(self.sent, ()))
        return self.sent > self.taken and arrived == len(self.neighbors)

    @property
    def missing(self) -> tuple[str, ...]:
        if self.sent == self.taken:
            return ()
        arrived = self._inbox.get(self.sent, {})
        return tuple(each for each in self.neighbors if each not in arrived)

    def take(self) -> dict[str, Heard]:
        """Open the barrier. The order is the neighbors', never that of arrival."""
        self.taken = self.sent
        arrived = self._inbox.pop(self.sent, {})
        return {each: arrived[each] for each in self.neighbors}

    def newest_from(self, neighbor: str) -> int:
        numbers = [number for number, arrived in self._inbox.items() if neighbor in arrived]
        return max(numbers, default=self.taken)

    def post(self, frames: Mapping[str, Frame]) -> None:
        self.sent += 1
        for neighbor, frame in frames.items():
            self._outbox[neighbor].append(frame)

    def unacknowledged(self, neighbor: str) -> list[Frame]:
        return list(self._outbox[neighbor])

    def forgotten(self, neighbor: str) -> int:
        """The newest of our messages that the neighbor has acknowledged."""
        return self.sent - len(self._outbox[neighbor])

    def snapshot(self) -> dict[str, Any]:
        """The inbox is left out: it is unacknowledged, so neighbors send it again."""
        return {
            "sent": self.sent,
            "taken": self.taken,
            "departed": sorted(self.departed),
            "outbox": {
                neighbor: [frame.SerializeToString() for frame in frames]
                for neighbor, frames in self._outbox.items()
            },
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.sent, self.taken = snapshot["sent"], snapshot["taken"]
        self.departed = set(snapshot["departed"])
        for neighbor, frames in snapshot["outbox"].items():
            self._outbox[neighbor].extend(map(Frame.FromString, frames))
