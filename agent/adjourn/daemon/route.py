"""The way to one neighbor: a channel for each attempt, and why an attempt failed.

gRPC shows neither a certificate that it rejects, nor whether it was the proxy that failed. To
name those, a route looks for itself, on a connection that carries nothing else.
"""

import asyncio
import re
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import grpc

from adjourn.daemon import transport
from adjourn.daemon.addresses import split_address
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.identity import agent_name
from adjourn.daemon.proxy import Proxy

_LOOK_SECONDS = 3.0
_NO_ANSWER = "no answer: its host is down or cut off, or the address is wrong"


class _ProxyError(Exception):
    """The message says how the proxy failed."""


class Route:
    """Only for a neighbor that has an address."""

    def __init__(
        self, config: AgentConfig, neighbor: str, credentials: Credentials | None, limit_bytes: int
    ) -> None:
        address = next(each.address for each in config.neighbors if each.id == neighbor)
        assert address is not None
        self._neighbor = neighbor
        self._address = address
        self._credentials = credentials
        self._proxy = Proxy.parse(config.proxy) if config.proxy else None
        self._first_hop = self._proxy.address if self._proxy else address
        self._options = [
            *transport.channel_options(neighbor, credentials),
            *transport.frame_options(limit_bytes),
        ]
        if self._proxy:
            # Not grpc.http_proxy, which the environment's no_proxy would override.
            self._options.append(("grpc.http_connect_server", address))
            if self._proxy.authorization:
                header = self._proxy.authorization.replace(": ", ":")
                self._options.append(("grpc.http_connect_headers", header))

    def open_channel(self) -> grpc.aio.Channel:
        place = transport.channel_target(self._first_hop)
        if self._credentials is None:
            return grpc.aio.insecure_channel(place, self._options)
        secured = transport.channel_credentials(self._credentials, self._neighbor)
        return grpc.aio.secure_channel(place, secured, self._options)

    async def explain(self, error: grpc.aio.AioRpcError | TimeoutError) -> str:
        """Why an attempt failed, in words that say what to check."""
        if isinstance(error, TimeoutError):
            return await self._proxy_fault() or _NO_ANSWER
        details = error.details() or ""
        cause = transport.explain(error.code(), details, self._credentials)
        if error.code() is not grpc.StatusCode.UNAVAILABLE or cause == transport.CONNECTION_LOST:
            return cause
        if cause == transport.UNKNOWN_AUTHORITY:
            return await self._objection() or cause
        if self._proxy and (match := re.search(r"proxy returned response code (\d+)", details)):
            return self._proxy.refusal(int(match[1]))
        if self._proxy and cause in transport.UNREACHABLE:
            return f"{self._proxy} is unreachable: {cause}"
        return await self._proxy_fault() or cause

    async def _proxy_fault(self) -> str | None:
        if self._proxy is None:
            return None
        fault = "is unreachable: no answer"
        try:
            async with asyncio.timeout(_LOOK_SECONDS), self._connect() as (reader, writer):
                fault = "does not answer our request: it may be unable to reach that address"
                await self._tunnel(reader, writer)
        except _ProxyError as error:
            return str(error)
        except TimeoutError:
            return f"{self._proxy} {fault}"
        except (OSError, UnicodeError):
            return f"{self._proxy} is unreachable"
        return None

    async def _objection(self) -> str | None:
        """The certificate is only described, so nothing is verified and ours is not shown."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        context.set_alpn_protocols(["h2"])
        name = agent_name(self._neighbor)
        with suppress(OSError, UnicodeError, _ProxyError):
            async with asyncio.timeout(_LOOK_SECONDS), self._connect() as (reader, writer):
                await self._tunnel(reader, writer)
                await writer.start_tls(context, server_hostname=name)
                shown = writer.get_extra_info("ssl_object").getpeercert(binary_form=True)
                if shown and self._credentials:
                    pem = ssl.DER_cert_to_PEM_cert(shown).encode()
                    return self._credentials.trust.objection(pem, name)
        return None

    @asynccontextmanager
    async def _connect(self) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
        reader, writer = await asyncio.open_connection(*split_address(self._first_hop))
        try:
            yield reader, writer
        finally:
            writer.transport.abort()

    async def _tunnel(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if (proxy := self._proxy) is None:
            return
        lines = [f"CONNECT {self._address} HTTP/1.1", f"Host: {self._address}", proxy.authorization]
        status = None
        with suppress(ConnectionError, EOFError, asyncio.LimitOverrunError):
            if not writer.is_closing():
                writer.write("\r\n".join(filter(None, lines)).encode() + b"\r\n\r\n")
            status = re.match(rb"HTTP/1\.[01] (\d{3})", await reader.readuntil(b"\r\n\r\n"))
        if status is None:
            raise _ProxyError(f"{proxy} hangs up, or is not an HTTP proxy")
        if not status[1].startswith(b"2"):
            raise _ProxyError(proxy.refusal(int(status[1])))
