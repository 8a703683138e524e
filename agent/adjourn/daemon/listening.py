"""Serving gRPC at an agent's address, also while strangers flood it.

gRPC can cap its connections, but at the cap it turns away the newcomer, who may be a neighbor;
and it cannot be handed a connection that was accepted elsewhere. A relay in front of it can
choose whom to drop, but would slow every round. So gRPC has the port to itself until a crowd
gathers. Then a lobby takes the port over, and relays to a second server on loopback, while the
first goes on with the streams that it has.
"""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial

import grpc

from adjourn.daemon import log, transport
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.gate import Gate
from adjourn.daemon.lobby import SHELTERED_PER_HOLDER, Lobby, Visitor, descriptor_limit
from adjourn.errors import InputError

_LOOK_SECONDS = 0.5
_TURN_SECONDS = 0.5
_REBIND_SECONDS = 0.02
_FOR_EVER_SECONDS = 1e9
_CHUNK_BYTES = 2**16
_LOOPBACK = "127.0.0.1"
# The caller's connection, and both ends of the one to gRPC.
_DESCRIPTORS_PER_RELAY = 3
_FEWEST_PLACES = 4


@asynccontextmanager
async def listen(
    config: AgentConfig,
    credentials: Credentials | None,
    gate: Gate,
    add_services: Callable[[grpc.aio.Server], Awaitable[None]],
    *,
    limit_bytes: int,
    grace_seconds: float,
) -> AsyncIterator[None]:
    """`add_services` may be called again later, for a second server that works beside the first."""
    # Strangers get three quarters of the descriptors at most.
    limit = descriptor_limit()
    known = SHELTERED_PER_HOLDER * (len(config.neighbors) + 2)
    spare = limit // 32
    places = max(limit * 3 // 4 // _DESCRIPTORS_PER_RELAY - known - spare, _FEWEST_PLACES)
    endpoints = transport.resolve(config.listen, both_families=True)
    servers: list[grpc.aio.Server] = []

    async def start(address: str, most_connections: int) -> int:
        server = transport.create_server(limit_bytes, most_connections)
        port = transport.add_port(server, address, credentials)
        servers.append(server)
        await add_services(server)
        await server.start()
        return port

    async def guard(port: int, stack: AsyncExitStack) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            if _crowded(port, known + spare):
                with suppress(InputError):
                    inner_port = await start(f"{_LOOPBACK}:0", places + known + spare)
                    break
        log.warning(
            "crowded",
            f"over {known + spare} connections are open to {config.listen}: from now on,"
            " those that prove no identity make room for new ones",
        )
        draining = asyncio.create_task(servers[0].stop(_FOR_EVER_SECONDS))
        stack.push_async_callback(asyncio.wait, [draining])
        lobby = Lobby(partial(_relay, inner_port, gate), places, _TURN_SECONDS)
        await stack.enter_async_context(lobby.open(await _take_over(config.listen, endpoints)))

    # gRPC names no cause, and is content with any one of a name's addresses.
    for trial in transport.bind(config.listen, endpoints):
        trial.close()
    port = await start(config.listen, known + 2 * spare)
    async with AsyncExitStack() as stack:
        guarding = asyncio.create_task(guard(port, stack))
        try:
            yield
        finally:
            guarding.cancel()
            await asyncio.wait([guarding])
            # Before the lobby closes, so that last words get through it.
            await asyncio.gather(*(server.stop(grace_seconds) for server in servers))


def _crowded(port: int, usual: int) -> bool:
    """gRPC does not tell how many connections it holds, but they are this process's sockets."""
    try:
        descriptors = [int(name) for name in os.listdir("/dev/fd")]  # noqa: PTH208
    except OSError:
        descriptors = list(range(descriptor_limit()))
    return len(descriptors) > usual and _count_at(port, descriptors) > usual


def _count_at(port: int, descriptors: Iterable[int]) -> int:
    count = 0
    for descriptor in descriptors:
        with suppress(OSError):
            # Not a duplicate: closing one of the journal's would drop its lock.
            borrowed = socket.socket(fileno=descriptor)
            try:
                internet = borrowed.family in (socket.AF_INET, socket.AF_INET6)
                count += internet and borrowed.getsockname()[1] == port
            finally:
                borrowed.detach()
    return count


async def _take_over(address: str, endpoints: list[transport.Endpoint]) -> list[socket.socket]:
    """gRPC lets go of the port within milliseconds, and does not say when."""
    patience = round(1 / _REBIND_SECONDS)
    while True:
        await asyncio.sleep(_REBIND_SECONDS)
        try:
            return transport.bind(address, endpoints)
        except InputError as error:
            patience -= 1
            if patience == 0:
                log.warning("crowded", f"{error}; trying on")


async def _relay(port: int, gate: Gate, visitor: Visitor) -> None:
    """TLS passes through. A caller that says nothing never reaches gRPC."""
    async with asyncio.timeout(transport.TLS_HANDSHAKE_SECONDS):
        opening = await visitor.reader.read(_CHUNK_BYTES)
    if not opening:
        return
    reader, writer = await asyncio.open_connection(_LOOPBACK, port)
    peer = f"ipv4:{_LOOPBACK}:{writer.get_extra_info('sockname')[1]}"
    gate.relayed[peer] = visitor
    inward = asyncio.create_task(_copy(visitor.reader, writer, opening))
    try:
        await _copy(reader, visitor.writer)
    finally:
        inward.cancel()
        if gate.relayed.get(peer) is visitor:
            del gate.relayed[peer]
        await _hang_up(reader, writer)


async def _hang_up(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """The place is free only when gRPC has let go too, so callers come no faster than it works."""
    try:
        with suppress(OSError):
            if not writer.is_closing():
                writer.write_eof()
            async with asyncio.timeout(_TURN_SECONDS):
                while await reader.read(_CHUNK_BYTES):
                    pass
    finally:
        writer.transport.abort()


async def _copy(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, opening: bytes = b""
) -> None:
    with suppress(OSError):
        while (data := opening or await reader.read(_CHUNK_BYTES)) and not writer.is_closing():
            opening = b""
            writer.write(data)
            await writer.drain()
    writer.close()
