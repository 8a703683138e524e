"""Who may call what. TLS has already turned away every certificate of another authority."""

import math
import time
from typing import NoReturn

import grpc

from adjourn.daemon import log
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.identity import OPERATOR, agent_name
from adjourn.daemon.transport import Context, caller_names
from adjourn.node.endings import printable

_LOG_INTERVAL_SECONDS = 1.0


class Gate:
    def __init__(self, config: AgentConfig, credentials: Credentials | None) -> None:
        self.refusals = 0
        self.last_refusal = ""
        self._agent = config.agent
        self._neighbors = {agent_name(each.id): each.id for each in config.neighbors}
        self._secure = credentials is not None
        self._logged = (-math.inf, "")

    async def admit_inspector(self, context: Context) -> None:
        names = caller_names(context)
        if self._secure and not {OPERATOR, agent_name(self._agent)}.intersection(names):
            await self.refuse(
                context,
                f"inspecting agent {self._agent} needs an operator's certificate or its own,"
                f" not that of {_holder(names)}",
            )

    async def admit_neighbor(self, context: Context) -> None:
        """Before anything is read from the caller."""
        names = caller_names(context)
        if self._secure and not self._neighbors.keys() & names:
            await self.refuse(context, f"{_holder(names)} is not a neighbor of agent {self._agent}")

    async def admit_sender(self, context: Context, sender: str) -> None:
        """A neighbor may speak only as itself."""
        names = caller_names(context)
        if self._secure and agent_name(sender) not in names:
            await self.refuse(context, f"{_holder(names)} poses as agent {sender!r:.80}")
        if sender not in self._neighbors.values():
            await self.refuse(
                context, f"agent {sender!r:.80} is not a neighbor of agent {self._agent}"
            )

    async def refuse(
        self,
        context: Context,
        reason: str,
        code: grpc.StatusCode = grpc.StatusCode.PERMISSION_DENIED,
    ) -> NoReturn:
        """End the call. A caller that persists cannot fill the log."""
        self.refusals += 1
        self.last_refusal = reason = printable(reason)
        now, (logged_at, logged) = time.monotonic(), self._logged
        if reason != logged and now - logged_at >= _LOG_INTERVAL_SECONDS:
            self._logged = (now, reason)
            log.warning("refused", f"refused {context.peer()}: {reason}", refusals=self.refusals)
        await context.abort(code, reason)


def _holder(names: list[str]) -> str:
    return names[0] if names else "a certificate with no DNS name"
