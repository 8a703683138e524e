"""One agent as a state machine. Whoever drives it does the I/O and owns the clock.

    while node.result is None:
        (pass frames to node.receive until node.ready)
        work = node.close_round()
        batch = node.open_round(work(), now)
        (store batch.record, and only then send batch.frames)

Storing comes first because every frame acknowledges the neighbor's last message, and an
agent that restarts must neither need that message again nor contradict its own.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from adjourn.admm.criterion import Residuals
from adjourn.admm.offer import Offer
from adjourn.admm.rule import Posed
from adjourn.errors import PeerError
from adjourn.node import endings
from adjourn.node.history import Candidate
from adjourn.node.mailbox import Heard
from adjourn.node.records import Record
from adjourn.node.result import AgentResult
from adjourn.node.solving import Progress, Solved, Work, solve
from adjourn.node.state import NodeState
from adjourn.problems.base import Iterate, SolveError
from adjourn.status import Status
from adjourn.termination.protocol import Phase, Verdict, View
from adjourn.termination.wire import QUIET_STATUS
from adjourn.v1 import admm_pb2
from adjourn.v1.peer_pb2 import Frame


@dataclass(frozen=True, slots=True)
class Batch:
    record: Record | None
    frames: Mapping[str, Frame]


@dataclass(frozen=True, slots=True)
class NodeView:
    round: int
    solves: int
    phase: Phase
    residuals: Residuals | None
    cost: float | None
    termination: View
    waiting_for: tuple[str, ...]
    judged: int = 0
    """The round that `residuals` and `cost` are of."""


class Node(NodeState):
    """All that does not depend on whether solves wait for the barrier."""

    @property
    def ready(self) -> bool:
        if self.finished or self.fault:
            return False
        return self.round == 0 or (
            not self.withheld and (self._mailbox.complete or self._has_news())
        )

    def close_round(self) -> Work:
        """Judge the round if its barrier has opened, and pose the next solve."""
        if self._mailbox.complete:
            heard = self._mailbox.take()
            if not self._verdict:
                self._judge(heard)
                if self._auditing:
                    self._verdict = self._auditing.rule(self._verdict, self._mailbox.taken)
        if self._verdict or self.fault or self._pausing():
            return lambda: None
        previous = self._iterate or self._earlier
        task = self._offering.pose(self._mailbox.taken + 1, self._pose())
        return partial(solve, self._problem, task, previous, self._consensus.probes)

    def open_round(self, solved: Solved, now: float) -> Batch:
        """Turn the solve into the next messages. `now` is the wall clock, in seconds."""
        if isinstance(solved, SolveError):
            self.round += 1
            reason = f"agent {self.spec.network.agent}: {solved}"
            self._verdict = Verdict(solved.status, None, self.round, reason)
        if self._verdict and self._mailbox.sent == self._mailbox.taken:
            return self._finish(self._verdict)
        if self.fault:
            return Batch(None, {})
        if self._verdict:
            # A solve failed between checks. The farewell takes the next check's place, in its turn.
            return Batch(None, {})
        progress = solved if isinstance(solved, Progress) else None
        iterate, passed = (progress.iterate, progress.passed) if progress else (None, 0)
        # Between two checks, an update belongs to the one that is open.
        iterate, offers = self._offering.offer(self._mailbox.taken + 1, iterate, passed)
        try:
            for neighbor, offer in offers.items():
                self._consensus.check(neighbor, offer)
        except PeerError:
            # Neighbors would refuse it, and could only report that this agent fell silent.
            reason = "its prices or penalties are beyond any number that a neighbor accepts"
            return self.open_round(SolveError(Status.SOLVER_FAILED, reason), now)
        self._count(iterate, offers)
        self._stopwatch.note(self.round, now)
        batch = self._publish(iterate, offers, now)
        return Batch(batch.record, {}) if self.withheld else batch

    def withhold(self) -> None:
        """Keep round 1 back until `release`, unless the run has begun."""
        if self.round == 0:
            self.withheld = bool(self._mailbox.neighbors)

    def release(self) -> Batch:
        """Let round 1 go out, now that every neighbor is known to follow the same plan."""
        self.withheld = False
        frames = {n: frame for n in self._mailbox.neighbors for frame in self.unacknowledged(n)}
        return Batch(self.checkpoint(), frames)

    def interim_result(self, status: Status, reason: str) -> AgentResult:
        """Where a suspended run stands. The node is unchanged, and can go on."""
        return self._conclude(Verdict(status, None, self.round, reason))

    @property
    def progress(self) -> object:
        return self.round

    @property
    def committed(self) -> bool:
        return self._stopping.committed

    @property
    def answer(self) -> Iterate | None:
        """The iterate of the solution round."""
        result = self.result
        found = result and self._history.find(result.solution_check or result.solution_round)
        return found.iterate if found else None

    def view(self) -> NodeView:
        last, termination = self._history.last, self._stopping.protocol.view()
        if self.result:
            termination = replace(termination, suspects=tuple(self.result.suspects))
        return NodeView(
            round=self.round,
            solves=self._solves,
            phase=Phase.STOPPED if self.finished else self._stopping.protocol.phase,
            residuals=last.residuals if last else None,
            cost=last.iterate.cost if last else None,
            termination=termination,
            waiting_for=self.waiting_for,
            judged=last.round if last else 0,
        )

    def _judge(self, heard: Mapping[str, Heard]) -> None:
        frames = {neighbor: each.frame for neighbor, each in heard.items()}
        if farewells := {n: f.farewell for n, f in frames.items() if f.HasField("farewell")}:
            statuses = {n: f.round.status or f.farewell.status for n, f in frames.items()}
            self._verdict = endings.after_farewells(
                farewells, self.round, partial(self._stopping.protocol.step, False, statuses)
            )
            if self._auditing:
                self._auditing.hear_farewells(farewells.values())
            return
        self._reach.step(frame.round.unheard for frame in frames.values())
        if fault := self._reach.fault(self._mailbox.taken):
            self.fault = fault
            return
        offers = {neighbor: each.offer for neighbor, each in heard.items() if each.offer}
        candidate, stamp = self._evaluate(offers)
        candidate = self._offering.claim(candidate, offers)
        self._verdict = self._step(candidate, heard, stamp) or self._give_up(candidate.step)
        if not self._verdict:
            self._move_on()

    def _step(
        self,
        judged: Candidate,
        heard: Mapping[str, Heard],
        time: float,
        account: bytes | None = None,
    ) -> Verdict | None:
        """All that follows from a judgment, be it new or recorded with its `account`."""
        self._history.add(judged)
        statuses = {neighbor: each.frame.round.status for neighbor, each in heard.items()}
        satisfied, statement = judged.residuals.satisfied, b""
        if self._auditing:
            statement = self._auditing.close(judged, self._sent, heard, account)
            satisfied = satisfied and not self._auditing.erred
        return self._stopping.step(judged.step, satisfied, statuses, time, statement)

    def _move_on(self) -> None:
        self._history.forget_before(self._stopping.protocol.oldest_candidate)
        self._history.note_phase(self.round, self._stopping.protocol.phase)
        if self._auditing:
            self._auditing.follow(self._stopping.protocol)

    def _count(self, solved: Iterate | None, offers: Mapping[str, Offer]) -> None:
        self.round += 1
        if solved:
            self._iterate = solved
            self._solves += 1
            if self._auditing:
                self._auditing.note_solve(offers, self._consensus.metric.diagonal)

    def _give_up(self, step: int) -> Verdict | None:
        if found := self._consensus.verdict():
            status, reason = found
            return Verdict(status, None, step, f"agent {self.spec.network.agent}: {reason}")
        if step < self.spec.max_rounds:
            return None
        reason = endings.explain_limit(
            step, self._consensus.disagreements(), self._stopping.protocol.view().holdouts
        )
        return Verdict(Status.ROUND_LIMIT, None, step, reason)

    def _post(self, offers: Mapping[str, admm_pb2.Offer]) -> dict[str, Frame]:
        done, statuses = self._mailbox.sent, self._stopping.protocol.outgoing()
        unheard = self._reach.unheard
        frames = {
            each: Frame(
                acknowledged=done,
                # A Round would be made only to be copied.
                round={
                    "number": done + 1,
                    "offer": offers[each],
                    "status": statuses[each],
                    "unheard": unheard,
                },
            )
            for each in self._mailbox.neighbors
        }
        if self._auditing:
            self._auditing.add_to(frames)
        self._mailbox.post(frames)
        return frames

    def _finish(self, verdict: Verdict) -> Batch:
        self._history.note_phase(self.round, Phase.STOPPED)
        self.withheld = False
        self._offering.keep_promise(self._history, verdict.solution_round)
        self.result = result = self._conclude(verdict)
        number, statuses = self._mailbox.sent + 1, self._stopping.protocol.outgoing()
        accusation = None
        if self._auditing:
            self._auditing.write_up(result)
            if self._auditing.failed:
                # A signature that was about to go out could complete a certificate.
                statuses = dict.fromkeys(statuses, QUIET_STATUS)
                accusation = self._auditing.accusation()
        frames = {
            each: Frame(
                acknowledged=self._mailbox.newest_from(each),
                farewell=endings.farewell(number, result, statuses[each], accusation),
            )
            for each in self._mailbox.neighbors
        }
        self._mailbox.post(frames)
        return Batch(self.checkpoint() if self.journaled else None, frames)

    def _conclude(self, verdict: Verdict) -> AgentResult:
        verdict = self._stopping.unless_doubted(verdict)
        result = endings.write_up(self.spec, self._problem, self._history, verdict, self.round)
        result.solves = self._solves
        result.seconds_per_round = self._stopwatch.seconds_per_round
        result.suspects = list(self._stopping.protocol.view().suspects)
        return result

    # What the two ways of running do differently

    def _has_news(self) -> bool:
        """Whether there is reason to solve before the barrier opens."""
        return False

    def _pausing(self) -> bool:
        return False

    def _pose(self) -> Posed:
        return self._consensus.pose()

    @abstractmethod
    def _evaluate(self, offers: Mapping[str, Offer]) -> tuple[Candidate, float]:
        """The criterion on the round whose barrier has opened, and its solution's time stamp."""

    @abstractmethod
    def _publish(self, solved: Iterate | None, offers: Mapping[str, Offer], now: float) -> Batch:
        """The record and the frames of a new round; `solved` is None in a paused one."""
