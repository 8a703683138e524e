"""What a node tells its neighbors of its solves: the truth, or what its value faults make of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from adjourn.admm.consensus import Consensus
from adjourn.admm.descent import Steering
from adjourn.admm.offer import Offer
from adjourn.admm.rule import Posed
from adjourn.admm.stale import StaleConsensus
from adjourn.audit.liar import Liar
from adjourn.node.history import Candidate, History
from adjourn.problems.base import Iterate, Vector

Offered = tuple[Iterate | None, Mapping[str, Offer]]


class Offering:
    replayable = True
    """Its offers are what its rule made of its solves."""

    def __init__(self, consensus: Consensus | StaleConsensus) -> None:
        self._consensus = consensus

    def pose(self, step: int, task: Posed) -> Posed:
        """The solve to make, given the one that the rule asks for."""
        return task

    def offer(self, step: int, solved: Iterate | None, passed: int) -> Offered:
        """The iterate to stand by, and the offers. `solved` is None in a paused round."""
        return solved, self._consensus.offer(solved, passed)

    def prices(self) -> Vector:
        """The marginal cost of each shared entry, as it was last offered."""
        return self._consensus.prices()

    def claim(self, judged: Candidate, heard: Mapping[str, Offer]) -> Candidate:
        """The judgment to report."""
        return judged

    def keep_promise(self, history: History, solution_step: int | None) -> None:
        """Make the answer one that the agent could deliver."""

    def snapshot(self) -> dict[str, Any]:
        return {}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        pass


class FalseOffering(Offering):
    replayable = False

    def __init__(self, consensus: Consensus | StaleConsensus, liar: Liar) -> None:
        super().__init__(consensus)
        self._liar = liar

    def pose(self, step: int, task: Posed) -> Posed:
        """A trial on its true cost says nothing about the gaps of false offers."""
        lies = self._liar.lies_in(step)
        return task.metric.pose(task.forecast) if lies and isinstance(task, Steering) else task

    def offer(self, step: int, solved: Iterate | None, passed: int) -> Offered:
        offers = self._consensus.offer(solved, passed)
        if not solved:
            return None, self._liar.repeat(offers)
        return self._liar.falsify(step, solved, offers, self._consensus.metric)

    def prices(self) -> Vector:
        return self._liar.prices()

    def claim(self, judged: Candidate, heard: Mapping[str, Offer]) -> Candidate:
        self._liar.hear(heard)
        if not self._liar.lies_in(judged.step):
            return judged
        return replace(judged, residuals=replace(judged.residuals, satisfied=True))

    def keep_promise(self, history: History, solution_step: int | None) -> None:
        if self._liar.lies_in(solution_step or 0):
            history.amend(solution_step, self._liar.deliver)

    def snapshot(self) -> dict[str, Any]:
        return {"liar": self._liar.snapshot()}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        if "liar" in snapshot:
            self._liar.restore(snapshot["liar"])
