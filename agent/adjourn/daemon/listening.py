"""Serving gRPC at an agent's address."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import grpc

from adjourn.daemon import transport
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.gate import Gate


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
    server = transport.create_server(config.listen, credentials, limit_bytes)
    await add_services(server)
    await server.start()
    try:
        yield
    finally:
        await server.stop(grace_seconds)
