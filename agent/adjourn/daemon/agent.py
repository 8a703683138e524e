"""Driving a node: solve, record, send; and giving up on neighbors that do not answer."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from adjourn.daemon.config import AgentConfig
from adjourn.daemon.journal import Journal
from adjourn.daemon.link import Link
from adjourn.daemon.solving import Solver
from adjourn.node.base import Batch, Node
from adjourn.node.result import AgentResult
from adjourn.node.solving import Solved, Work
from adjourn.status import Status

GRACE_SECONDS = 2.0
"""The wait for a last word that would be welcome but is not needed."""
_SHORTEST_REDIAL_SECONDS = 5.0


class Agent:
    def __init__(self, config: AgentConfig, node: Node, journal: Journal) -> None:
        self.config = config
        self.node = node
        self.cancelled = False
        self.tick_seconds = min(1.0, max(0.05, config.timeouts.neighbor_seconds / 8))
        self._journal = journal
        self._solver = Solver()
        self._changed = asyncio.Event()
        self._stalled_seconds = 0.0
        self._finished_before = node.finished
        self.links = {each.id: Link(each, node, self._changed.set) for each in config.neighbors}

    async def run_rounds(self, interval_seconds: float) -> AgentResult:
        node = self.node
        while node.result is None:
            if not node.ready:
                self._changed.clear()
                await self._changed.wait()
                continue
            started = time.monotonic()
            work = node.close_round()
            solved = self._solver.solve_here(work) if self._solver.quick else await self._wait(work)
            if node.result is None:
                self._commit(node.open_round(solved, time.time()))
            if interval_seconds:
                rest = started + interval_seconds - time.monotonic()
                await self._until(lambda: node.result is not None, rest)
            if node.ready:
                # The frames go out before the next solve begins.
                await asyncio.sleep(0)
        return node.result

    async def linger(self) -> None:
        """Wait, within bounds, until the neighbors know how this agent ended."""
        node, links = self.node, self.links.values()
        if not node.finished:
            # A neighbor passes an Abort back as it does to all others, which confirms it.
            await self._until(
                lambda: self.cancelled or all(each.aborted or not each.connected for each in links),
                GRACE_SECONDS,
            )
            return
        patience = max((self._patience(self.links[each]) for each in node.needed_by), default=0)
        await self._until(lambda: self.cancelled or not node.needed_by, patience)
        await self._until(lambda: self.cancelled or not node.unconfirmed_by, GRACE_SECONDS)
        self._journal.append(node.checkpoint())

    async def stay(self) -> None:
        """Until cancelled. A suspended agent gives up its links, lest it pass for alive."""
        if not self.node.finished:
            await self.close_links()
        await self._until(lambda: self.cancelled, None)

    async def close_links(self) -> None:
        links = self.links.values()
        for link in links:
            link.close()
        await self._until(lambda: not any(link.connected for link in links), GRACE_SECONDS)

    def cancel(self, reason: str) -> None:
        self.cancelled = True
        self._suspend(Status.CANCELLED, reason)

    def tick(self, seconds: float) -> None:
        """Let time pass: send heartbeats, and end the run if a neighbor is overdue."""
        timeouts, node = self.config.timeouts, self.node
        for link in self.links.values():
            link.tick(seconds, max(timeouts.neighbor_seconds / 4, _SHORTEST_REDIAL_SECONDS))
        if node.result:
            return
        waiting_for = node.waiting_for
        for link in self.links.values():
            needed = link.neighbor in waiting_for or link.neighbor not in node.departed
            if needed and link.silent_seconds > self._patience(link):
                self._suspend(Status.NEIGHBOR_LOST, self._describe_silence(link))
        if waiting_for and all(self.links[each].heard for each in waiting_for):
            self._stalled_seconds += seconds
        if self._stalled_seconds > timeouts.longest_stall_seconds:
            self._suspend(
                Status.NEIGHBOR_LOST,
                f"agent {', '.join(waiting_for)} is alive but has kept agent {self.config.agent}"
                f" waiting in round {node.round} for {timeouts.longest_stall_seconds:g} s",
            )

    def _patience(self, link: Link) -> float:
        timeouts = self.config.timeouts
        if link.heard or self._finished_before:
            return timeouts.neighbor_seconds
        return timeouts.startup_seconds

    def _describe_silence(self, link: Link) -> str:
        verb = "was silent for" if link.heard else "did not appear within"
        causes = "; before that, ".join(dict.fromkeys(filter(None, (link.trouble, link.diagnosis))))
        return (
            f"agent {link.neighbor} at {link.address} {verb} {self._patience(link):g} s, as seen"
            f" by agent {self.config.agent} in round {self.node.round}"
            + (f": {causes}" if causes else "")
        )

    def _suspend(self, status: Status, reason: str) -> None:
        self._commit(self.node.suspend(status, reason))
        self._changed.set()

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
            self._stalled_seconds = 0.0
        for neighbor, frame in batch.frames.items():
            self.links[neighbor].send(frame)

    async def _wait(self, work: Work) -> Solved:
        """A solve in a thread, abandoned if the agent is suspended meanwhile."""
        solving = self._solver.solve_aside(work)
        solving.add_done_callback(lambda _: self._changed.set())
        await self._until(lambda: solving.done() or self.node.result is not None, None)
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
