"""Driving a node: solve, record, send; and waiting, or leaving, when the run stands still."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from adjourn.daemon.config import AgentConfig
from adjourn.daemon.journal import Journal
from adjourn.daemon.link import Link
from adjourn.daemon.solving import Solver
from adjourn.daemon.suspension import Suspension
from adjourn.daemon.watchdog import Watchdog
from adjourn.node.base import Batch
from adjourn.node.participant import Participant
from adjourn.node.result import AgentResult
from adjourn.node.solving import Solved, Work
from adjourn.status import Status

GRACE_SECONDS = 2.0
"""The wait for a last word that would be welcome but is not needed."""
_LATECOMER_SECONDS = 10.0
"""A refusal comes as agents start, so its news waits for neighbors that are still starting."""
_SHORTEST_REDIAL_SECONDS = 5.0


class Agent:
    """One that stays never stops its node: a suspension only changes what it says of itself."""

    def __init__(
        self, config: AgentConfig, node: Participant, journal: Journal, *, stay: bool
    ) -> None:
        self.config = config
        self.node = node
        self.cancelled = False
        self.tick_seconds = min(1.0, max(0.05, config.timeouts.neighbor_seconds / 8))
        self.links = {each.id: Link(each, node, self._review) for each in config.neighbors}
        self.result_changed = asyncio.Event()
        self._stays = stay
        self._journal = journal
        self._solver = Solver()
        self._watchdog = Watchdog(config, node, self.links)
        self._changed = asyncio.Event()
        self._suspension: Suspension | None = None
        self._interim: AgentResult | None = None
        self._may_announce = True
        self._leaving = False
        node.withhold()

    @property
    def result(self) -> AgentResult | None:
        """How the run ended, or where it stands while it is suspended."""
        return self.node.result or self._interim

    @property
    def over(self) -> bool:
        """This process will take no more rounds."""
        return self._leaving or self.node.finished

    async def run_rounds(self, interval_seconds: float) -> AgentResult:
        node = self.node
        await self._release()
        while not self.over:
            if not node.ready:
                self._changed.clear()
                await self._changed.wait()
                continue
            started = time.monotonic()
            work = node.close_round()
            solved = self._solver.solve_here(work) if self._solver.quick else await self._wait(work)
            if not self._leaving:
                self._commit(node.open_round(solved, time.time()))
            await self._release()
            if interval_seconds:
                await self._until(lambda: self.over, started + interval_seconds - time.monotonic())
            if node.ready:
                # The frames go out before the next solve begins.
                await asyncio.sleep(0)
        assert self.result is not None
        return self.result

    async def linger(self) -> None:
        """Wait, within bounds, until the neighbors know how this agent ended."""
        node, links = self.node, self.links.values()
        if not node.finished:
            await self._take_leave()
            return

        def needed_by() -> list[Link]:
            return [each for each in links if each.neighbor in node.needed_by and not each.refusal]

        patience = max(map(self._watchdog.patience_seconds, needed_by()), default=0)
        await self._until(lambda: self.cancelled or not needed_by(), patience)
        await self._until(lambda: self.cancelled or not node.unconfirmed_by, GRACE_SECONDS)
        self._journal.append(node.checkpoint())

    async def until_cancelled(self) -> None:
        await self._until(lambda: self.cancelled, None)

    async def close_links(self) -> None:
        links = self.links.values()
        for link in links:
            link.close()
        await self._until(lambda: not any(link.connected for link in links), GRACE_SECONDS)

    def cancel(self, reason: str) -> None:
        """Nobody is told, so that the agent can return unnoticed. A suspension keeps its cause."""
        self.cancelled = self._leaving = True
        if self.result is None:
            self._interim = self.node.interim_result(Status.CANCELLED, reason)
        self._changed.set()

    def tick(self, seconds: float) -> None:
        """Let time pass: send heartbeats, and notice neighbors that are overdue."""
        redial_seconds = max(self.config.timeouts.neighbor_seconds / 4, _SHORTEST_REDIAL_SECONDS)
        for link in self.links.values():
            link.tick(seconds, redial_seconds)
        self._watchdog.tick(seconds)
        self._may_announce = True
        self._review()

    async def _release(self) -> None:
        """Round 1 waits for every handshake, so a refused agent can still change its data."""
        if self.node.withheld and self.node.round:
            links = self.links.values()
            await self._until(lambda: self.over or all(link.greeted for link in links), None)
            if not self.over:
                self._commit(self.node.release())

    def _review(self) -> None:
        """Bring the suspension up to date with the links, and wake whatever waits on them."""
        self._changed.set()
        if self._leaving:
            return
        if self.node.finished:
            self._announce(None)
        elif cause := self._reason_to_leave():
            self._leaving, self._suspension = True, cause
            self._interim = self.node.interim_result(cause.status, cause.reason)
        # Each new cause costs a file and a frame on every link, which no neighbor may hurry.
        elif (cause := self._watchdog.suspension()) is None or self._may_announce:
            self._announce(cause)

    def _reason_to_leave(self) -> Suspension | None:
        return None if self._stays else self._watchdog.reason_to_leave()

    def _announce(self, cause: Suspension | None) -> None:
        if cause != self._suspension:
            self._suspension, self._may_announce = cause, False
            self._interim = self.node.interim_result(cause.status, cause.reason) if cause else None
            self.result_changed.set()
        if cause and self.node.withheld and not self._watchdog.at_first_hand(cause):
            # Agents that withhold round 1 may wait for each other, and hearsay could go round.
            cause = None
        for link in self.links.values():
            link.announce(cause)

    async def _take_leave(self) -> None:
        if self.cancelled or (cause := self._suspension) is None:
            return
        links = self.links.values()
        refused = cause.status is Status.REFUSED
        for link in links:
            link.part(cause, even_later=refused)
        patience = min(_LATECOMER_SECONDS, self.config.timeouts.startup_seconds)
        await self._until(lambda: self.cancelled or not any(x.untold for x in links), patience)
        # A neighbor that leaves too passes the Abort back, which confirms it.
        await self._until(
            lambda: self.cancelled or all(each.abort or not each.connected for each in links),
            GRACE_SECONDS,
        )

    def _commit(self, batch: Batch) -> None:
        """Record, then send, with no await between the node's step and its record."""
        if batch.record:
            try:
                self._journal.append(batch.record)
            except BaseException:
                # The node is now ahead of its journal: not even a heartbeat may tell of that.
                for link in self.links.values():
                    link.close()
                raise
            self._watchdog.note_progress()
        for neighbor, frame in batch.frames.items():
            self.links[neighbor].send(frame)
        self._review()

    async def _wait(self, work: Work) -> Solved:
        """A solve in a thread, abandoned if the agent leaves meanwhile."""
        solving = self._solver.solve_aside(work)
        solving.add_done_callback(lambda _: self._changed.set())
        await self._until(lambda: solving.done() or self._leaving, None)
        if solving.done():
            return solving.result()
        solving.cancel()
        return None

    async def _until(self, condition: Callable[[], bool], seconds: float | None) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._changed.clear()
                    await self._changed.wait()
