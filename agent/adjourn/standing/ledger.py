"""The intervals that have ended, in bounded memory: a tally, and the last agreed schedule."""

from collections.abc import Mapping
from typing import Any

from adjourn.node.result import AgentResult, Tally
from adjourn.node.spec import NodeSpec
from adjourn.standing.attempt import Attempt
from adjourn.standing.positions import Exit
from adjourn.standing.result import IntervalResult, Schedule
from adjourn.status import SUSPENSIONS, Status


class Ledger:
    def __init__(self, spec: NodeSpec) -> None:
        self._spec = spec
        self.tally = Tally()
        self.last: IntervalResult | None = None
        self._first_failure: tuple[Status, str] | None = None

    def enter(self, attempt: Attempt, ending: Exit, label: str, seconds: float) -> IntervalResult:
        """A node that has ended has its own verdict, however the attempt around it ends."""
        results = {
            seat: node.result or node.interim_result(ending.status, ending.reason)
            for seat, node in attempt.nodes.items()
        }
        own = results.pop(self._spec.network.agent, None) or self._blank(
            attempt.id, ending.status, ending.reason
        )
        result = IntervalResult(
            **dict(own),
            interval=attempt.interval,
            label=label,
            seconds=seconds,
            stand_ins=[attempt.calls[agent].consent for agent in sorted(attempt.calls)],
            deputized=results,
            fallback=None if own.vouched else self._agreed(),
        )
        self._count(result)
        self.last = result
        return result

    def summary(self, suspension: tuple[Status, str] | None = None) -> AgentResult:
        """Of the whole series, which has converged only if every interval has."""
        tally = self.tally
        status, reason = Status.CONVERGED, ""
        if suspension:
            status, reason = suspension
        elif self._first_failure:
            status, first = self._first_failure
            # The series has ended, and must not read as one that may go on.
            status = Status.UNCONFIRMED if status in SUSPENSIONS else status
            reason = f"{tally.converged} of {tally.intervals} intervals converged; {first}"
        elif not tally.intervals:
            status, reason = Status.UNCONFIRMED, "the series has no rows"
        result = self._blank(self._spec.run_id, status, reason)
        result.stop_round = self.last.stop_round if self.last else 0
        result.series = tally.model_copy()
        return result

    def _agreed(self) -> Schedule | None:
        if (last := self.last) is None:
            return None
        return Schedule.of(last) if last.vouched else last.fallback

    def _count(self, result: IntervalResult) -> None:
        tally = self.tally
        tally.intervals += 1
        tally.converged += result.vouched
        tally.with_stand_ins += result.vouched and bool(result.stand_ins)
        tally.missed_deadlines += result.status is Status.DEADLINE_MISSED
        if not (result.vouched or self._first_failure):
            words = f"interval {result.interval} is {result.status}: {result.reason}"
            self._first_failure = result.status, words

    def _blank(self, run_id: str, status: Status, reason: str) -> AgentResult:
        network = self._spec.network
        return AgentResult(
            run_id=run_id,
            agent=network.agent,
            neighbors=list(network.neighbors),
            inputs=dict(self._spec.inputs),
            status=status,
            reason=reason,
            stop_round=0,
        )

    def snapshot(self) -> dict[str, Any]:
        return {
            "tally": self.tally.model_dump(),
            "last": self.last and self.last.model_dump_json(),
            "first failure": self._first_failure,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.tally = Tally(**snapshot["tally"])
        self.last = snapshot["last"] and IntervalResult.model_validate_json(snapshot["last"])
        if failure := snapshot["first failure"]:
            self._first_failure = Status(failure[0]), failure[1]
