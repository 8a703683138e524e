"""An agent that solves once a round, behind the barrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import Offer
from adjourn.node import endings
from adjourn.node.base import Batch, Node
from adjourn.node.history import Candidate
from adjourn.node.mailbox import Heard
from adjourn.node.records import (
    Record,
    encode,
    pack_iterate,
    pack_residuals,
    unpack_iterate,
    unpack_residuals,
)
from adjourn.node.spec import NodeSpec
from adjourn.node.wire import from_wire, to_wire
from adjourn.problems.base import Iterate, LocalProblem
from adjourn.termination.protocol import Phase
from adjourn.v1 import admm_pb2
from adjourn.v1.peer_pb2 import Frame

CHECKPOINT_ROUNDS = 100


class LockstepNode(Node):
    """Between checkpoints a record holds one round: what was heard, judged, solved and sent."""

    _consensus: Consensus

    def __init__(self, spec: NodeSpec, problem: LocalProblem, consensus: Consensus) -> None:
        super().__init__(spec, problem, consensus)
        self._heard: Mapping[str, Heard] = {}
        self._checkpoint_due = False

    def _judge(self, heard: Mapping[str, Heard]) -> None:
        self._heard = heard
        super()._judge(heard)

    def _pausing(self) -> bool:
        """Section VI-A."""
        return self.spec.pause and self._stopping.protocol.phase is Phase.INFORMED

    def _evaluate(self, offers: Mapping[str, Offer]) -> tuple[Candidate, float]:
        assert self._iterate is not None
        prices = self._offering.prices()
        residuals = self._consensus.judge(self._sent, offers, self._iterate.cost)
        return Candidate(self.round, self.round, self._iterate, prices, residuals), 0.0

    def _publish(self, solved: Iterate | None, offers: Mapping[str, Offer], now: float) -> Batch:
        self._sent = offers
        messages = {neighbor: to_wire(offer) for neighbor, offer in offers.items()}
        frames = self._post(messages)
        if not self.journaled:
            return Batch(None, frames)
        due = self._checkpoint_due or self.round % CHECKPOINT_ROUNDS == 1
        if due or not self._offering.replayable:
            self._checkpoint_due = False
            return Batch(self.checkpoint(), frames)
        judged = self._history.last
        assert judged is not None
        increment: dict[str, Any] = {
            "heard": {n: each.frame.SerializeToString() for n, each in self._heard.items()},
            "judgment": pack_residuals(judged.residuals),
            "prices": judged.prices.tobytes(),
            "iterate": solved and pack_iterate(solved),
            "sent": {n: message.SerializeToString() for n, message in messages.items()},
        }
        if note := self._consensus.note:
            increment["note"] = note
        if self._auditing and self._auditing.account:
            increment["account"] = self._auditing.account
        return Batch(Record(False, encode(increment)), frames)

    def _replay(self, increments: Sequence[Mapping[str, Any]], *, same_rule: bool) -> None:
        for increment in increments:
            heard = self._close_as_recorded(increment)
            if same_rule:
                assert self._iterate is not None
                self._consensus.judge(self._sent, heard, self._iterate.cost)
            solved = self._open_as_recorded(increment)
            if same_rule:
                note = increment.get("note", 0.0)
                self._consensus.adopt(self._sent, paused=not solved, note=note)
            self._stopwatch = endings.Stopwatch(settles_in=0)
        # One rule's rounds must never be fed to the state that another left in the checkpoint.
        self._checkpoint_due = not same_rule

    def _close_as_recorded(self, increment: Mapping[str, Any]) -> dict[str, Offer]:
        assert self._iterate is not None
        offers = {}
        for neighbor, packed in increment["heard"].items():
            frame = Frame.FromString(packed)
            self._mailbox.acknowledge(neighbor, frame.acknowledged)
            offers[neighbor] = from_wire(frame.round.offer)
            self._mailbox.file(neighbor, frame, offers[neighbor])
        prices = np.frombuffer(increment["prices"]).copy()
        residuals = unpack_residuals(increment["judgment"])
        judged = Candidate(self.round, self.round, self._iterate, prices, residuals)
        heard = self._mailbox.take()
        self._reach.step(each.frame.round.unheard for each in heard.values())
        if self._step(judged, heard, 0.0, increment.get("account", b"")):
            raise ValueError(f"it goes on after the stop in round {self.round}")
        self._move_on()
        return offers

    def _open_as_recorded(self, increment: Mapping[str, Any]) -> Iterate | None:
        solved = unpack_iterate(increment["iterate"]) if increment["iterate"] else None
        messages = {n: admm_pb2.Offer.FromString(each) for n, each in increment["sent"].items()}
        self._sent = {neighbor: from_wire(each) for neighbor, each in messages.items()}
        self._count(solved, self._sent)
        self._post(messages)
        return solved
