"""One neighbor: the stream that now carries its frames, what it last said, and its silence."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from adjourn.daemon.config import NeighborConfig
from adjourn.daemon.session import HalfClose, Session, Stream
from adjourn.daemon.status import LinkStatus
from adjourn.daemon.suspension import Suspension
from adjourn.daemon.troubles import Troubles
from adjourn.errors import PeerError
from adjourn.node.participant import Participant
from adjourn.status import Status
from adjourn.v1.peer_pb2 import Frame, Hello

FRAME_BURST = 500
"""Frames that a neighbor may send within one of this agent's rounds."""
FRAMES_PER_SECOND = 50
"""What it may send beyond those."""

_LIVELY_TICKS = 2


@dataclass(frozen=True, slots=True)
class Refusal:
    """Why the two ends cannot work together as they are."""

    reason: str
    may_pass: bool = False
    """The neighbor may only be waiting its turn in a roll-out, so it counts as not there yet."""


class Link:
    """Time passes for a link only through `tick`, which keeps clocks out of the message path."""

    def __init__(
        self, neighbor: NeighborConfig, node: Participant, on_change: Callable[[], None]
    ) -> None:
        self.neighbor = neighbor.id
        self.address = neighbor.address or ""
        self.troubles = Troubles(self.neighbor, self.address)
        self.heard = False
        self.greeted = False
        """Its last handshake fitted our plan and our journal."""
        self.silent_seconds = 0.0
        self.refusal: Refusal | None = None
        self.notice: Suspension | None = None
        """What it says holds it up, while it stays."""
        self.abort: Suspension | None = None
        """Why it has left."""
        self.closed = False
        network = node.spec.network
        self.comes_first = network.agents.index(self.neighbor) < network.agents.index(network.agent)
        self._node = node
        self._on_change = on_change
        self._session: Session | None = None
        self._proven = False
        self._behind = False
        """Our journal has lost rounds: the stream serves only to say so."""
        self._knows_notices = True
        self._announced: Suspension | None = None
        self._parting: Frame | None = None
        self._told = False
        self._connections = 0
        self._allowance: float = FRAME_BURST
        self._allowance_round: object = 0
        self._stream_silent_seconds = 0.0
        self._silent_ticks = 0
        self._received_since_tick = False
        self._sent_since_tick = False

    # Streams

    @property
    def connected(self) -> bool:
        return self._session is not None

    @property
    def settled(self) -> bool:
        """Both ends have finished, so silence is to be expected."""
        return self._node.finished and self.neighbor in self._node.departed

    def wants(self, *, dialed: bool) -> bool:
        """A new stream replaces the old, but the later agent's never replaces the earlier one's.

        So when both call at once, both ends keep the same stream, in whichever order they come.
        """
        if self.closed:
            return False
        by_earlier = dialed != self.comes_first
        return by_earlier or self._session is None or self._session.dialed == dialed

    async def carry(
        self, stream: Stream, hello: Hello, half_close: HalfClose | None = None
    ) -> None:
        """Serve a stream whose handshake is done, until it ends. The caller gives `half_close`.

        Raises PeerError if the neighbor breaks the protocol, and gRPC's error if the call fails.
        """
        session, node = Session(stream, half_close), self._node
        if not self.wants(dialed=session.dialed):
            return
        self._drop()
        self._session, self._proven = session, False
        self._connections += 1
        self._stream_silent_seconds = 0.0
        self._knows_notices = hello.revision > 0
        lost = node.lost_rounds(hello)
        self._behind, self.greeted = bool(lost), not lost
        if lost:
            self.refusal = Refusal(lost)
            self.note_trouble(lost)
        if self._parting:
            self._say(self._parting)
        else:
            # With no notice, since its cause may be just the absence that this stream ends.
            session.send([*node.unacknowledged(self.neighbor), node.heartbeat(self.neighbor)])
        try:
            self._on_change()
            await session.run(self._take)
        finally:
            if self._session is session:
                self._session = None
                self.closed |= self._told
            self._on_change()

    async def until_down(self) -> None:
        while self._session:
            await self._session.until_over()
            # Whoever carries it learns of its end at the same time, and takes it down.
            await asyncio.sleep(0)

    def refuse(self, refusal: Refusal) -> None:
        """A handshake has shown another plan. A stream that is in use shows better."""
        if self.connected and self._silent_ticks < _LIVELY_TICKS:
            return
        self._drop()
        self.refusal, self.greeted = refusal, False
        self.note_trouble(refusal.reason)
        self._on_change()

    def close(self) -> None:
        """Send what is queued, end the stream, and accept no other."""
        self.closed = True
        if self._session:
            self._session.close()

    def _drop(self) -> None:
        if self._session:
            self._session.drop()
            self._session = None

    # Frames out

    def send(self, frame: Frame) -> None:
        """Never blocks. With no stream, the node keeps what must go out after the handshake."""
        if self._session and not (self.closed or self._told):
            self._session.send([frame])
            self._sent_since_tick = True

    def announce(self, suspension: Suspension | None) -> None:
        """Say it now, and with every heartbeat from now on."""
        if suspension != self._announced:
            self._announced = suspension
            self._beat()

    def part(self, cause: Suspension, *, even_later: bool) -> None:
        """Say that this agent is leaving; with `even_later`, on the next stream if none is open."""
        self._parting = Frame(abort=cause.to_message())
        if self.connected:
            self._say(self._parting)
        elif self.refusal or self.abort or not even_later:
            self.close()

    @property
    def untold(self) -> bool:
        return not (self._told or self.closed or self.refusal)

    def _say(self, parting: Frame) -> None:
        self.send(parting)
        self._told = True

    def _beat(self) -> None:
        frame = self._node.heartbeat(self.neighbor)
        if cause := self._announced:
            # An agent that knows no notices waits a loss out, but has to be told of a refusal.
            blunt = cause.status is Status.REFUSED and not self._knows_notices
            (frame.abort if blunt else frame.notice).CopyFrom(cause.to_message())
        self.send(frame)

    # Frames in

    def _take(self, frame: Frame) -> None:
        node = self._node
        if self._allowance_round != node.progress:
            self._allowance, self._allowance_round = FRAME_BURST, node.progress
        if self._allowance < 1:
            raise PeerError(f"it floods the link: over {FRAME_BURST} frames in one round")
        self._allowance -= 1
        troubled = self.silent_seconds or self.refusal or self.notice or self.abort
        if not self._behind:
            if reply := node.receive(self.neighbor, frame):
                self.send(reply)
            # A handshake alone is no sign of life: a broken neighbor repeats it for ever.
            if not self._proven:
                self.heard, self._proven, self.refusal = True, True, None
                self.troubles.clear()
        self._received_since_tick = True
        self.silent_seconds = self._stream_silent_seconds = 0.0
        self._silent_ticks = 0
        self.notice = Suspension.from_message(frame.notice) if frame.HasField("notice") else None
        self.abort = Suspension.from_message(frame.abort) if frame.HasField("abort") else None
        if troubled or self.notice or self.abort or node.ready or node.finished:
            self._on_change()

    def tick(self, seconds: float, redial_seconds: float) -> None:
        self._allowance = min(self._allowance + FRAMES_PER_SECOND * seconds, FRAME_BURST)
        if not self._received_since_tick:
            self.silent_seconds += seconds
            self._stream_silent_seconds += seconds
            self._silent_ticks += 1
        if (session := self._session) and not self.settled:
            if self._stream_silent_seconds > redial_seconds:
                # A cut cable closes no connection; only a new one shows that it is mended.
                self.note_trouble("its stream fell silent")
                self._drop()
            elif not self._sent_since_tick and session.idle:
                self._beat()
        self._received_since_tick = self._sent_since_tick = False

    # Telling people

    def note_trouble(self, trouble: str, *, expected: bool = False) -> None:
        if not self.closed:
            departed = self.neighbor in self._node.departed
            self.troubles.note(trouble, expected=expected, silently=departed)

    def status(self) -> LinkStatus:
        return LinkStatus(
            neighbor=self.neighbor,
            address=self.address,
            connected=self.connected,
            connections=self._connections,
            silent_seconds=self.silent_seconds,
            unacknowledged=len(self._node.unacknowledged(self.neighbor)),
            trouble=self.troubles.latest,
        )
