"""The termination protocol as a node runs it: no stop may rest on a step that is in doubt."""

from collections.abc import Mapping
from typing import Any

from adjourn.node.spec import NodeSpec
from adjourn.status import Status
from adjourn.termination.factory import create, create_pledged
from adjourn.termination.protocol import Mode, Termination, Verdict
from adjourn.termination.wire import QUIET_STATUS


class Stopping:
    def __init__(self, spec: NodeSpec) -> None:
        self._spec = spec
        self.protocol = self._idle(steps=0)
        self.doubted = 0
        """The last step that was judged by a criterion which has since been found wanting."""
        self.committed = False
        """It has reported being satisfied. Until then, the run cannot converge at any agent."""

    def step(
        self, step: int, satisfied: bool, heard: Mapping[str, bytes], time: float, statement: bytes
    ) -> Verdict | None:
        satisfied = satisfied and step > self._spec.quiet_steps
        self.committed |= satisfied
        verdict = self.protocol.step(satisfied, heard, time=time, statement=statement)
        if verdict and self._is_doubtful(verdict):
            # All agents reach a stop in the same step, so they can all begin again instead.
            self.protocol = self._idle(step)
            return None
        return verdict

    def unless_doubted(self, verdict: Verdict) -> Verdict:
        """Agents go on past a stop on a doubted step, but cannot once a neighbor has left."""
        if verdict.solution_round is None or verdict.solution_round > self.doubted:
            return verdict
        reason = (
            f"a neighbor stopped on round {verdict.solution_round}, which this agent judged before"
            " its upgrade, by a criterion that can pass far from the optimum; run the problem again"
        )
        return Verdict(Status.UNCONFIRMED, verdict.solution_round, verdict.stop_round, reason)

    def snapshot(self) -> dict[str, Any]:
        return {
            "termination": self.protocol.snapshot(),
            "doubted": self.doubted,
            "committed": self.committed,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.protocol.restore(snapshot["termination"])
        self.doubted, self.committed = snapshot["doubted"], snapshot.get("committed", True)

    def _is_doubtful(self, verdict: Verdict) -> bool:
        if verdict.solution_round is None:
            return False
        rests_on = [verdict.solution_round]
        if self._spec.mode is Mode.BASIC:
            # There an entry is never taken back, not even by an agent whose criterion has changed.
            rests_on += self.protocol.view().satisfied_at.values()
        return min(rests_on) <= self.doubted

    def _idle(self, steps: int) -> Termination:
        """The protocol after that many steps in which no agent was satisfied."""
        spec = self._spec
        make = create_pledged if spec.pledged else create
        protocol = make(spec.mode, spec.network, keys=spec.keys, faults=spec.faults)
        quiet = dict.fromkeys(spec.network.neighbors, QUIET_STATUS)
        for _ in range(steps):
            protocol.step(False, quiet)
        return protocol
