"""An agent's way through its series: taking rows, beginning attempts, and ending intervals."""

import functools
import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from adjourn.errors import InputError
from adjourn.node.base import Batch
from adjourn.node.records import Record, encode
from adjourn.problems.base import LocalProblem
from adjourn.problems.varying import VaryingProblem
from adjourn.series.rows import Feed, Row
from adjourn.standing.attempt import Attempt, EarlyLetters, Mail
from adjourn.standing.consent import read_call
from adjourn.standing.deputy import Deputyship
from adjourn.standing.ledger import Ledger
from adjourn.standing.positions import Exit, Position, Positions, State
from adjourn.standing.result import IntervalResult
from adjourn.standing.rules import Situation
from adjourn.standing.terms import Terms
from adjourn.status import Status
from adjourn.v1 import series_pb2
from adjourn.v1.peer_pb2 import Letter

# An interval that ran out of time has still come nearer to the next one's answer.
_WORTH_CARRYING = (Status.CONVERGED, Status.DEADLINE_MISSED, Status.NEIGHBOR_LOST)


class Course:
    """It gathers what is to be stored and sent in `mail`, `ended` and `unrecorded`."""

    def __init__(self, terms: Terms, problem: VaryingProblem, feed: Feed) -> None:
        self.attempt = Attempt(terms, 1, {})
        self.positions = Positions()
        self.deputyship = Deputyship(terms)
        self.ledger = Ledger(terms.spec)
        self.row: Row | None = None
        self.now = 0.0
        self.mail: Mail = []
        self.last_mail: Mail = []
        """Of the interval before. A slower partner may need it to finish."""
        self.ended: list[IntervalResult] = []
        self.unrecorded = False
        """Something has happened that only a checkpoint holds."""
        self.rewritten = False
        """The rows of the intervals that have ended are no longer what they were."""
        self._terms = terms
        self._problem = problem
        self._posed: LocalProblem = problem
        self._feed = feed
        self._early = EarlyLetters(terms)
        self._carried: dict[str, Mapping[str, Any]] = {}
        self._exit: Exit | None = None
        self._opened: float | None = None
        self._last_round = 0.0
        self._rows_digest = ""

    @property
    def done(self) -> bool:
        return self.row is None and self._feed.ended

    def position(self) -> Position:
        interval = self.attempt.interval
        if self.row is None:
            state = State.DONE if self.done else State.WAITING
        else:
            state = State.RESTING if self._terms.rests_in(interval) else State.WORKING
        label = self.row.label if self.row else ""
        return Position(interval, state, label, self.attempt.calls, self._exit)

    def situation(self) -> Situation | None:
        if self.row is None or self._opened is None:
            return None
        last = self.ledger.last
        return Situation(
            *(self._terms, self.attempt, self.row, self.positions, self.deputyship),
            open_seconds=self.now - self._opened,
            idle_seconds=self.now - max(self._last_round, self._opened),
            failed_with_stand_ins=bool(last and last.stand_ins and not last.vouched),
        )

    @property
    def overdue(self) -> bool:
        limit = self._terms.deadline_seconds
        return bool(limit and self._opened is not None and self.now - self._opened >= limit)

    def deliver(self, peer: str, letter: Letter) -> None:
        if self.attempt.nodes and letter.interval_id == self.attempt.id:
            self.attempt.deliver(peer, letter)
        else:
            self._early.keep(peer, letter)

    def post(self, seat: str, batch: Batch) -> None:
        self._last_round = self.now
        self._send(self.attempt.post(seat, batch))

    def step(self) -> bool:
        """Take one step that is not a round. False if none is due."""
        situation, attempt = self.situation(), self.attempt
        if situation is None:
            return self._take_row()
        if attempt.finished:
            own = attempt.nodes[self._terms.agent].result
            assert own is not None
            self._end(Exit(own.status, own.reason, early=False))
        elif ending := situation.deadline():
            self._end(ending)
        elif attempt.records and not (attempt.nodes or attempt.spoiled):
            self._begin()
        elif calls := situation.new_calls():
            self.attempt, self.unrecorded = Attempt(self._terms, attempt.interval, calls), True
        elif attempt.ready_seat() is not None:
            return False
        elif ending := situation.reason_to_leave():
            self._end(ending)
        elif not situation.may_begin():
            return False
        elif objection := situation.objection():
            self._end(Exit(Status.REFUSED, objection))
        else:
            self._begin()
        return True

    def _take_row(self) -> bool:
        # A followed file may have been cut short before a restart, and have grown again since.
        while (row := self._feed.take()) and row.number < self.attempt.interval:
            pass
        if row:
            self.row = row
            self._opened = self.now if self._opened is None else self._opened
        return row is not None

    def _begin(self) -> None:
        """Make the nodes, new or from their records."""
        terms, attempt = self._terms, self.attempt
        assert self.row is not None
        digest = _digest("", self.row)
        try:
            self._posed = self._problem.at(self.row.values)
            seats = {terms.agent: (self._posed, terms.spec.shares, digest)}
            for agent in self.deputyship.principals:
                if agent in attempt.calls:
                    if not (ready := self.deputyship.understudy(agent)):
                        raise InputError(f"it has lost the stand-in for agent {agent}")
                    seats[agent] = (ready.problem, ready.shares, "")
            attempt.nodes = {
                seat: attempt.create(seat, *parts, self._carried.get(seat))
                for seat, parts in seats.items()
            }
        except InputError as error:
            cause = "the row has changed since it began" if attempt.records else error
            attempt.spoiled = f"agent {terms.agent}, row {self.row.number}: {cause}"
            return
        self._send(attempt.unacknowledged())
        for peer, letter in self._early.take(attempt.id):
            attempt.deliver(peer, letter)

    def _send(self, mail: Mail) -> None:
        for peer, letter in mail:
            if peer == self._terms.agent:
                self.attempt.deliver(peer, letter)
            else:
                self.mail.append((peer, letter))

    def _end(self, ending: Exit) -> None:
        attempt = self.attempt
        assert self.row is not None
        assert self._opened is not None
        result = self.ledger.enter(attempt, ending, self.row.label, self.now - self._opened)
        self.ended.append(result)
        if result.status in _WORTH_CARRYING and not self._terms.cold:
            seats = {self._terms.agent, *attempt.calls}
            self._carried = {s: state for s, state in self._carried.items() if s in seats}
            self._carried |= {
                s: node.carry() for s, node in attempt.nodes.items() if node.round > 1
            }
        if result.vouched and self.deputyship.deputy:
            self._leave_stand_in()
        self.last_mail = [] if ending.early else attempt.unacknowledged()
        self._exit, self._rows_digest = ending, _digest(self._rows_digest, self.row)
        self.attempt = Attempt(self._terms, attempt.interval + 1, {})
        self.row, self._opened, self.unrecorded = None, None, True

    def _leave_stand_in(self) -> None:
        answer = self.attempt.nodes[self._terms.agent].answer
        assert answer is not None
        # The deputy then keeps the one before.
        with suppress(InputError):
            made = self._terms.stand_ins.make(self._problem, self._posed, answer)
            self.deputyship.leave(made, self.attempt.interval)

    def snapshot(self) -> dict[str, Any]:
        attempt, left = self.attempt, self._exit
        return {
            "interval": attempt.interval,
            "rows": self._rows_digest,
            "opened": self._opened,
            "calls": [call.to_message().SerializeToString() for call in attempt.calls.values()],
            "records": {s: [each.data for each in kept] for s, kept in attempt.records.items()},
            "exit": left and [left.status, left.reason, left.early],
            "last mail": [[peer, letter.SerializeToString()] for peer, letter in self.last_mail],
            "carried": self._carried,
            "unfiled": [result.model_dump_json() for result in self.ended[:-1]],
            "ledger": self.ledger.snapshot(),
            "stand-ins": self.deputyship.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        interval, terms = snapshot["interval"], self._terms
        calls = [
            read_call(series_pb2.Call.FromString(c), interval, terms) for c in snapshot["calls"]
        ]
        self.attempt = Attempt(terms, interval, {call.consent.agent: call for call in calls})
        for seat, kept in snapshot["records"].items():
            self.attempt.records[seat] = [Record(not at, data) for at, data in enumerate(kept)]
        if left := snapshot["exit"]:
            self._exit = Exit(Status(left[0]), *left[1:])
        self.last_mail = [(peer, Letter.FromString(each)) for peer, each in snapshot["last mail"]]
        self._opened, self._carried = snapshot["opened"], snapshot["carried"]
        self.ledger.restore(snapshot["ledger"])
        # A crash may have come between the record and the results' files.
        self.ended = [*map(IntervalResult.model_validate_json, snapshot.get("unfiled", ()))]
        self.ended += filter(None, [self.ledger.last])
        self.deputyship.restore(snapshot["stand-ins"])
        self._rows_digest = snapshot["rows"]
        past = filter(None, (self._feed.take() for _ in range(1, interval)))
        self.rewritten = functools.reduce(_digest, past, "") != self._rows_digest


def _digest(before: str, row: Row) -> str:
    return hashlib.sha256(encode([before, sorted(row.values.items())])).hexdigest()[:16]
