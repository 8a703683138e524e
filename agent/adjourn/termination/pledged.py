"""Certified stopping in which no liar can part honest agents between two clean rounds.

A liar can hold a certificate back, and show it to some. So an agent that would stop on a
certificate *pledges* itself to that round instead, once and for good, and stops when it holds
everybody's pledge for it. Two honest agents that stop have then pledged to one round. It takes D
more rounds, and a liar that parts the agents makes the run fail, which a series can afford.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from adjourn.errors import some
from adjourn.termination.certified import Certified, CertifiedAsync
from adjourn.termination.faults import Fault, FaultKind, Lie
from adjourn.termination.keyring import Keyring
from adjourn.termination.lockstep import Lockstep
from adjourn.termination.protocol import Keys, Network, Verdict
from adjourn.termination.wire import Proof, Report, Signature


class Pledged(Certified):
    _WAIT = 5

    def __init__(self, network: Network, keys: Keys | None, faults: Sequence[Fault] = ()) -> None:
        super().__init__(network, keys, faults)
        assert keys is not None
        scoped = replace(keys, run_id=f"{keys.run_id}\0pledge")
        self._pledging = Keyring(network, scoped, timed=False)
        self._chosen: Proof | None = None
        self._pledges: dict[int, Signature] = {}
        """Verified, by signer. Of a liar's two, the first is kept."""
        self._new_pledges: list[Signature] = []

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "chosen": self._chosen and self._chosen.pack(),
            "pledges": [list(each) for each in self._pledges.values()],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._chosen = snapshot["chosen"] and Proof.unpack(snapshot["chosen"])
        self._pledges = {row[1]: Signature(*row) for row in snapshot["pledges"]}

    def _fits(self, report: Report) -> bool:
        return (
            super()._fits(report)
            and len(report.pledges) <= len(self._network.agents)
            and all(map(self._pledging.is_well_formed, report.pledges))
        )

    def _apply_rules(self, reports: Mapping[str, Report], time: float) -> Verdict | None:
        self._take_pledges(reports)
        if super()._apply_rules(reports, time) and not self._chosen:
            self._pledge()
        if not self._chosen:
            return None
        if not (missing := self._unpledged()):
            return self._converged(self._chosen)
        if self._chosen.round > self._ago(self._WAIT):
            return None
        reason = f"agent {some(missing)} did not pledge to stop on round {self._chosen.round}"
        return self._unconfirmed(self._chosen.round, reason)

    def _take_pledges(self, reports: Mapping[str, Report]) -> None:
        self._new_pledges = []
        for neighbor, report in reports.items():
            for pledge in report.pledges:
                if pledge.signer in self._pledges:
                    continue
                if not self._pledging.is_valid(pledge):
                    agent = self._network.agents[pledge.signer]
                    self._accuse(neighbor, f"sent a false pledge of agent {agent}")
                    break
                self._keep_pledge(pledge)

    def _pledge(self) -> None:
        assert self._proof is not None
        self._chosen = self._proof
        self._keep_pledge(self._pledging.sign(self._chosen.round, b"", 0.0))

    def _keep_pledge(self, pledge: Signature) -> None:
        self._pledges[pledge.signer] = pledge
        self._new_pledges.append(pledge)

    def _unpledged(self) -> list[str]:
        assert self._chosen is not None
        alike = {at for at, each in self._pledges.items() if each.round == self._chosen.round}
        return [agent for at, agent in enumerate(self._network.agents) if at not in alike]

    def _left_behind(self, neighbor: str, claimed: int, reports: Mapping[str, Report]) -> Verdict:
        self._take_pledges(reports)
        if self._chosen and not self._unpledged():
            return self._converged(self._chosen)
        return Lockstep._left_behind(self, neighbor, claimed, reports)

    def _report(self) -> Report:
        return super()._report()._replace(pledges=tuple(self._new_pledges))

    def _last_report(self, solution_round: int) -> Report:
        return Report(pledges=tuple(self._pledges.values()), stop=solution_round)

    def _forge(self, lie: Lie) -> Report:
        silent = lie.fault.kind in (FaultKind.DENY_ALL, FaultKind.WITHHOLD)
        return super()._forge(lie)._replace(pledges=() if silent else tuple(self._new_pledges))


class PledgedAsync(Pledged, CertifiedAsync):
    pass
