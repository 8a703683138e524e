"""An agent that solves once a round, behind the barrier."""

from collections.abc import Mapping

from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import Offer
from adjourn.node import endings
from adjourn.node.base import Batch, Node
from adjourn.node.history import Candidate
from adjourn.node.mailbox import Heard
from adjourn.node.records import Record, decode, encode, pack_iterate, unpack_iterate
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import Iterate, LocalProblem
from adjourn.status import Status
from adjourn.termination.protocol import Phase, Verdict
from adjourn.v1.peer_pb2 import Frame

CHECKPOINT_ROUNDS = 100


class LockstepNode(Node):
    """Between checkpoints a record holds only a round's inputs: messages and one solve."""

    _consensus: Consensus

    def __init__(self, spec: NodeSpec, problem: LocalProblem, consensus: Consensus) -> None:
        super().__init__(spec, problem, consensus)
        self._heard: Mapping[str, Heard] = {}

    def replay(self, increment: bytes) -> None:
        frames, solved = decode(increment)
        for neighbor, frame in frames.items():
            self.receive(neighbor, Frame.FromString(frame))
        self.close_round()
        self.open_round(unpack_iterate(solved) if solved else None, now=0.0)
        self._stopwatch = endings.Stopwatch(settles_in=0)

    def _judge(self, heard: Mapping[str, Heard]) -> None:
        self._heard = heard
        super()._judge(heard)

    def _pausing(self) -> bool:
        """Section VI-A."""
        return self.spec.pause and self._termination.phase is Phase.INFORMED

    def _evaluate(self, offers: Mapping[str, Offer]) -> tuple[Candidate, float]:
        assert self._iterate is not None
        prices = self._consensus.prices()
        residuals = self._consensus.update(offers)
        return Candidate(self.round, self.round, self._iterate, prices, residuals), 0.0

    def _give_up(self, step: int) -> Verdict | None:
        if reason := self._consensus.stalemate():
            reason = f"agent {self.spec.network.agent}: {reason}"
            return Verdict(Status.INFEASIBLE, None, step, reason)
        return super()._give_up(step)

    def _publish(self, solved: Iterate | None, now: float) -> Batch:
        frames = self._post(self._consensus.offer(solved))
        if self.round % CHECKPOINT_ROUNDS == 1:
            return Batch(self.checkpoint(), frames)
        heard = {neighbor: each.frame.SerializeToString() for neighbor, each in self._heard.items()}
        return Batch(Record(False, encode([heard, solved and pack_iterate(solved)])), frames)
