"""A bounded number of connections, in which strangers make room for newcomers.

When the lobby is full, connections wait in the kernel's queue, where they cost this process
nothing. They are let in at a steady pace, each in place of the oldest stranger from the address
that has the most. So every caller gets its turn, and time in which to prove who it is.
Only when the queue grows too long to wait in are some from that address sent away unheard.
"""

import asyncio
import ipaddress
import resource
import socket
import struct
import sys
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

SHELTERED_PER_HOLDER = 2
"""A link's connection, and the one that replaces it."""

_ACCEPT_RETRY_SECONDS = 0.1
_MOST_DESCRIPTORS = 2048
_LONGEST_QUEUE = 1024


@dataclass(eq=False, slots=True)
class Visitor:
    address: str
    source: str
    """Its host, or for IPv6 its network, since one host may have all of that."""
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    holder: str | None = None
    """Who it has proved to be."""


def descriptor_limit() -> int:
    """How many open files to plan with."""
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return _MOST_DESCRIPTORS if limit == resource.RLIM_INFINITY else min(limit, _MOST_DESCRIPTORS)


class Lobby:
    def __init__(
        self, serve: Callable[[Visitor], Awaitable[None]], places: int, turn_seconds: float
    ) -> None:
        """`turn_seconds` is the least time in which all places change hands."""
        self._serve = serve
        self._places = places
        self._turn_seconds = turn_seconds
        self._visits: dict[Visitor, asyncio.Task[None]] = {}
        self._arrivals: deque[float] = deque(maxlen=places)
        self._crowded_source = ""
        self._entering = asyncio.Lock()

    @asynccontextmanager
    async def open(self, listeners: Sequence[socket.socket]) -> AsyncIterator[None]:
        """Serve on bound sockets, and close them at the end."""
        for listener in listeners:
            listener.setblocking(False)
            # The kernel cuts this down to its own limit.
            listener.listen(2**16 - 1)
        doors = [asyncio.create_task(self._admit(listener)) for listener in listeners]
        try:
            yield
        finally:
            for door in doors:
                door.cancel()
            await asyncio.wait(doors)
            for listener in listeners:
                listener.close()
            await asyncio.gather(*map(self._evict, list(self._visits)))

    async def _admit(self, listener: socket.socket) -> None:
        loop, skips = asyncio.get_running_loop(), 0
        while True:
            try:
                connection, place = await loop.sock_accept(listener)
                address, source = _origin(*place[:2])
                if skips and source == self._crowded_source:
                    skips -= 1
                    connection.close()
                    continue
                skips = _queue_length(listener) // _LONGEST_QUEUE
                visitor = Visitor(address, source, *await asyncio.open_connection(sock=connection))
            except ConnectionError:
                continue
            except OSError:
                await asyncio.sleep(_ACCEPT_RETRY_SECONDS)
                continue
            try:
                async with self._entering:
                    await self._make_room()
            except asyncio.CancelledError:
                visitor.writer.transport.abort()
                raise
            self._arrivals.append(time.monotonic())
            self._visits[visitor] = asyncio.create_task(self._attend(visitor))

    async def _make_room(self) -> None:
        while len(self._visits) >= self._places:
            if len(strangers := self._strangers()) < self._places:
                return
            if (rest := self._arrivals[0] + self._turn_seconds - time.monotonic()) > 0:
                await asyncio.sleep(rest)
                continue
            crowds = Counter(each.source for each in strangers)
            largest = max(crowds.values())
            oldest = next(each for each in strangers if crowds[each.source] == largest)
            self._crowded_source = oldest.source
            await self._evict(oldest)

    def _strangers(self) -> list[Visitor]:
        """Oldest first. Only a holder's newest connections are sheltered: it could flood too."""
        held: Counter[str] = Counter()
        strangers = []
        for visitor in reversed(self._visits):
            if visitor.holder:
                held[visitor.holder] += 1
            if not visitor.holder or held[visitor.holder] > SHELTERED_PER_HOLDER:
                strangers.append(visitor)
        return strangers[::-1]

    async def _evict(self, visitor: Visitor) -> None:
        visitor.writer.transport.abort()
        if visit := self._visits.pop(visitor, None):
            visit.cancel()
            await asyncio.wait([visit])

    async def _attend(self, visitor: Visitor) -> None:
        try:
            with suppress(OSError):
                await self._serve(visitor)
                visitor.writer.close()
                await visitor.writer.wait_closed()
        finally:
            visitor.writer.transport.abort()
            self._visits.pop(visitor, None)


def _origin(host: str, port: int) -> tuple[str, str]:
    """A visitor's address, as gRPC would give it, and its source."""
    parsed = ipaddress.ip_address(host)
    if isinstance(parsed, ipaddress.IPv6Address):
        if parsed.ipv4_mapped is None:
            return f"ipv6:[{host}]:{port}", parsed.packed[:8].hex()
        host = str(parsed.ipv4_mapped)
    return f"ipv4:{host}:{port}", host


def _queue_length(listener: socket.socket) -> int:
    """Linux gives it in tcp_info's field tcpi_unacked."""
    length = 0
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            info = listener.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 28)
            (length,) = struct.unpack_from("I", info, 24)
    return length
