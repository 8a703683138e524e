"""Who may call what. TLS has already turned away every certificate of an unknown authority."""

import math
import time
from collections.abc import Collection
from typing import NoReturn

import grpc

from adjourn.daemon import log
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.identity import OPERATOR, agent_name
from adjourn.daemon.lobby import Visitor
from adjourn.daemon.transport import Context, caller_certificate, caller_names
from adjourn.node.endings import printable

_LOG_INTERVAL_SECONDS = 1.0


class Gate:
    def __init__(self, config: AgentConfig, credentials: Credentials | None) -> None:
        self.refusals = 0
        self.last_refusal = ""
        self.relayed: dict[str, Visitor] = {}
        """The connections that came through a lobby, by the name that gRPC gives their caller."""
        self._agent = config.agent
        self._neighbors = {agent_name(each.id): each.id for each in config.neighbors}
        self._trust = credentials.trust if credentials else None
        self._logged = (-math.inf, "")

    async def admit_inspector(self, context: Context) -> None:
        if not await self._proves(context, (OPERATOR, agent_name(self._agent))):
            await self.refuse(
                context,
                f"inspecting agent {self._agent} needs an operator's certificate or its own,"
                f" not that of {_holder(context)}",
            )

    async def admit_neighbor(self, context: Context) -> None:
        """Before anything is read from the caller."""
        if self._trust and not await self._proves(context, self._neighbors):
            await self.refuse(
                context, f"{_holder(context)} is not a neighbor of agent {self._agent}"
            )

    async def admit_sender(self, context: Context, sender: str) -> None:
        """A neighbor may speak only as itself."""
        if self._trust and not await self._proves(context, [agent_name(sender)]):
            await self.refuse(context, f"{_holder(context)} poses as agent {sender!r:.80}")
        if sender not in self._neighbors.values():
            await self.refuse(
                context, f"agent {sender!r:.80} is not a neighbor of agent {self._agent}"
            )
        self._shelter(context, agent_name(sender))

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
            visitor = self.relayed.get(context.peer())
            caller = visitor.address if visitor else context.peer()
            log.warning("refused", f"refused {caller}: {reason}", refusals=self.refusals)
        await context.abort(code, reason)

    async def _proves(self, context: Context, wanted: Collection[str]) -> bool:
        """Whether the caller holds one of these names. One from the wrong authority is refused."""
        if self._trust is None:
            self._shelter(context, OPERATOR)
            return True
        certificate = caller_certificate(context)
        claimed = [name for name in caller_names(context) if name in wanted]
        for name in claimed:
            if self._trust.vouches(certificate, name):
                self._shelter(context, name)
                return True
        if claimed:
            await self.refuse(context, self._trust.objection(certificate, claimed[0]))
        return False

    def _shelter(self, context: Context, holder: str) -> None:
        if visitor := self.relayed.get(context.peer()):
            visitor.holder = holder


def _holder(context: Context) -> str:
    names = caller_names(context)
    return names[0] if names else "a certificate with no DNS name"
