"""One stream of a link, and the frames that wait to go out on it."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, Protocol

import grpc
from google.protobuf.message import DecodeError

from adjourn.errors import PeerError
from adjourn.v1.peer_pb2 import Frame

STREAM_ERRORS = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)

# Only the newest two rounds can be unacknowledged, so a full queue drops nothing that is needed.
_QUEUE_LENGTH = 32

HalfClose = Callable[[], Awaitable[None]]


class Stream(Protocol):
    """Either end of a Link call, in bytes."""

    async def read(self) -> Any: ...

    async def write(self, message: bytes, /) -> None: ...


def parse_frame(data: bytes) -> Frame:
    try:
        return Frame.FromString(data)
    except DecodeError:
        raise PeerError("it sent bytes that are not a Frame") from None


class Session:
    """gRPC allows one write at a time, so one task does them all."""

    def __init__(self, stream: Stream, half_close: HalfClose | None) -> None:
        """Only the end that called can half-close."""
        self.dialed = half_close is not None
        self._stream = stream
        self._half_close = half_close
        self._queue: deque[Frame] = deque(maxlen=_QUEUE_LENGTH)
        self._queued = asyncio.Event()
        self._over = asyncio.Event()
        self._closing = False

    @property
    def idle(self) -> bool:
        return not self._queue

    def send(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            if self._queue and _supersedes(frame, self._queue[-1]):
                self._queue.pop()
            if len(self._queue) == _QUEUE_LENGTH and frame.HasField("series"):
                # Any of a series' frames may be needed, and a new stream begins with all that are.
                self.drop()
            self._queue.append(frame)
        self._queued.set()

    def close(self) -> None:
        """End once all that is queued has gone."""
        self._closing = True
        self._queued.set()

    def drop(self) -> None:
        self._over.set()

    async def until_over(self) -> None:
        await self._over.wait()

    async def run(self, take: Callable[[Frame], None]) -> None:
        """Until the stream ends. Raises what `take` does, and gRPC's error if the call fails."""
        reader = asyncio.create_task(self._read(take))
        writer = asyncio.create_task(self._write())
        try:
            await self._over.wait()
            if reader.done() and not reader.cancelled():
                reader.result()
        finally:
            self._over.set()
            reader.cancel()
            writer.cancel()

    async def _read(self, take: Callable[[Frame], None]) -> None:
        try:
            while isinstance(data := await self._stream.read(), bytes):
                if not (self._closing or self._over.is_set()):
                    take(parse_frame(data))
        finally:
            self._over.set()

    async def _write(self) -> None:
        # When the call fails, it is the reader that learns why.
        with suppress(*STREAM_ERRORS):
            while self._queue or not self._closing:
                if self._queue:
                    await self._stream.write(self._queue.popleft().SerializeToString())
                else:
                    self._queued.clear()
                    await self._queued.wait()
            if self._half_close:
                await self._half_close()
            else:
                self._over.set()


def _supersedes(frame: Frame, queued: Frame) -> bool:
    """Any frame makes a heartbeat needless, and any news an update."""
    body = queued.WhichOneof("body")
    return body is None or (body == "update" and frame.WhichOneof("body") is not None)
