"""The calling end of a link: connecting, and connecting again."""

import asyncio
import random
import time

import grpc

from adjourn.daemon import transport
from adjourn.daemon.handshake import HANDSHAKE_SECONDS, LINK_METHOD, dials, read_hello
from adjourn.daemon.link import STREAM_ERRORS, Link
from adjourn.daemon.route import Route
from adjourn.errors import PeerError
from adjourn.node.base import Node
from adjourn.v1.peer_pb2 import Frame

_FIRST_RETRY_SECONDS = 0.05
_LONGEST_RETRY_SECONDS = 1.0
_RETRY_GROWTH = 1.4


class Dialer:
    def __init__(self, link: Link, node: Node, route: Route) -> None:
        self._link = link
        self._node = node
        self._route = route

    async def run(self, tick_seconds: float) -> None:
        network = self._node.spec.network
        if dials(network, network.agent, self._link.neighbor):
            await self._keep_linked()
        else:
            await self._keep_asking(2 * tick_seconds)

    async def _keep_linked(self) -> None:
        delay = _FIRST_RETRY_SECONDS
        link = self._link
        while not link.closed and (not link.settled or self._node.unacknowledged(link.neighbor)):
            started = time.monotonic()
            self._note(await self._call())
            if time.monotonic() - started > _LONGEST_RETRY_SECONDS:
                delay = _FIRST_RETRY_SECONDS
            await asyncio.sleep(delay * random.uniform(0.8, 1.0))
            delay = min(delay * _RETRY_GROWTH, _LONGEST_RETRY_SECONDS)

    async def _keep_asking(self, interval_seconds: float) -> None:
        """The end that is called never sees a failed attempt, so it calls to learn the cause."""
        link = self._link
        while not link.closed:
            await asyncio.sleep(interval_seconds)
            if not (link.connected or link.settled or link.closed):
                trouble = await self._call()
                if not link.connected:
                    self._note(trouble)

    def _note(self, trouble: str) -> None:
        # Agents start in any order, so an empty address is no news at first.
        expected = not self._link.heard and trouble == transport.NOBODY_LISTENS
        self._link.note_trouble(trouble, expected=expected)

    async def _call(self) -> str:
        """One attempt, for as long as its stream lasts. Returns what ended it."""
        async with self._route.open_channel() as channel:
            call: grpc.aio.StreamStreamCall[bytes, bytes] = channel.stream_stream(LINK_METHOD)()
            try:
                async with asyncio.timeout(HANDSHAKE_SECONDS):
                    await self._shake_hands(call)
                await self._link.carry(call, call.done_writing)
            except TimeoutError as error:
                return await self._route.explain(error)
            except PeerError as error:
                return f"refused: {error}"
            except grpc.aio.AioRpcError as error:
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

    async def _shake_hands(self, call: grpc.aio.StreamStreamCall[bytes, bytes]) -> None:
        neighbor, network = self._link.neighbor, self._node.spec.network
        # A write that fails would hide why the connection did.
        await call.wait_for_connection()
        await call.write(Frame(hello=self._node.hello(neighbor)).SerializeToString())
        hello = await read_hello(call)
        if hello is None:
            raise asyncio.InvalidStateError
        if hello.sender != neighbor:
            raise PeerError(f"wrong address: agent {hello.sender!r:.80} is there")
        self._node.greet(hello)
        if not dials(network, network.agent, neighbor):
            raise PeerError("it accepts a link that it should open")
