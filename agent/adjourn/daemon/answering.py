"""The called end of a link: the Peer service."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

import grpc

from adjourn.daemon.gate import Gate
from adjourn.daemon.handshake import (
    HANDSHAKE_SECONDS,
    NOT_UNDER_WAY,
    PEER_SERVICE,
    is_under_way,
    mismatch,
    read_hello,
)
from adjourn.daemon.link import Link
from adjourn.daemon.session import STREAM_ERRORS
from adjourn.daemon.transport import CONNECTION_LOST, Context
from adjourn.errors import MismatchError, PeerError
from adjourn.node.participant import Participant
from adjourn.v1.peer_pb2 import Frame, Hello


class PeerService:
    """A call touches its link only once it has passed every check, so no other can evict it."""

    def __init__(
        self, node: Participant, links: Mapping[str, Link], gate: Gate, *, secure: bool
    ) -> None:
        self._secure = secure
        self._node = node
        self._links = links
        self._gate = gate

    def add_to(self, server: grpc.aio.Server) -> None:
        # Frames arrive as bytes, so that those that do not parse are refused like any other.
        link: grpc.RpcMethodHandler[bytes, bytes]
        link = grpc.stream_stream_rpc_method_handler(self._answer)
        server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(PEER_SERVICE, {"Link": link})]
        )

    async def _answer(self, _frames: object, context: Context) -> None:
        await self._gate.admit_neighbor(context)
        hello = await self._await_hello(context)
        await self._gate.admit_sender(context, hello.sender)
        link = self._links[hello.sender]
        try:
            self._node.greet(hello)
            await self._decline_if_unwanted(link, hello, context)
            await self._serve(link, hello, context)
        except MismatchError as error:
            link.refuse(mismatch(str(error), under_way=is_under_way(hello), secure=self._secure))
            if not is_under_way(self._node.hello(link.neighbor)):
                context.set_trailing_metadata((NOT_UNDER_WAY,))
            await self._gate.refuse(context, str(error), grpc.StatusCode.INVALID_ARGUMENT)
        except PeerError as error:
            if not link.connected:
                link.note_trouble(f"refused: {error}")
            await self._gate.refuse(context, str(error), grpc.StatusCode.INVALID_ARGUMENT)

    async def _await_hello(self, context: Context) -> Hello:
        hello, reason = None, "it sent no handshake"
        try:
            async with asyncio.timeout(HANDSHAKE_SECONDS):
                hello = await read_hello(context)
        except PeerError as error:
            reason = str(error)
        except TimeoutError:
            reason += f" within {HANDSHAKE_SECONDS:g} s"
        if hello is None:
            await self._gate.refuse(context, reason, grpc.StatusCode.INVALID_ARGUMENT)
        return hello

    async def _decline_if_unwanted(self, link: Link, hello: Hello, context: Context) -> None:
        code = grpc.StatusCode.FAILED_PRECONDITION
        if link.closed:
            await context.abort(code, "it is leaving the run, until it is started again")
        if not link.wants(dialed=False):
            await context.abort(code, "it has called us, and keeps that stream until it is silent")
        if not link.comes_first and hello.revision == 0:
            # Such an agent calls only to ask, and would hang up on a link.
            if not link.address:
                await context.abort(code, "it has no address for us, and we are too old to call it")
            trouble = link.troubles.latest or "no answer yet"
            await context.abort(code, f"it runs, but fails to call us at {link.address}: {trouble}")

    async def _serve(self, link: Link, hello: Hello, context: Context) -> None:
        refused = False
        try:
            with suppress(*STREAM_ERRORS):
                answer = Frame(hello=self._node.hello(link.neighbor))
                await context.write(answer.SerializeToString())
                await link.carry(context, hello)
        except PeerError:
            refused = True
            raise
        finally:
            # Also when gRPC cancels this task, as it does when the caller goes away.
            if not (refused or link.connected or link.troubles.latest):
                link.note_trouble(CONNECTION_LOST)
