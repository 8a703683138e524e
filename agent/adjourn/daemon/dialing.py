"""The calling end of a link: connecting, and connecting again."""

import asyncio
import random
import time

import grpc

from adjourn.daemon import transport
from adjourn.daemon.handshake import (
    HANDSHAKE_SECONDS,
    LINK_METHOD,
    MISMATCH,
    NOT_UNDER_WAY,
    is_under_way,
    mismatch,
    read_hello,
)
from adjourn.daemon.link import Link
from adjourn.daemon.route import Route
from adjourn.daemon.session import STREAM_ERRORS
from adjourn.errors import MismatchError, PeerError
from adjourn.node.endings import printable
from adjourn.node.participant import Participant
from adjourn.v1.peer_pb2 import Frame, Hello

_FIRST_RETRY_SECONDS = 0.05
_LONGEST_RETRY_SECONDS = 1.0
_RETRY_GROWTH = 1.4


class Dialer:
    def __init__(self, link: Link, node: Participant, route: Route, *, secure: bool) -> None:
        self._secure = secure
        self._link = link
        self._node = node
        self._route = route

    async def run(self, tick_seconds: float) -> None:
        """Call whenever the link is down, for as long as it is of use."""
        link = self._link
        # The earlier agent's call would replace ours, so it gets a head start.
        first_delay = 2 * tick_seconds if link.comes_first else _FIRST_RETRY_SECONDS
        longest_delay = max(first_delay, _LONGEST_RETRY_SECONDS)
        delay = first_delay
        if link.comes_first:
            await asyncio.sleep(delay)
        while not link.closed and (not link.settled or self._node.unacknowledged(link.neighbor)):
            started = time.monotonic()
            if link.connected:
                await link.until_down()
            elif (trouble := await self._call()) and not link.connected:
                self._note(trouble)
            if time.monotonic() - started > _LONGEST_RETRY_SECONDS:
                delay = first_delay
            await asyncio.sleep(delay * random.uniform(0.8, 1.0))
            delay = min(delay * _RETRY_GROWTH, longest_delay)

    def _note(self, trouble: str) -> None:
        # Agents start in any order, so an empty address is no news at first.
        expected = not self._link.heard and trouble == transport.NOBODY_LISTENS
        self._link.note_trouble(trouble, expected=expected)

    async def _call(self) -> str:
        """One attempt, for as long as its stream lasts. Returns what ended it, if not a refusal."""
        async with self._route.open_channel() as channel:
            call: grpc.aio.StreamStreamCall[bytes, bytes] = channel.stream_stream(LINK_METHOD)()
            try:
                async with asyncio.timeout(HANDSHAKE_SECONDS):
                    hello = await self._shake_hands(call)
                try:
                    self._node.greet(hello)
                except MismatchError as error:
                    self._refuse(str(error), under_way=is_under_way(hello))
                    return ""
                await self._link.carry(call, hello, call.done_writing)
            except TimeoutError as error:
                return await self._route.explain(error)
            except PeerError as error:
                return f"refused: {error}"
            except grpc.aio.AioRpcError as error:
                details = printable(error.details() or "")
                if error.code() is grpc.StatusCode.INVALID_ARGUMENT and details.startswith(
                    MISMATCH
                ):
                    metadata = list(error.trailing_metadata() or ())
                    self._refuse(details, under_way=NOT_UNDER_WAY not in metadata)
                    return ""
                cause = await self._route.explain(error)
                refused = (grpc.StatusCode.PERMISSION_DENIED, grpc.StatusCode.INVALID_ARGUMENT)
                return f"it refuses us: {cause}" if error.code() in refused else cause
            except STREAM_ERRORS:
                pass
            except asyncio.CancelledError:
                # gRPC reports a cancelled call as if this task had been cancelled.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
        return transport.CONNECTION_LOST

    def _refuse(self, reason: str, *, under_way: bool) -> None:
        self._link.refuse(mismatch(reason, under_way=under_way, secure=self._secure))

    async def _shake_hands(self, call: grpc.aio.StreamStreamCall[bytes, bytes]) -> Hello:
        neighbor = self._link.neighbor
        # A write that fails would hide why the connection did.
        await call.wait_for_connection()
        await call.write(Frame(hello=self._node.hello(neighbor)).SerializeToString())
        hello = await read_hello(call)
        if hello is None:
            raise asyncio.InvalidStateError
        if hello.sender != neighbor:
            raise PeerError(f"wrong address: agent {hello.sender!r:.80} is there")
        return hello
