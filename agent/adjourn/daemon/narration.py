"""What the log says of a run's course: its start, its progress, its suspects and its end."""

import time

from adjourn.daemon import log
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.status import AgentStatus
from adjourn.errors import some
from adjourn.series.feed import TableFeed
from adjourn.series.rows import Row
from adjourn.standing.result import IntervalResult
from adjourn.status import Status
from adjourn.wording import counted

_PROGRESS_SECONDS = 10.0


class Narrator:
    def __init__(self) -> None:
        self._accused: set[str] = set()
        self._last_line = time.monotonic()
        self._last_round = 0
        self._suspended_as: Status | None = None
        self._ration = log.Ration()

    def started(self, config: AgentConfig, status: AgentStatus) -> None:
        resumed = f"; its journal is at round {status.round}" if status.round else ""
        if status.series:
            resumed = f"; its series is at interval {status.series.interval}"
        if status.ended:
            resumed += ", where the run ended: nothing more is solved"
        log.info(
            "started",
            f"listening on {config.listen} for run {config.run_id},"
            f" {config.termination.mode} termination{resumed}",
            run_id=config.run_id,
            round=status.round,
        )
        if config.insecure:
            log.warning("insecure", "no TLS: whoever reaches this port can read and join the run")
        if config.faults:
            log.warning("faulty", "this agent is configured to lie about termination")
        if config.value_faults:
            log.warning("faulty", "this agent is configured to offer false values")

    def observe(self, status: AgentStatus) -> None:
        for suspect in status.suspects:
            if suspect.agent not in self._accused:
                self._accused.add(suspect.agent)
                log.warning(
                    "suspect",
                    f"agent {suspect.agent} is faulty: round {suspect.round}: {suspect.evidence}",
                    suspect=suspect.agent,
                    round=suspect.round,
                )
        held_up, self._last_round = status.round == self._last_round, status.round
        if status.ended or time.monotonic() - self._last_line < _PROGRESS_SECONDS:
            return
        line = f"round {status.round}, {status.phase}"
        if status.series:
            if not (status.round or status.waiting_for):
                return
            line = f"interval {status.series.interval}, {line}"
        if status.mismatch is not None:
            line += f", mismatch {status.mismatch:.3g}"
        if held_up and status.waiting_for:
            line += f", waiting for agent {', '.join(status.waiting_for)}"
        log.info("progress", line, round=status.round, waiting_for=status.waiting_for)
        self._last_line = time.monotonic()

    def suspended_or_resumed(self, status: AgentStatus) -> None:
        before, self._suspended_as = self._suspended_as, status.status if status.suspended else None
        if self._suspended_as is before or not self._ration.take():
            return
        if status.suspended:
            log.warning(
                "suspended",
                f"{status.status} in round {status.round}, and still trying: {status.reason}",
                status=status.status,
                reason=status.reason,
                round=status.round,
            )
        else:
            log.info("resumed", f"the run goes on from round {status.round}", round=status.round)

    def ended(self, status: AgentStatus) -> None:
        self.observe(status)
        resumable = status.suspended
        line = f"{status.status}{' in' if resumable else ': stop'} round {status.round}"
        if status.series:
            line = f"{status.status} after {counted(status.series.intervals, 'interval')}"
        if status.solution_round is not None:
            line += f", solution round {status.solution_round}"
        if status.reason:
            line += f": {status.reason}"
        if status.peak_memory_mb:
            line += f" (peak memory {status.peak_memory_mb:.0f} MB)"
        (log.info if status.status is Status.CONVERGED else log.warning)(
            "ended",
            line,
            status=status.status,
            reason=status.reason,
            stop_round=status.round,
            solution_round=status.solution_round,
            peak_memory_mb=status.peak_memory_mb,
        )


class NarratedFeed:
    """A table, with a line in the log whenever what it passes over, or waits for, changes."""

    def __init__(self, feed: TableFeed) -> None:
        self._feed = feed
        self._ignored: tuple[str, ...] = ()
        self._waiting = ""

    @property
    def ended(self) -> bool:
        return self._feed.ended

    def take(self) -> Row | None:
        feed = self._feed
        row = feed.take()
        if feed.ignored and feed.ignored != self._ignored:
            log.info("columns", f"not this agent's, and so not read: {some(feed.ignored)}")
        if feed.waiting and feed.waiting != self._waiting:
            log.info("table", f"waiting for a row: {feed.waiting}")
        self._ignored, self._waiting = feed.ignored, feed.waiting
        return row


def interval_ended(result: IntervalResult) -> None:
    absent = [each.agent for each in result.stand_ins]
    line = f"interval {result.interval}{f' ({result.label})' * bool(result.label)}: {result.status}"
    if result.vouched:
        line += f", solution round {result.solution_round}, stop round {result.stop_round}"
        line += f", with a stand-in for agent {', '.join(absent)}" * bool(absent)
    else:
        line += f": {result.reason}"
    if result.fallback:
        line += f"; fall back on interval {result.fallback.interval}"
    (log.info if result.vouched else log.warning)(
        "interval",
        line,
        interval=result.interval,
        label=result.label,
        status=result.status,
        reason=result.reason,
        solution_round=result.solution_round,
        stop_round=result.stop_round,
        stand_ins=absent,
    )
