"""A standing agent as a state machine, which is driven just as a single run's node is.

Its driver also calls `tick` as time passes, and stores `take_ended` after each batch's record.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from adjourn.errors import PeerError
from adjourn.node.base import Batch, NodeView
from adjourn.node.create import check_plan, check_shares
from adjourn.node.handshake import check_hello, make_hello
from adjourn.node.records import RECORD_FORMAT, Record, decode, encode
from adjourn.node.result import AgentResult
from adjourn.node.solving import Solved, Work
from adjourn.node.spec import describe_plan
from adjourn.problems.varying import VaryingProblem
from adjourn.series.rows import Feed
from adjourn.standing.course import Course
from adjourn.standing.positions import Position
from adjourn.standing.result import IntervalResult
from adjourn.standing.terms import Terms
from adjourn.status import Status
from adjourn.termination.protocol import Phase, View
from adjourn.v1.peer_pb2 import Frame, Hello, Series

# An agent that returns after long passes over its missed rows in batches, and breathes between.
_MOST_ENDED_AT_ONCE = 200


class Host:
    withheld = False
    """It records nothing until its partners have arrived, so there is nothing to keep back."""
    unconfirmed_by: tuple[str, ...] = ()

    def __init__(
        self, terms: Terms, problem: VaryingProblem, feed: Feed, records: Sequence[Record] = ()
    ) -> None:
        self.terms, self.spec = terms, terms.spec
        self.result: AgentResult | None = None
        self.course = Course(terms, problem, feed)
        self._variables = problem.variables
        self._stirred = True
        """Something other than a round may be due."""
        self._solving: str | None = None
        self._told: Position | None = None
        check_shares(terms.agent, terms.spec.shares, problem)
        if self.course.deputyship.deputy:
            terms.stand_ins.check(problem)
        if records:
            self._resume(*(decode(record.data) for record in records))

    # Steps

    @property
    def finished(self) -> bool:
        return self.result is not None

    @property
    def ready(self) -> bool:
        return not self.finished and (self._stirred or self.course.attempt.ready_seat() is not None)

    def tick(self, silent: Collection[str]) -> None:
        """`silent` are the peers that have said nothing for the terms' patience."""
        self.course.positions.silent = frozenset(silent)
        self._stirred = True

    def close_round(self) -> Work:
        attempt = self.course.attempt
        self._solving = seat = attempt.ready_seat()
        return (lambda: None) if seat is None else attempt.nodes[seat].close_round()

    def open_round(self, solved: Solved, now: float) -> Batch:
        course, record = self.course, None
        course.now, left_before = now, course.deputyship.left
        if self._told is None:
            # After a restart. Streams that are open by now have begun with nothing.
            course.mail, left_before = [*course.last_mail, *course.mail], None
        if (seat := self._solving) is not None:
            node = course.attempt.nodes[seat]
            course.post(seat, batch := node.open_round(solved, now))
            self._stirred |= node.finished or bool(node.fault) or course.overdue
            if batch.record and batch.record.checkpoint:
                course.unrecorded = True
            elif batch.record:
                record = Record(False, encode([seat, batch.record.data]))
        frames: dict[str, Frame] = defaultdict(Frame)
        if self._stirred:
            self._advance()
            self._announce(frames)
        if (left := course.deputyship.left) and left is not left_before:
            frames[left.consent.deputy].series.stand_in.CopyFrom(left)
        for peer, letter in course.mail:
            frames[peer].series.letters.append(letter)
        course.mail = []
        if course.unrecorded:
            record, course.unrecorded = self.checkpoint(), False
        return Batch(record, dict(frames))

    def take_ended(self) -> list[IntervalResult]:
        ended, self.course.ended = self.course.ended, []
        return ended

    def _advance(self) -> None:
        course = self.course
        while course.step():
            if len(course.ended) >= _MOST_ENDED_AT_ONCE:
                return
        # A reason to leave counts only once the nodes have done what they can.
        self._stirred = course.attempt.ready_seat() is not None
        if course.done:
            self.result = course.ledger.summary()

    def _announce(self, frames: dict[str, Frame]) -> None:
        if (position := self.course.position()) != self._told:
            self._told, message = position, position.to_message()
            for peer in self.terms.peers:
                frames[peer].series.position.CopyFrom(message)

    def withhold(self) -> None:
        pass

    def release(self) -> Batch:
        return Batch(None, {})

    # Links

    def hello(self, neighbor: str) -> Hello:
        spec = replace(self.spec, shares={neighbor: self.spec.shares.get(neighbor, ())})
        hello = make_hello(spec, self._variables, neighbor, self.course.ledger.tally.intervals)
        hello.settings["series"] = "yes"
        deputies = sorted(self.terms.deputies.items())
        digest = hashlib.sha256(encode(deputies)).hexdigest()[:8]
        hello.settings["deputies"] = f"{len(deputies)} with digest {digest}" if deputies else "none"
        return hello

    def greet(self, hello: Hello) -> None:
        if hello.sender not in self.terms.peers:
            raise PeerError(
                f"agent {hello.sender!r:.80} is not a neighbor of agent {self.terms.agent}"
            )
        check_hello(self.hello(hello.sender), hello)

    def lost_rounds(self, hello: Hello) -> str:
        """None that matter: an agent without its journal joins the next interval."""
        return ""

    def receive(self, neighbor: str, frame: Frame) -> Frame | None:
        course, body = self.course, frame.WhichOneof("body")
        if body not in (None, "abort", "series"):
            raise PeerError(f"agent {neighbor} sent a {body} outside any interval")
        series = frame.series
        if series.HasField("stand_in"):
            # Its owner may be gone by the time that this agent restarts.
            course.unrecorded |= course.deputyship.keep(
                neighbor, series.stand_in, course.attempt.calls
            )
            self._stirred = True
        if series.HasField("position"):
            course.positions.hear(neighbor, Position.from_message(series.position, self.terms))
            self._stirred = True
        if neighbor in course.positions.silent:
            self.tick(course.positions.silent - {neighbor})
        for letter in series.letters:
            course.deliver(neighbor, letter)
        self._stirred |= bool(course.attempt.spoiled)
        return None

    def unacknowledged(self, neighbor: str) -> list[Frame]:
        """All that a new stream must begin with. It tells nothing that is not yet recorded."""
        if self._told is None:
            return []
        course = self.course
        mail = (*course.last_mail, *course.attempt.unacknowledged())
        left = course.deputyship.left if neighbor == course.deputyship.deputy else None
        letters = [letter for peer, letter in mail if peer == neighbor]
        series = Series(position=self._told.to_message(), letters=letters, stand_in=left)
        return [Frame(series=series)]

    def heartbeat(self, neighbor: str) -> Frame:
        return Frame()

    @property
    def waiting_for(self) -> tuple[str, ...]:
        situation = self.course.situation()
        return tuple(situation.awaited()) if situation else ()

    @property
    def departed(self) -> frozenset[str]:
        return self.course.positions.done

    @property
    def excused(self) -> frozenset[str]:
        if (situation := self.course.situation()) and situation.sits_out:
            # It learns from its deputy when to go on.
            return frozenset(self.terms.peers) - {self.course.deputyship.deputy or ""}
        return frozenset(self.terms.peers).difference(self.waiting_for)

    @property
    def needed_by(self) -> tuple[str, ...]:
        """Peers that have yet to leave the last interval."""
        known, end = self.course.positions.known(self.terms.peers), self.course.attempt.interval
        return tuple(
            peer for peer, there in known.items() if self.finished and there.interval < end
        )

    # Telling people

    @property
    def round(self) -> int:
        own = self.course.attempt.nodes.get(self.terms.agent)
        return own.round if own else 0

    @property
    def progress(self) -> object:
        return self.course.attempt.interval, self.round

    @property
    def fault(self) -> str:
        """A partner that has no more rows, and no deputy."""
        if done := self.departed.difference(self.terms.deputies):
            interval = self.course.attempt.interval
            for peer, there in self.course.positions.known(self.waiting_for).items():
                if peer in done and there.interval <= interval:
                    return (
                        f"the series of agent {peer} ends with row {there.interval - 1},"
                        f" but agent {self.terms.agent} has a row {interval}"
                    )
        return ""

    def interim_result(self, status: Status, reason: str) -> AgentResult:
        where = f"in interval {self.course.attempt.interval}"
        return self.course.ledger.summary((status, f"{where}: {reason}"))

    def view(self) -> NodeView:
        if own := self.course.attempt.nodes.get(self.terms.agent):
            return replace(own.view(), waiting_for=self.waiting_for)
        phase = Phase.STOPPED if self.finished else Phase.WORKING
        return NodeView(0, 0, phase, None, None, View({}, {}, (), ()), self.waiting_for)

    # Records

    def checkpoint(self) -> Record:
        header = {"format": RECORD_FORMAT, "plan": self._plan()}
        return Record(True, encode(header | self.course.snapshot()))

    def _plan(self) -> dict[str, Any]:
        """A single run and a series refuse each other's journals."""
        return describe_plan(self.spec) | {"run id": f"{self.spec.run_id} (a series)"}

    def _resume(self, checkpoint: dict[str, Any], *increments: tuple[str, bytes]) -> None:
        if not check_plan(self._plan(), checkpoint):
            return
        course = self.course
        course.restore(checkpoint)
        for seat, data in increments:
            course.attempt.note(seat, Record(False, data))
