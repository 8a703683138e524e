"""One neighbor: the stream that now carries its frames, and how long it has been silent."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Protocol

import grpc
from google.protobuf.message import DecodeError

from adjourn.daemon import log
from adjourn.daemon.config import NeighborConfig
from adjourn.daemon.status import LinkStatus
from adjourn.daemon.transport import CONNECTION_LOST, NOBODY_LISTENS
from adjourn.errors import PeerError
from adjourn.node.base import Node
from adjourn.v1.peer_pb2 import Frame

FRAME_BURST = 500
"""Frames that a neighbor may send within one of this agent's rounds."""
FRAMES_PER_SECOND = 50
"""What it may send beyond those."""

# Only the newest two rounds can be unacknowledged, so a full queue drops nothing that is needed.
_QUEUE_LENGTH = 8
_LOG_BURST = 20
_LOG_LINES_PER_SECOND = 0.1

STREAM_ERRORS = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)


class Stream(Protocol):
    """Either end of a Link call, in bytes."""

    async def read(self) -> Any: ...

    async def write(self, message: bytes, /) -> None: ...


def parse_frame(data: bytes) -> Frame:
    try:
        return Frame.FromString(data)
    except DecodeError:
        raise PeerError("it sent bytes that are not a Frame") from None


class _Session:
    """One stream's outgoing frames. gRPC allows one write at a time, so one task does them all."""

    def __init__(self, frames: list[Frame]) -> None:
        self.queue = deque(frames, maxlen=_QUEUE_LENGTH)
        self.queued = asyncio.Event()
        self.over = asyncio.Event()


class Link:
    """Time passes for a link only through `tick`, which keeps clocks out of the message path."""

    def __init__(self, neighbor: NeighborConfig, node: Node, on_change: Callable[[], None]) -> None:
        self.neighbor = neighbor.id
        self.address = neighbor.address or ""
        self.trouble = ""
        self.diagnosis = ""
        """The last trouble of this outage that says more than that the neighbor has gone."""
        self.heard = False
        self.silent_seconds = 0.0
        self.aborted = False
        self.closed = False
        self._node = node
        self._on_change = on_change
        self._session: _Session | None = None
        self._connections = 0
        self._allowance: float = FRAME_BURST
        self._allowance_round = 0
        self._log_allowance: float = _LOG_BURST
        self._logged: deque[str] = deque(maxlen=_LOG_BURST)
        self._stream_silent_seconds = 0.0
        self._received_since_tick = False
        self._sent_since_tick = False

    @property
    def connected(self) -> bool:
        return self._session is not None

    @property
    def settled(self) -> bool:
        """Both ends have finished, so silence is to be expected."""
        return self._node.finished and self.neighbor in self._node.departed

    def send(self, frame: Frame) -> None:
        """Never blocks. With no stream, the node keeps what must go out after the handshake."""
        if (session := self._session) is None or self.closed:
            return
        if session.queue and _supersedes(frame, session.queue[-1]):
            session.queue.pop()
        session.queue.append(frame)
        session.queued.set()
        self._sent_since_tick = True

    async def carry(
        self, stream: Stream, half_close: Callable[[], Awaitable[None]] | None = None
    ) -> None:
        """Serve a stream whose handshake is done, in place of any other, until it ends.

        Raises PeerError if the neighbor breaks the protocol, and gRPC's error if the call fails.
        """
        if self.closed:
            return
        self._drop()
        node = self._node
        frames = [*node.unacknowledged(self.neighbor), node.heartbeat(self.neighbor)]
        self._session = session = _Session(frames)
        self._connections += 1
        self._stream_silent_seconds = 0.0
        reader = asyncio.create_task(self._read(stream, session))
        writer = asyncio.create_task(self._write(stream, session, half_close))
        try:
            await session.over.wait()
            if reader.done() and not reader.cancelled():
                reader.result()
        finally:
            reader.cancel()
            writer.cancel()
            if self._session is session:
                self._session = None
            self._on_change()

    def close(self) -> None:
        """Send what is queued, end the stream, and accept no other."""
        self.closed = True
        if self._session:
            self._session.queued.set()

    def tick(self, seconds: float, redial_seconds: float) -> None:
        self._allowance = min(self._allowance + FRAMES_PER_SECOND * seconds, FRAME_BURST)
        self._log_allowance = min(self._log_allowance + _LOG_LINES_PER_SECOND * seconds, _LOG_BURST)
        if self._received_since_tick:
            self.silent_seconds = self._stream_silent_seconds = 0.0
        else:
            self.silent_seconds += seconds
            self._stream_silent_seconds += seconds
        if (session := self._session) and not self.settled:
            if self._stream_silent_seconds > redial_seconds:
                # A cut cable closes no connection; only a new one shows that it is mended.
                self.note_trouble("its stream fell silent")
                self._drop()
            elif not self._sent_since_tick and not session.queue:
                self.send(self._node.heartbeat(self.neighbor))
        self._received_since_tick = self._sent_since_tick = False

    def note_trouble(self, trouble: str, *, expected: bool = False) -> None:
        """Log each cause once in an outage, however often it recurs."""
        if self.closed:
            return
        self.trouble = trouble
        if trouble not in (NOBODY_LISTENS, CONNECTION_LOST):
            self.diagnosis = trouble
        if trouble in self._logged or self.neighbor in self._node.departed:
            return
        if self._may_log():
            self._logged.append(trouble)
            (log.info if expected else log.warning)(
                "link-down",
                f"no link to agent {self.neighbor} at {self.address}: {trouble}",
                neighbor=self.neighbor,
            )

    def status(self) -> LinkStatus:
        return LinkStatus(
            neighbor=self.neighbor,
            address=self.address,
            connected=self.connected,
            connections=self._connections,
            silent_seconds=0.0 if self._received_since_tick else self.silent_seconds,
            unacknowledged=len(self._node.unacknowledged(self.neighbor)),
            trouble=self.trouble,
        )

    def _may_log(self) -> bool:
        """A link that comes and goes must not fill the disk."""
        allowed = self._log_allowance >= 1
        self._log_allowance -= allowed
        return allowed

    def _note_recovery(self) -> None:
        self.heard, self.trouble, self.diagnosis = True, "", ""
        self._logged.clear()
        if self._may_log():
            log.info("link-up", f"linked to agent {self.neighbor}", neighbor=self.neighbor)

    def _drop(self) -> None:
        if self._session:
            self._session.over.set()
            self._session = None

    async def _read(self, stream: Stream, session: _Session) -> None:
        proven = False
        try:
            while isinstance(data := await stream.read(), bytes):
                if self.closed:
                    continue
                self._take(parse_frame(data))
                # A handshake alone is no sign of life: a broken neighbor repeats it for ever.
                if not proven:
                    proven = True
                    self._note_recovery()
        finally:
            session.over.set()

    def _take(self, frame: Frame) -> None:
        node = self._node
        if self._allowance_round != node.round:
            self._allowance, self._allowance_round = FRAME_BURST, node.round
        if self._allowance < 1:
            raise PeerError(f"it floods the link: over {FRAME_BURST} frames in one round")
        self._allowance -= 1
        if reply := node.receive(self.neighbor, frame):
            self.send(reply)
        self._received_since_tick = True
        if frame.HasField("abort"):
            self.aborted = True
        if node.ready or node.result:
            self._on_change()

    async def _write(
        self, stream: Stream, session: _Session, half_close: Callable[[], Awaitable[None]] | None
    ) -> None:
        # When the call fails, it is the reader that learns why.
        with suppress(*STREAM_ERRORS):
            while session.queue or not self.closed:
                if session.queue:
                    await stream.write(session.queue.popleft().SerializeToString())
                else:
                    session.queued.clear()
                    await session.queued.wait()
            if half_close:
                await half_close()
            else:
                session.over.set()


def _supersedes(frame: Frame, queued: Frame) -> bool:
    """Any frame makes a bare acknowledgment needless, and any news an update."""
    body = queued.WhichOneof("body")
    return body is None or (body == "update" and frame.WhichOneof("body") is not None)
