"""The way to one neighbor: a channel for each attempt, and why an attempt failed."""

import grpc

from adjourn.daemon import transport
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials


class Route:
    """Only for a neighbor that has an address."""

    def __init__(
        self, config: AgentConfig, neighbor: str, credentials: Credentials | None, limit_bytes: int
    ) -> None:
        address = next(each.address for each in config.neighbors if each.id == neighbor)
        assert address is not None
        self._address = address
        self._credentials = credentials
        self._options = [
            *transport.channel_options(neighbor, credentials),
            *transport.frame_options(limit_bytes),
        ]

    def open_channel(self) -> grpc.aio.Channel:
        place = transport.channel_target(self._address)
        if self._credentials is None:
            return grpc.aio.insecure_channel(place, self._options)
        secured = transport.channel_credentials(self._credentials)
        return grpc.aio.secure_channel(place, secured, self._options)

    async def explain(self, error: grpc.aio.AioRpcError | TimeoutError) -> str:
        """Why an attempt failed, in words that say what to check."""
        if isinstance(error, TimeoutError):
            return "no answer: its host is down or cut off, or the address is wrong"
        return transport.explain(error.code(), error.details(), self._credentials)
