"""All that an agent knows in a run: how it is recorded, and what of it the next run is given."""

from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import Offer
from adjourn.admm.rule import RULE_VERSION
from adjourn.admm.stale import StaleConsensus
from adjourn.audit.liar import Liar
from adjourn.node import endings
from adjourn.node.auditing import Auditing
from adjourn.node.endpoint import Endpoint
from adjourn.node.history import History
from adjourn.node.offering import FalseOffering, Offering
from adjourn.node.reach import Reach
from adjourn.node.records import RECORD_FORMAT, Record, encode, pack_iterate, unpack_iterate
from adjourn.node.result import AgentResult
from adjourn.node.spec import NodeSpec, describe_plan
from adjourn.node.stopping import Stopping
from adjourn.node.wire import pack_offers, unpack_offers
from adjourn.problems.base import Iterate, LocalProblem
from adjourn.problems.instance import Instance
from adjourn.termination.protocol import Verdict


class NodeState(Endpoint):
    def __init__(
        self, spec: NodeSpec, problem: LocalProblem, consensus: Consensus | StaleConsensus
    ) -> None:
        super().__init__(spec, problem.variables)
        self.round = 0
        self.fault = ""
        """What the rounds have shown to be wrong with the configuration. No other can follow."""
        self.journaled = True
        """A driver that can never restart the node may spare it its records."""
        self._problem = problem
        self._consensus = consensus
        self._stopping = Stopping(spec)
        self._auditing: Auditing | None = None
        self._offering = Offering(consensus)
        if spec.value_faults:
            liar = Liar(spec.value_faults, spec.network.agent, problem, spec.shares)
            self._offering = FalseOffering(consensus, liar)
        self._reach = Reach(spec.network)
        self._history = History()
        self._sent: Mapping[str, Offer] = {}
        """The offers of the open round."""
        self._iterate: Iterate | None = None
        self._earlier: Iterate | None = None
        """An earlier run's last iterate, for the first solve to start from."""
        self._solves = 0
        self._verdict: Verdict | None = None
        self._stopwatch = endings.Stopwatch(settles_in=spec.network.diameter + 1)

    def give_accounts(self) -> None:
        """Before round 1, in a signed mode."""
        self._auditing = Auditing(self.spec, self._problem)

    def _check_offer(self, neighbor: str, offer: Offer) -> None:
        self._consensus.check(neighbor, offer)

    def carry(self) -> dict[str, Any]:
        """A warm start for this agent's next run. Valid whenever `checkpoint` is."""
        carried = {"rule": RULE_VERSION, "start": self._consensus.carry()}
        if isinstance(self._problem, Instance) and (last := self._iterate or self._earlier):
            carried["iterate"] = pack_iterate(last)
        return carried

    def warm_up(self, carried: Mapping[str, Any]) -> None:
        """Before round 1. What another version of the rule has left is of no use."""
        if carried.get("rule") == RULE_VERSION:
            self._consensus.warm_up(carried["start"])
        # Any other problem would take the iterate for a feasible point.
        if isinstance(self._problem, Instance) and "iterate" in carried:
            self._earlier = unpack_iterate(carried["iterate"])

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
            **self._stopping.snapshot(),
            "unheard": self._reach.unheard,
            "withheld": self.withheld,
            **({"audit": self._auditing.snapshot()} if self._auditing else {}),
            **self._offering.snapshot(),
            "rule": RULE_VERSION,
            "rule's state": self._consensus.snapshot(),
        }

    def resume(
        self, checkpoint: Mapping[str, Any], increments: Sequence[Mapping[str, Any]]
    ) -> None:
        """What was recorded stands. The rule's own state is a cache, of use to its version only."""
        same_rule = checkpoint["rule"] == RULE_VERSION
        self._restore(checkpoint)
        if same_rule:
            self._consensus.restore(checkpoint["rule's state"])
        if self.result:
            return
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
        self._stopping.restore(snapshot)
        self._reach.restore(snapshot.get("unheard", b""))
        self.withheld = snapshot.get("withheld", False)
        if self._auditing and "audit" in snapshot:
            self._auditing.restore(snapshot["audit"])
        else:
            # A run that began without accounts ends without, since what was signed must stand.
            self._auditing = None
        self._offering.restore(snapshot)

    def _replay(self, increments: Sequence[Mapping[str, Any]], *, same_rule: bool) -> None:
        if increments:
            raise ValueError("it has increments, which only agents in lockstep write")
