"""Why a run stands still, as agents tell each other."""

from dataclasses import dataclass
from typing import Self

from adjourn.node.endings import printable
from adjourn.status import Status
from adjourn.v1.peer_pb2 import Abort


@dataclass(frozen=True, slots=True)
class Suspension:
    status: Status
    """NEIGHBOR_LOST or REFUSED."""
    reason: str

    @classmethod
    def from_message(cls, message: Abort) -> Self:
        refused = message.status == Status.REFUSED
        return cls(Status.REFUSED if refused else Status.NEIGHBOR_LOST, printable(message.reason))

    def to_message(self) -> Abort:
        return Abort(reason=self.reason, status=self.status)
