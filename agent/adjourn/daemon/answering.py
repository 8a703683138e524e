"""The called end of a link: the Peer service."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

import grpc

from adjourn.daemon.gate import Gate
from adjourn.daemon.handshake import HANDSHAKE_SECONDS, PEER_SERVICE, dials, read_hello
from adjourn.daemon.link import STREAM_ERRORS, Link
from adjourn.daemon.transport import CONNECTION_LOST, Context
from adjourn.errors import PeerError
from adjourn.node.base import Node
from adjourn.v1.peer_pb2 import Frame, Hello


class PeerService:
    """A call touches its link only once it has passed every check, so no other can evict it."""

    def __init__(self, node: Node, links: Mapping[str, Link], gate: Gate) -> None:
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
            await self._decline_if_unwanted(link, context)
            await self._serve(link, context)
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

    async def _decline_if_unwanted(self, link: Link, context: Context) -> None:
        network, code = self._node.spec.network, grpc.StatusCode.FAILED_PRECONDITION
        if link.closed:
            ending = self._node.view().status
            await context.abort(code, f"it has left the run ({ending}) until it is started again")
        if not dials(network, link.neighbor, network.agent):
            trouble = link.trouble or "no answer yet"
            await context.abort(code, f"it runs, but fails to call us at {link.address}: {trouble}")

    async def _serve(self, link: Link, context: Context) -> None:
        refused = False
        try:
            with suppress(*STREAM_ERRORS):
                hello = Frame(hello=self._node.hello(link.neighbor))
                await context.write(hello.SerializeToString())
                await link.carry(context)
        except PeerError:
            refused = True
            raise
        finally:
            # Also when gRPC cancels this task, as it does when the caller goes away.
            if not (refused or link.connected or link.trouble):
                link.note_trouble(CONNECTION_LOST)
