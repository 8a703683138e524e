"""The audit as a node runs it: what its frames carry, and when it overrules the protocol."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from adjourn.admm.offer import LARGEST, Offer
from adjourn.audit.account import digest
from adjourn.audit.auditor import Auditor, Objection
from adjourn.audit.evidence import Evidence, StoredAccount, pool
from adjourn.audit.examination import Dossier, borne_out, explain
from adjourn.node.history import Candidate
from adjourn.node.mailbox import Heard
from adjourn.node.result import AgentResult
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import Fallible, LocalProblem, Vector
from adjourn.status import Status
from adjourn.termination.protocol import Phase, Suspect, Termination, Verdict
from adjourn.v1 import audit_pb2
from adjourn.v1.peer_pb2 import Farewell, Frame, Round

# An accusation must leave room in its frame, and checking a false one must not take long.
_MOST_BYTES, _MOST_ACCOUNTS = 2**18, 128
_BYTES_FOR_EACH_AGENT = 1200
ERRED = (
    "its solver has erred by more than the audit allows,"
    " as it can at values or prices far beyond its own scale"
)


def _standing(spec: NodeSpec, problem: LocalProblem) -> audit_pb2.Standing:
    if not spec.audit:
        return audit_pb2.SWITCHED_OFF
    if not problem.scale.convex:
        return audit_pb2.NOT_CONVEX
    return audit_pb2.OWN_SOLVER if isinstance(problem, Fallible) else audit_pb2.AUDITED


class Auditing:
    def __init__(self, spec: NodeSpec, problem: LocalProblem) -> None:
        assert spec.keys is not None
        self._spec, self._keys = spec, spec.keys
        self._auditor = Auditor(
            spec.keys, spec.network.agent, problem.variables, spec.shares, _standing(spec, problem)
        )
        self.account = b""
        """Of the last step, if it has one."""
        self.erred = False
        """Its own solver has given an offer that it cannot sign for."""
        self._statements = True
        """No agent is known that would take a signature with a statement for a false one."""
        self._checked = 0
        self._objections: list[Objection] = []
        self._convicted: list[tuple[Suspect, Dossier]] = []

    def note_solve(self, offers: Mapping[str, Offer], penalty: Vector) -> None:
        self._auditor.note_solve(offers, penalty)

    def close(
        self,
        judged: Candidate,
        sent: Mapping[str, Offer],
        heard: Mapping[str, Heard],
        recorded: bytes | None,
    ) -> bytes:
        """Take in a judged round, and return its statement. In replay its account is `recorded`."""
        auditor, step, residuals = self._auditor, judged.step, judged.residuals
        rounds = {neighbor: each.frame.round for neighbor, each in heard.items()}
        self._statements &= all(each.statements for each in rounds.values())
        if step - 1 in auditor.books.pages:
            self._object(auditor.hear(step - 1, self._accounts_in(rounds)))
        # That of the last round could not be heard any more.
        wanted = residuals.satisfied or step == self._spec.max_rounds - 1
        self.account = recorded or b""
        if wanted or recorded or auditor.keeps(step):
            auditor.books.enter(step, sent, {n: it.offer for n, it in heard.items() if it.offer})
            if recorded is None:
                gaps = (residuals.mismatch, residuals.price_mismatch)
                gap = max(gaps) if sum(gaps) < LARGEST else LARGEST
                self.account = auditor.write(step, judged.iterate.cost, gap, wanted=wanted)
        # An agent that is told to lie signs anyway, or nothing would put the audit to the test.
        if self.account and not (auditor.admit(step, self.account) or self._spec.value_faults):
            self.account, self.erred = b"", True
        if not self.account:
            return b""
        auditor.give(step, self.account)
        return digest(self.account) if self._statements else b""

    def _accounts_in(self, rounds: Mapping[str, Round]) -> dict[str, audit_pb2.SignedAccount]:
        """Copies, so that no account keeps its whole frame in memory."""
        most = _BYTES_FOR_EACH_AGENT * len(self._spec.network.agents)
        packed = {neighbor: each.account.SerializeToString() for neighbor, each in rounds.items()}
        read = audit_pb2.SignedAccount.FromString
        return {neighbor: read(each) for neighbor, each in packed.items() if 0 < len(each) <= most}

    def add_to(self, frames: Mapping[str, Frame]) -> None:
        for neighbor, frame in frames.items():
            message = frame.round
            message.statements = self._statements
            if self.account and (told := self._auditor.telling(message.number - 1, neighbor)):
                message.account.CopyFrom(told)

    def follow(self, protocol: Termination) -> None:
        """After a step. A round that this agent has just signed is checked before that is told."""
        if protocol.phase is Phase.INFORMED:
            signed = protocol.view().satisfied_at.get(self._spec.network.agent, 0)
            if signed != self._checked:
                self._checked = signed
                self._object(self._auditor.check(signed))
        self._auditor.forget_before(protocol.oldest_candidate - 1)

    def hear_farewells(self, farewells: Iterable[Farewell]) -> None:
        for accusation in (farewell.accusation for farewell in farewells):
            given = accusation.accounts[:_MOST_ACCOUNTS]
            accounts = [StoredAccount.of(each.account, each.signature) for each in given]
            self._try(accusation.agent, Evidence(accounts={accusation.agent: accounts}))

    def rule(self, verdict: Verdict | None, step: int) -> Verdict | None:
        """The verdict that stands. No run goes on once an account has failed."""
        if self.erred and not verdict:
            reason = f"agent {self._spec.network.agent}: {ERRED}"
            verdict = Verdict(Status.SOLVER_FAILED, None, step, reason)
        if verdict and not self.failed:
            if certificate := verdict.certificate:
                statements = {a: bytes.fromhex(it) for a, it in certificate.statements.items()}
                self._object(self._auditor.check(certificate.round, statements))
            else:
                self._object(self._auditor.check(self._auditor.last_told))
        if not self.failed:
            return verdict
        verdict = verdict or Verdict(Status.UNCONFIRMED, None, step)
        reason = explain(self.suspects) if self.suspects else self._objection
        return replace(verdict, status=Status.UNCONFIRMED, reason=reason)

    @property
    def failed(self) -> bool:
        return bool(self._objections or self._convicted)

    @property
    def suspects(self) -> list[Suspect]:
        return [suspect for suspect, _ in self._convicted]

    @property
    def _objection(self) -> str:
        return "; ".join(
            f"agent {neighbor} fails the audit here, which cannot be proved to others: {fault}"
            for neighbor, _, fault in self._objections[:1]
        )

    def _object(self, objections: Sequence[Objection]) -> None:
        self._objections += objections
        for neighbor, round_, _ in objections:
            self._try(neighbor, self._auditor.evidence(round_))

    def _try(self, agent: str, evidence: Evidence) -> None:
        if agent in self._keys.public and all(it.agent != agent for _, it in self._convicted):
            dossier = Dossier(agent, evidence, self._keys)
            if suspect := dossier.conviction():
                self._convicted.append((suspect, dossier))

    def accusation(self) -> audit_pb2.Accusation | None:
        """For a farewell. It has no offer, so the values of a link stay with its two ends."""
        for _, dossier in self._convicted:
            if sum(len(each.data) for each in dossier.accounts) <= _MOST_BYTES:
                accusation = audit_pb2.Accusation(agent=dossier.agent)
                for each in dossier.accounts:
                    accusation.accounts.add(account=each.data, signature=each.signature)
                return accusation
        return None

    def write_up(self, result: AgentResult) -> None:
        round_ = result.certificate.round if result.certificate else self._auditor.last_told
        proof = borne_out([dossier for _, dossier in self._convicted])
        result.evidence = pool((self._auditor.evidence(round_), proof))
        result.suspects = self.suspects + result.suspects
        result.objection = "" if self.suspects else self._objection

    def snapshot(self) -> dict[str, Any]:
        return self._auditor.snapshot() | {"statements": self._statements, "checked": self._checked}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._auditor.restore(snapshot)
        self._statements, self._checked = snapshot["statements"], snapshot["checked"]
