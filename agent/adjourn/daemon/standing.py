"""Driving a standing agent: as for one run, with a clock for it and a result for each interval."""

import asyncio

from adjourn.daemon.agent import Agent
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.journal import Journal
from adjourn.daemon.narration import interval_ended
from adjourn.daemon.publishing import write_interval
from adjourn.daemon.status import SeriesStatus
from adjourn.daemon.suspension import Suspension
from adjourn.node.base import Batch
from adjourn.standing.host import Host
from adjourn.status import Status

_WATCH_SECONDS = 0.05
"""How soon a new row or a deadline is noticed."""
_HEARTBEATS_IN_PATIENCE = 4


class StandingAgent(Agent):
    def __init__(self, config: AgentConfig, host: Host, journal: Journal, *, stay: bool) -> None:
        super().__init__(config, host, journal, stay=stay)
        self._host = host
        if host.terms.deputies:
            often = host.terms.patience_seconds / _HEARTBEATS_IN_PATIENCE
            self.tick_seconds = min(self.tick_seconds, often)

    async def keep_watch(self) -> None:
        series, patience = self.config.series, self._host.terms.patience_seconds
        timed = series.follow or series.deadline_seconds
        while True:
            await asyncio.sleep(_WATCH_SECONDS if timed else self.tick_seconds)
            links = self.links.items()
            self._host.tick(
                [p for p, link in links if link.silent_seconds > patience or link.abort]
            )
            self._changed.set()

    def series_status(self) -> SeriesStatus:
        course = self._host.course
        status = SeriesStatus(**course.ledger.tally.model_dump())
        status.interval, status.stand_ins = course.attempt.interval, sorted(course.attempt.calls)
        status.label = course.row.label if course.row else ""
        if last := course.ledger.last:
            status.last_status, status.last_reason = last.status, last.reason
            if self._host.finished:
                status.interval, status.label = last.interval, last.label
            if course.row is None:
                status.stand_ins = [each.agent for each in last.stand_ins]
        return status

    def _reason_to_leave(self) -> Suspension | None:
        """Whoever has a deadline or follows a file is there to see a lost neighbor return."""
        cause, series = super()._reason_to_leave(), self.config.series
        patient = series.follow or series.deadline_seconds
        return None if cause and cause.status is Status.NEIGHBOR_LOST and patient else cause

    def _commit(self, batch: Batch) -> None:
        super()._commit(batch)
        for result in self._host.take_ended():
            write_interval(self.config, result)
            interval_ended(result)
