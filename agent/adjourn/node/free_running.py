"""An agent that solves whenever a neighbor has news (section VI-D).

Its numbered messages are checks: each fixes one time-stamped solution, and the criterion is
evaluated on exactly the solutions of one check. Checks wait for each other; solves do not.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adjourn.admm.offer import Offer
from adjourn.admm.rule import Posed
from adjourn.admm.stale import StaleConsensus
from adjourn.node.base import Batch, Node
from adjourn.node.history import Candidate
from adjourn.node.spec import NodeSpec
from adjourn.node.wire import to_wire
from adjourn.problems.base import Iterate, LocalProblem, Vector
from adjourn.v1.peer_pb2 import Frame, Update

# Two quick agents would otherwise keep each other busy while a third is down.
MAX_SOLVES_PER_CHECK = 100


@dataclass(frozen=True, slots=True)
class _Check:
    round: int
    time: float
    iterate: Iterate
    prices: Vector


class FreeRunningNode(Node):
    """Updates are not recorded, so every check's record is a checkpoint."""

    _consensus: StaleConsensus
    _check: _Check

    def __init__(self, spec: NodeSpec, problem: LocalProblem, consensus: StaleConsensus) -> None:
        super().__init__(spec, problem, consensus)
        self._news: dict[str, Offer] = {}
        self._answering: tuple[str, ...] = ()
        """The neighbors whose news the current solve has taken in."""

    def _has_news(self) -> bool:
        may_solve = not self._verdict and self.round < self._check.round + MAX_SOLVES_PER_CHECK
        return may_solve and bool(self._news)

    def _note_offer(self, neighbor: str, offer: Offer) -> None:
        if self.spec.shares[neighbor]:
            self._news[neighbor] = offer

    def _pose(self) -> Posed:
        for neighbor, offer in self._news.items():
            self._consensus.absorb(neighbor, offer)
        self._answering = tuple(self._news)
        self._news.clear()
        return self._consensus.pose()

    def _evaluate(self, offers: Mapping[str, Offer]) -> tuple[Candidate, float]:
        check = self._check
        residuals = self._consensus.judge(self._sent, offers, check.iterate.cost)
        step = self._mailbox.taken
        return Candidate(step, check.round, check.iterate, check.prices, residuals), check.time

    def _publish(self, solved: Iterate | None, offers: Mapping[str, Offer], now: float) -> Batch:
        assert solved is not None
        if self._mailbox.sent > self._mailbox.taken:
            # An update only ever answers an offer. Sent at every solve, they would pile up before
            # a slower neighbor, ever staler and with the next check behind them.
            updates = {n: Update(offer=to_wire(offers[n])) for n in self._answering}
            return Batch(None, {n: Frame(update=update) for n, update in updates.items()})
        self._check = _Check(self.round, now, solved, self._offering.prices())
        self._sent = offers
        frames = self._post({neighbor: to_wire(offer) for neighbor, offer in offers.items()})
        return Batch(self.checkpoint(), frames)

    def _snapshot(self) -> dict[str, Any]:
        if self.result:
            return super()._snapshot()
        return super()._snapshot() | {"check": [self._check.time, self._check.prices]}

    def _restore(self, snapshot: Mapping[str, Any]) -> None:
        super()._restore(snapshot)
        if self._iterate and not self.result:
            time, prices = snapshot["check"]
            self._check = _Check(self.round, time, self._iterate, prices)
