"""Answering Prometheus from a lobby, so that callers cost no thread and few descriptors."""

import asyncio
import io
from contextlib import AbstractAsyncContextManager, suppress

from prometheus_client import CollectorRegistry, MetricsHandler

from adjourn.daemon import transport
from adjourn.daemon.lobby import Lobby, Visitor, descriptor_limit

_REQUEST_SECONDS = 10.0
# A scraper sends its request as it connects, so it needs little time.
_TURN_SECONDS = 0.1


class _Exchange(MetricsHandler):
    """prometheus_client's handler, on a request that has already been read."""

    def __init__(self, request: bytes, registry: CollectorRegistry) -> None:
        self.registry = registry
        self.rfile = io.BytesIO(request)
        self.wfile = self.response = io.BytesIO()
        self.handle_one_request()


def answer_scrapes(address: str, registry: CollectorRegistry) -> AbstractAsyncContextManager[None]:
    async def answer(visitor: Visitor) -> None:
        with suppress(EOFError, ValueError, asyncio.LimitOverrunError):
            async with asyncio.timeout(_REQUEST_SECONDS):
                request = await visitor.reader.readuntil(b"\r\n\r\n")
            if not visitor.writer.is_closing():
                visitor.writer.write(_Exchange(request, registry).response.getvalue())

    listeners = transport.bind(f"{address} for metrics", transport.resolve(address))
    return Lobby(answer, max(descriptor_limit() // 32, 1), _TURN_SECONDS).open(listeners)
