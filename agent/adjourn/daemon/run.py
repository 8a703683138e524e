"""One agent as a service, from its configuration to its result."""

import asyncio
import gc
import signal
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import grpc
import uvloop

from adjourn.daemon import log
from adjourn.daemon.agent import GRACE_SECONDS, Agent
from adjourn.daemon.answering import PeerService
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.credentials import Credentials, agent_credentials
from adjourn.daemon.dialing import Dialer
from adjourn.daemon.gate import Gate
from adjourn.daemon.handshake import frame_limit_bytes
from adjourn.daemon.inspection import InspectionService
from adjourn.daemon.journal import Journal
from adjourn.daemon.listening import listen
from adjourn.daemon.loading import load_host, load_node
from adjourn.daemon.narration import Narrator
from adjourn.daemon.publishing import AliveFile, set_result_aside, write_interim, write_result
from adjourn.daemon.route import Route
from adjourn.daemon.standing import StandingAgent
from adjourn.daemon.status import AgentStatus
from adjourn.errors import AnotherRunError
from adjourn.node.result import AgentResult

_REPORT_SECONDS = 0.3


@dataclass(frozen=True, slots=True)
class RunOptions:
    """How one process behaves; none of it bears on the answer."""

    stay: bool = False
    """Wait out any suspension, and keep serving after the end, until a signal comes."""
    round_interval_seconds: float = 0.0
    alive_file: Path | None = None
    """Holds the status, is touched every second while the event loop turns, and goes at exit."""
    on_status: Callable[[AgentStatus], None] | None = None
    """Called a few times a second. It must not block."""


def run(config: AgentConfig, options: RunOptions) -> AgentResult:
    """Be this process's agent. Call it from the main thread: it takes SIGTERM and SIGINT."""
    log.start_logging(config)
    credentials = agent_credentials(config)
    with closing(Journal(config.journal_path, sync=config.journal.sync)) as journal:
        agent: Agent
        try:
            if config.series.file:
                agent = StandingAgent(
                    config, load_host(config, journal), journal, stay=options.stay
                )
            else:
                agent = Agent(config, load_node(config, journal), journal, stay=options.stay)
        except AnotherRunError:
            set_result_aside(config)
            raise
        # What is loaded by now stays, so the collector need not walk it again and again.
        gc.freeze()

        async def main() -> AgentResult:
            for number in (signal.SIGTERM, signal.SIGINT):
                reason = f"agent {config.agent} received {number.name}"
                asyncio.get_running_loop().add_signal_handler(number, agent.cancel, reason)
            return await Daemon(agent, credentials, options).serve()

        return uvloop.run(main())


class Daemon:
    """An agent with its server, its dialers and its clock."""

    def __init__(self, agent: Agent, credentials: Credentials | None, options: RunOptions) -> None:
        self._agent = agent
        self._config = agent.config
        self._credentials = credentials
        self._secure = credentials is not None
        self._options = options
        self._limit_bytes = frame_limit_bytes(agent.node)
        self._gate = Gate(agent.config, credentials)
        self._inspection = InspectionService(agent, self._gate)
        self._narrator = Narrator()
        self._alive_file: AliveFile | None = None
        self._latest = self._inspection.status()

    async def serve(self) -> AgentResult:
        async with AsyncExitStack() as stack:
            await self._listen(stack)
            try:
                async with asyncio.TaskGroup() as group:
                    chores = [
                        group.create_task(self._keep_time()),
                        group.create_task(self._follow_suspensions()),
                    ]
                    if isinstance(self._agent, StandingAgent):
                        chores.append(group.create_task(self._agent.keep_watch()))
                    for dialer in self._dialers():
                        chores.append(group.create_task(dialer.run(self._agent.tick_seconds)))
                    result = await self._take_part()
                    for chore in chores:
                        chore.cancel()
            except ExceptionGroup as failures:
                raise failures.exceptions[0] from None
        return result

    def _dialers(self) -> list[Dialer]:
        config, agent = self._config, self._agent
        return [
            Dialer(
                link,
                agent.node,
                Route(config, name, self._credentials, self._limit_bytes),
                secure=self._secure,
            )
            for name, link in agent.links.items()
            if link.address
        ]

    async def _add_services(self, server: grpc.aio.Server) -> None:
        PeerService(self._agent.node, self._agent.links, self._gate, secure=self._secure).add_to(
            server
        )
        await self._inspection.add_to(server)

    async def _listen(self, stack: AsyncExitStack) -> None:
        config = self._config
        if config.metrics:
            # Imported here to spare every other agent its memory.
            from adjourn.daemon.metrics import serve_metrics

            metrics = serve_metrics(config.metrics.listen, lambda: self._latest)
            await stack.enter_async_context(metrics)
        await stack.enter_async_context(
            listen(
                config,
                self._credentials,
                self._gate,
                self._add_services,
                limit_bytes=self._limit_bytes,
                grace_seconds=GRACE_SECONDS,
            )
        )
        if path := self._options.alive_file:
            self._alive_file = AliveFile(path, self._latest.status)
            stack.callback(self._alive_file.remove)

    async def _take_part(self) -> AgentResult:
        config, agent = self._config, self._agent
        if not agent.node.finished:
            write_interim(config, None)
        self._narrator.started(config, self._latest)
        result = await agent.run_rounds(self._options.round_interval_seconds)
        write_result(config, result)
        await self._inspection.update_health()
        self._narrator.ended(self._report())
        await agent.linger()
        if self._options.stay:
            await agent.until_cancelled()
        await agent.close_links()
        return result

    async def _follow_suspensions(self) -> None:
        agent = self._agent
        while True:
            await agent.result_changed.wait()
            agent.result_changed.clear()
            if agent.over:
                return
            write_interim(self._config, agent.result)
            self._narrator.suspended_or_resumed(self._report())
            await self._inspection.update_health()

    async def _keep_time(self) -> None:
        options, tick_seconds = self._options, self._agent.tick_seconds
        pause_seconds = min(tick_seconds, _REPORT_SECONDS) if options.on_status else tick_seconds
        last_tick = time.monotonic()
        while True:
            await asyncio.sleep(pause_seconds)
            now = time.monotonic()
            if now - last_tick >= 0.9 * tick_seconds:
                # Time for which this process was itself held up is no neighbor's silence.
                self._agent.tick(min(now - last_tick, 2 * tick_seconds))
                last_tick = now
            self._narrator.observe(self._report())

    def _report(self) -> AgentStatus:
        self._latest = self._inspection.status()
        if self._alive_file:
            self._alive_file.refresh(self._latest.status)
        if self._options.on_status:
            self._options.on_status(self._latest)
        return self._latest
