"""One agent as a state machine. Whoever drives it does the I/O and owns the clock.

    while node.result is None:
        (pass frames to node.receive until node.ready)
        work = node.close_round()
        batch = node.open_round(work(), now)
        (store batch.record, and only then send batch.frames)

Storing comes first because every frame acknowledges the neighbor's last message, and an
agent that restarts must neither need that message again nor contradict its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from adjourn.admm.consensus import Consensus
from adjourn.admm.criterion import Residuals
from adjourn.admm.metric import Task
from adjourn.admm.offer import Offer
from adjourn.admm.rule import RULE_VERSION
from adjourn.admm.stale import StaleConsensus
from adjourn.errors import PeerError
from adjourn.node import endings
from adjourn.node.handshake import check_hello, make_hello
from adjourn.node.history import Candidate, History
from adjourn.node.mailbox import Heard, Mailbox
from adjourn.node.records import RECORD_FORMAT, Record, encode, pack_iterate, unpack_iterate
from adjourn.node.result import AgentResult
from adjourn.node.solving import Progress, Solved, Work, solve
from adjourn.node.spec import NodeSpec
from adjourn.node.wire import from_wire, pack_offers, unpack_offers
from adjourn.problems.base import Iterate, LocalProblem, SolveError
from adjourn.status import SUSPENSIONS, Status
from adjourn.termination import create
from adjourn.termination.protocol import Mode, Phase, Termination, Verdict, View
from adjourn.termination.wire import QUIET_STATUS
from adjourn.v1 import admm_pb2
from adjourn.v1.peer_pb2 import Abort, Frame, Hello, Round


@dataclass(frozen=True, slots=True)
class Batch:
    record: Record | None
    frames: Mapping[str, Frame]


@dataclass(frozen=True, slots=True)
class NodeView:
    status: Status
    reason: str
    round: int
    solves: int
    phase: Phase
    residuals: Residuals | None
    cost: float | None
    termination: View
    waiting_for: tuple[str, ...]


class Node(ABC):
    """All that does not depend on whether solves wait for the barrier."""

    def __init__(
        self, spec: NodeSpec, problem: LocalProblem, consensus: Consensus | StaleConsensus
    ) -> None:
        self.spec = spec
        self.round = 0
        self.result: AgentResult | None = None
        self._problem = problem
        self._consensus = consensus
        self._termination = _idle_termination(spec, steps=0)
        self._mailbox = Mailbox(spec.network.neighbors)
        self._history = History()
        self._sent: Mapping[str, Offer] = {}
        """The offers of the open round."""
        self._doubted = 0
        """The last step that was judged by a criterion which has since been found wanting."""
        self._iterate: Iterate | None = None
        self._solves = 0
        self._verdict: Verdict | None = None
        self._abort: str | None = None
        self._stopwatch = endings.Stopwatch(settles_in=spec.network.diameter + 1)

    # Links

    def hello(self, neighbor: str) -> Hello:
        return make_hello(self.spec, self._problem.variables, neighbor)

    def greet(self, hello: Hello) -> None:
        """Accept a neighbor's handshake, or raise PeerError naming what differs."""
        if hello.sender not in self.spec.shares:
            me = self.spec.network.agent
            raise PeerError(f"agent {hello.sender!r:.80} is not a neighbor of agent {me}")
        check_hello(self.hello(hello.sender), hello)

    def receive(self, neighbor: str, frame: Frame) -> Frame | None:
        """Take a frame, or raise PeerError. Returns a reply that needs no record first."""
        body = frame.WhichOneof("body")
        self._mailbox.check(neighbor, frame)
        offer = None
        if body == "round":
            self._consensus.check(neighbor, offer := from_wire(frame.round.offer))
        elif body == "farewell":
            endings.check_farewell(neighbor, frame.farewell)
        elif body == "update":
            if self.spec.mode is not Mode.ASYNC:
                raise PeerError(f"agent {neighbor} sent an update, which only async has")
            self._consensus.check(neighbor, offer := from_wire(frame.update.offer))
            self._note_offer(neighbor, offer)
        elif body == "abort":
            self._abort = self._abort or endings.printable(frame.abort.reason)
        elif body == "hello":
            raise PeerError(f"agent {neighbor} sent a second handshake")
        self._mailbox.acknowledge(neighbor, frame.acknowledged)
        if body in ("round", "farewell"):
            if self._mailbox.file(neighbor, frame, offer) and offer:
                self._note_offer(neighbor, offer)
            if self.finished:
                return self.heartbeat(neighbor)
        return None

    def unacknowledged(self, neighbor: str) -> list[Frame]:
        return self._mailbox.unacknowledged(neighbor)

    def heartbeat(self, neighbor: str) -> Frame:
        """An acknowledgment alone. A finished agent needs nothing, so it covers all it has."""
        if self.finished:
            return Frame(acknowledged=self._mailbox.newest_from(neighbor))
        return Frame(acknowledged=max(self._mailbox.sent - 1, 0))

    @property
    def waiting_for(self) -> tuple[str, ...]:
        return () if self.result else self._mailbox.missing

    @property
    def departed(self) -> frozenset[str]:
        """Neighbors that have said farewell: their silence means nothing."""
        return frozenset(self._mailbox.departed)

    @property
    def needed_by(self) -> tuple[str, ...]:
        """Neighbors that cannot end without our farewell, and have not acknowledged it."""
        return tuple(each for each in self._unsettled() if each not in self._mailbox.departed)

    @property
    def unconfirmed_by(self) -> tuple[str, ...]:
        """Neighbors that have ended too, and may be lingering for our farewell."""
        return tuple(each for each in self._unsettled() if each in self._mailbox.departed)

    def _unsettled(self) -> list[str]:
        if not self.finished:
            return []
        return [each for each in self._mailbox.neighbors if self.unacknowledged(each)]

    # Rounds

    @property
    def finished(self) -> bool:
        """Ended for good, as opposed to running or suspended."""
        return self.result is not None and self.result.status not in SUSPENSIONS

    @property
    def ready(self) -> bool:
        return self.result is None and (
            self.round == 0 or self._mailbox.complete or bool(self._abort) or self._has_news()
        )

    def close_round(self) -> Work:
        """Judge the round if its barrier has opened, and pose the next solve."""
        if self._mailbox.complete:
            heard = self._mailbox.take()
            if not self._verdict:
                self._judge(heard)
        if self._verdict or self._abort or self._pausing():
            return lambda: None
        return partial(solve, self._problem, self._pose(), self._iterate, self._consensus.probes)

    def open_round(self, solved: Solved, now: float) -> Batch:
        """Turn the solve into the next messages. `now` is the wall clock, in seconds."""
        if isinstance(solved, SolveError):
            self.round += 1
            reason = f"agent {self.spec.network.agent}: {solved}"
            self._verdict = Verdict(solved.status, None, self.round, reason)
        if self._verdict and self._mailbox.sent == self._mailbox.taken:
            return self._finish(self._verdict)
        if self._abort:
            return self.suspend(Status.NEIGHBOR_LOST, self._abort)
        if self._verdict:
            # A solve failed between checks. The farewell takes the next check's place, in its turn.
            return Batch(None, {})
        progress = solved if isinstance(solved, Progress) else None
        iterate, passed = (progress.iterate, progress.passed) if progress else (None, 0)
        offers = self._consensus.offer(iterate, passed)
        try:
            for neighbor, offer in offers.items():
                self._consensus.check(neighbor, offer)
        except PeerError:
            # Neighbors would refuse it, and could only report that this agent fell silent.
            reason = "its prices or penalties are beyond any number that a neighbor accepts"
            return self.open_round(SolveError(Status.SOLVER_FAILED, reason), now)
        self._count(iterate)
        self._stopwatch.note(self.round, now)
        return self._publish(iterate, offers, now)

    def suspend(self, status: Status, reason: str) -> Batch:
        """End as NEIGHBOR_LOST or CANCELLED. Nothing is recorded, so a restart goes on."""
        if self.result:
            return Batch(None, {})
        self.result = self._conclude(Verdict(status, None, self.round, reason))
        told = self._mailbox.neighbors if status is Status.NEIGHBOR_LOST else ()
        return Batch(None, {each: Frame(abort=Abort(reason=reason)) for each in told})

    def view(self) -> NodeView:
        last, result = self._history.last, self.result
        going = Status.RUNNING if last else Status.WAITING
        return NodeView(
            status=result.status if result else going,
            reason=result.reason if result else "",
            round=self.round,
            solves=self._solves,
            phase=Phase.STOPPED if self.finished else self._termination.phase,
            residuals=last.residuals if last else None,
            cost=last.iterate.cost if last else None,
            termination=self._termination.view(),
            waiting_for=self.waiting_for,
        )

    def _judge(self, heard: Mapping[str, Heard]) -> None:
        frames = {neighbor: each.frame for neighbor, each in heard.items()}
        if farewells := {n: f.farewell for n, f in frames.items() if f.HasField("farewell")}:
            statuses = {n: f.round.status or f.farewell.status for n, f in frames.items()}
            self._verdict = endings.after_farewells(
                farewells, self.round, partial(self._termination.step, False, statuses)
            )
            return
        candidate, stamp = self._evaluate(
            {n: each.offer for n, each in heard.items() if each.offer}
        )
        self._verdict = self._step(candidate, heard, stamp) or self._give_up(candidate.step)
        if not self._verdict:
            self._move_on()

    def _step(self, judged: Candidate, heard: Mapping[str, Heard], time: float) -> Verdict | None:
        """All that follows from a judgment, be it new or recorded."""
        self._history.add(judged)
        statuses = {neighbor: each.frame.round.status for neighbor, each in heard.items()}
        verdict = self._termination.step(judged.residuals.satisfied, statuses, time=time)
        if verdict and self._is_doubtful(verdict):
            # All agents reach a stop in the same step, so they can all begin again instead.
            self._termination = _idle_termination(self.spec, judged.step)
            return None
        return verdict

    def _is_doubtful(self, verdict: Verdict) -> bool:
        if verdict.solution_round is None:
            return False
        rests_on = [verdict.solution_round]
        if self.spec.mode is Mode.BASIC:
            # There an entry is never taken back, not even by an agent whose criterion has changed.
            rests_on += self._termination.view().satisfied_at.values()
        return min(rests_on) <= self._doubted

    def _move_on(self) -> None:
        self._history.forget_before(self._termination.oldest_candidate)
        self._history.note_phase(self.round, self._termination.phase)

    def _count(self, solved: Iterate | None) -> None:
        self.round += 1
        if solved:
            self._iterate = solved
            self._solves += 1

    def _give_up(self, step: int) -> Verdict | None:
        if found := self._consensus.verdict():
            status, reason = found
            return Verdict(status, None, step, f"agent {self.spec.network.agent}: {reason}")
        if step < self.spec.max_rounds:
            return None
        reason = endings.explain_limit(
            step, self._consensus.disagreements(), self._termination.view().holdouts
        )
        return Verdict(Status.ROUND_LIMIT, None, step, reason)

    def _post(self, offers: Mapping[str, admm_pb2.Offer]) -> dict[str, Frame]:
        done, statuses = self._mailbox.sent, self._termination.outgoing()
        frames = {
            each: Frame(
                acknowledged=done,
                round=Round(number=done + 1, offer=offers[each], status=statuses[each]),
            )
            for each in self._mailbox.neighbors
        }
        self._mailbox.post(frames)
        return frames

    def _finish(self, verdict: Verdict) -> Batch:
        self._history.note_phase(self.round, Phase.STOPPED)
        self.result = result = self._conclude(verdict)
        number, statuses = self._mailbox.sent + 1, self._termination.outgoing()
        frames = {
            each: Frame(
                acknowledged=self._mailbox.newest_from(each),
                farewell=endings.farewell(number, result, statuses[each]),
            )
            for each in self._mailbox.neighbors
        }
        self._mailbox.post(frames)
        return Batch(self.checkpoint(), frames)

    def _conclude(self, verdict: Verdict) -> AgentResult:
        verdict = endings.unless_doubted(verdict, self._doubted)
        result = endings.write_up(self.spec, self._problem, self._history, verdict, self.round)
        result.solves = self._solves
        result.seconds_per_round = self._stopwatch.seconds_per_round
        result.suspects = list(self._termination.view().suspects)
        return result

    # Records

    def checkpoint(self) -> Record:
        """The whole state. Valid after `open_round` and before the next `close_round`."""
        header = {"format": RECORD_FORMAT, "plan": describe_plan(self.spec)}
        return Record(True, encode(header | self._snapshot()))

    def _snapshot(self) -> dict[str, Any]:
        return {
            "round": self.round,
            "solves": self._solves,
            "iterate": pack_iterate(self._iterate) if self._iterate else None,
            "result": self.result.model_dump_json() if self.result else None,
            "mailbox": self._mailbox.snapshot(),
            "history": self._history.snapshot(),
            "sent": pack_offers(self._sent),
            "termination": self._termination.snapshot(),
            "doubted": self._doubted,
            "rule": RULE_VERSION,
            "rule's state": self._consensus.snapshot(),
        }

    def resume(
        self, checkpoint: Mapping[str, Any], increments: Sequence[Mapping[str, Any]]
    ) -> None:
        """What was recorded stands. The rule's own state is a cache, of use to its version only."""
        same_rule = checkpoint["rule"] == RULE_VERSION
        self._restore(checkpoint)
        if self.result:
            return
        if same_rule:
            self._consensus.restore(checkpoint["rule's state"])
        self._replay(increments, same_rule=same_rule)
        if not same_rule and self._iterate:
            self._consensus.take_over(self._mailbox.taken, self._sent)

    def _restore(self, snapshot: Mapping[str, Any]) -> None:
        self.round, self._solves = snapshot["round"], snapshot["solves"]
        if snapshot["iterate"]:
            self._iterate = unpack_iterate(snapshot["iterate"])
        if snapshot["result"]:
            self.result = AgentResult.model_validate_json(snapshot["result"])
        self._mailbox.restore(snapshot["mailbox"])
        self._history.restore(snapshot["history"])
        self._sent = unpack_offers(snapshot["sent"])
        self._termination.restore(snapshot["termination"])
        self._doubted = snapshot["doubted"]

    # What the two ways of running do differently

    def _has_news(self) -> bool:
        """Whether there is reason to solve before the barrier opens."""
        return False

    def _note_offer(self, neighbor: str, offer: Offer) -> None:  # noqa: B027
        """Called as each new offer arrives, ahead of any barrier."""

    def _pausing(self) -> bool:
        return False

    def _pose(self) -> Task:
        return self._consensus.pose()

    def _replay(self, increments: Sequence[Mapping[str, Any]], *, same_rule: bool) -> None:
        if increments:
            raise ValueError("it has increments, which only agents in lockstep write")

    @abstractmethod
    def _evaluate(self, offers: Mapping[str, Offer]) -> tuple[Candidate, float]:
        """The criterion on the round whose barrier has opened, and its solution's time stamp."""

    @abstractmethod
    def _publish(self, solved: Iterate | None, offers: Mapping[str, Offer], now: float) -> Batch:
        """The record and the frames of a new round; `solved` is None in a paused one."""


def describe_plan(spec: NodeSpec) -> dict[str, Any]:
    """What must be as it was for an agent's records to make sense."""
    return {
        "run id": spec.run_id,
        "agent": spec.network.agent,
        "list of agents": list(spec.network.agents),
        "diameter": spec.network.diameter,
        "neighbors": {each: sorted(names) for each, names in spec.shares.items()},
        "termination mode": spec.mode.value,
        "method": spec.admm.method.value,
        "tolerance": spec.admm.tolerance,
        "problem's digest": spec.problem_digest,
    }


def _idle_termination(spec: NodeSpec, steps: int) -> Termination:
    """The protocol after that many steps in which no agent was satisfied."""
    termination = create(spec.mode, spec.network, keys=spec.keys, faults=spec.faults)
    quiet = dict.fromkeys(spec.network.neighbors, QUIET_STATUS)
    for _ in range(steps):
        termination.step(False, quiet)
    return termination
