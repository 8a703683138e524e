"""Stopping on a certificate: every agent's signature on one round.

Safety rests on one rule: an agent signs a round only if it met its criterion then. All else
serves to end soon, and on the same round. For a round r:

    r + D    agents that find r clean sign it
    r + 2D   without faults, all hold its certificate and stop
    r + 3D   signatures that others' signatures prompted have arrived; no more are taken
    r + 4D   a certificate that anyone completed has arrived; later rounds wait no longer for r

If links change, D stands for the window.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.errors import InputError
from adjourn.status import Status
from adjourn.termination.clean_rounds import CleanRounds
from adjourn.termination.faults import Fault, Lie
from adjourn.termination.forgery import forge_signatures
from adjourn.termination.keyring import Keyring
from adjourn.termination.protocol import Keys, Mode, Network, Verdict
from adjourn.termination.wire import Proof, Report, Signature


class Certified(CleanRounds):
    mode = Mode.CERTIFIED
    _WAIT = 4
    """The most diameters from a solution round to its stop."""

    def __init__(self, network: Network, keys: Keys | None, faults: Sequence[Fault] = ()) -> None:
        super().__init__(network, faults, wait=self._WAIT * network.diameter)
        self._keyring = Keyring(network, keys, timed=not self.mode.has_barrier)
        self._signatures: dict[int, dict[int, Signature]] = {}
        """Verified, by round and signer. Of a liar's two for one round, the first is kept."""
        self._statements: dict[int, tuple[bytes, float]] = {}
        """This agent's own, with the time stamp, for the rounds that it may yet sign."""
        self._proof: Proof | None = None
        """The earliest certificate held."""
        self._last_clean = -1
        self._unsigned: list[str] = []
        """Who was missing from the last round that this agent signed in vain."""
        self._new_signatures: list[Signature] = []
        self._new_proof: Proof | None = None

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "signatures": [
                list(each) for signers in self._signatures.values() for each in signers.values()
            ],
            "statements": [[round, *each] for round, each in self._statements.items()],
            "proof": self._proof and self._proof.pack(),
            "last_clean": self._last_clean,
            "unsigned": list(self._unsigned),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._signatures = {}
        for row in snapshot["signatures"]:
            self._keep(Signature(*row))
        self._statements = {row[0]: (row[1], row[2]) for row in snapshot.get("statements", ())}
        self._proof = snapshot["proof"] and Proof.unpack(snapshot["proof"])
        self._last_clean = snapshot["last_clean"]
        self._unsigned = list(snapshot["unsigned"])

    def _fits(self, report: Report) -> bool:
        if not super()._fits(report):
            return False
        if not report.signatures and report.certificate is None:
            return True
        size = len(self._network.agents)
        if len(report.signatures) > size * (2 * self._network.diameter + 1):
            return False
        signatures = list(report.signatures)
        if report.certificate is not None:
            if len(report.certificate.signatures) != size:
                return False
            signatures += report.certificate.parts()
        return all(map(self._keyring.is_well_formed, signatures))

    def _note_solution(self, satisfied: bool, time: float, statement: bytes) -> None:
        super()._note_solution(satisfied, time, statement)
        if satisfied:
            self._statements[self._now + 1] = bytes(statement), float(time)

    def _apply_rules(self, reports: Mapping[str, Report], time: float) -> Verdict | None:
        self._new_signatures, self._new_proof = [], None
        clean_round = self._find_clean_round(reports)
        for neighbor, report in reports.items():
            if report.signatures or report.certificate:
                self._take_signatures(neighbor, report.signatures)
                self._take_certificate(neighbor, report.certificate, self._ago(4))
        if clean_round is not None:
            self._propose(clean_round)
        if self._new_signatures:
            self._cosign()
            self._complete_certificate()
        self._expire()
        return self._converged(self._proof) if self._proof and self._is_final(self._proof) else None

    def _take_signatures(self, neighbor: str, signatures: Sequence[Signature]) -> None:
        """Each signature is verified once, and a neighbor's first bad one ends its turn."""
        oldest, too_new = self._ago(3), self._ago(1)
        for signature in signatures:
            round, signer = signature[:2]
            if not 1 <= round < too_new:
                self._accuse(neighbor, f"sent a signature for round {round} before any can exist")
                return
            if round < oldest or signer in self._signatures.get(round, ()):
                continue
            if not self._verify(neighbor, signature):
                return
            self._keep(signature)
            self._new_signatures.append(signature)

    def _keep(self, signature: Signature) -> None:
        self._signatures.setdefault(signature.round, {})[signature.signer] = signature

    def _take_certificate(self, neighbor: str, proof: Proof | None, oldest: int) -> None:
        if proof is None or not max(oldest, 1) <= proof.round < self._best_round():
            return
        if all(self._verify(neighbor, signature) for signature in proof.parts()):
            self._proof = self._new_proof = proof

    def _verify(self, neighbor: str, signature: Signature) -> bool:
        """Honest agents verify before they forward, so a bad signature convicts its sender."""
        if self._keyring.is_valid(signature):
            return True
        agent, round = self._network.agents[signature.signer], signature.round
        self._accuse(neighbor, f"sent a false signature of agent {agent} for round {round}")
        return False

    def _propose(self, round: int) -> None:
        """Sign the first of a streak of clean rounds, and retry on rounds that all choose alike."""
        if round > self._last_clean + 1 or round % (2 * self._network.diameter + 1) == 0:
            self._sign(round)
        self._last_clean = round

    def _cosign(self) -> None:
        """Signing a true statement is always safe, and a liar may have hidden it from us."""
        for round in {signature.round for signature in self._new_signatures}:
            self._sign(round)

    def _sign(self, round: int) -> None:
        if self._changing and self._has_open_signature():
            return
        # Once it holds a certificate, an agent helps no rival one into being.
        signed = self._position in self._signatures.get(round, ())
        if self._met(round) and not signed and self._proof is None:
            signature = self._keyring.sign(round, *self._statements.get(round, (b"", 0.0)))
            self._keep(signature)
            self._new_signatures.append(signature)

    def _has_open_signature(self) -> bool:
        """With one open at a time, no schedule of links can lead to two certificates.

        Whoever first completes the earlier one would have had to sign both by r + 3D.
        """
        return any(
            round >= self._ago(3) and self._position in signers
            for round, signers in self._signatures.items()
        )

    def _complete_certificate(self) -> None:
        size = len(self._network.agents)
        for round, signers in self._signatures.items():
            if len(signers) == size and round < self._best_round():
                self._proof = self._new_proof = Proof.of([signers[at] for at in range(size)])

    def _expire(self) -> None:
        self._statements.pop(self._ago(3), None)
        signers = self._signatures.pop(self._ago(4), {})
        if self._position in signers:
            agents = enumerate(self._network.agents)
            self._unsigned = [agent for signer, agent in agents if signer not in signers]

    def _is_final(self, proof: Proof) -> bool:
        """The earliest certificate wins, and only a round that this agent signed can have one."""
        return proof.round <= self._ago(2) and not any(
            round < proof.round and self._position in signers
            for round, signers in self._signatures.items()
        )

    def _left_behind(self, neighbor: str, claimed: int, reports: Mapping[str, Report]) -> Verdict:
        for sender, report in reports.items():
            self._take_certificate(sender, report.certificate, self.oldest_candidate)
        if self._proof is None:
            return super()._left_behind(neighbor, claimed, reports)
        return self._converged(self._proof)

    def _converged(self, proof: Proof) -> Verdict:
        certificate = self._keyring.certificate(proof)
        latest = max(proof.times, default=None)
        return Verdict(Status.CONVERGED, proof.round, self._now, "", certificate, latest)

    def _ago(self, diameters: int) -> int:
        return self._now - diameters * self._network.diameter

    def _best_round(self) -> int:
        return self._now + 1 if self._proof is None else self._proof.round

    def _informed(self) -> bool:
        return self._proof is not None or self._last_clean == self._ago(1) > 0

    def _satisfied_at(self) -> dict[str, int]:
        """The earliest round for which each agent's signature is held."""
        agents = self._network.agents
        if self._proof is not None:
            return dict.fromkeys(agents, self._proof.round)
        signed = sorted(self._signatures.items(), reverse=True)
        earliest = {signer: round for round, signers in signed for signer in signers}
        return {agents[signer]: round for signer, round in sorted(earliest.items())}

    def _holdouts(self) -> tuple[str, ...]:
        if self._proof is not None:
            return ()
        return super()._holdouts() or tuple(self._unsigned)

    def _report(self) -> Report:
        signatures, proof = self._new_signatures, self._new_proof
        if self._changing:
            # Any status may be lost, so each holds all that is still of use.
            rounds = (each for round, each in self._signatures.items() if round > self._ago(3))
            signatures, proof = [each for held in rounds for each in held.values()], self._proof
        bits = self._clean & self._all_bits
        return Report(clean=bits, signatures=tuple(signatures), certificate=proof)

    def _last_report(self, solution_round: int) -> Report:
        return Report(certificate=self._proof, stop=solution_round)

    def _forge(self, lie: Lie) -> Report:
        return forge_signatures(lie, self._report(), self._network, self._keyring)


class CertifiedAsync(Certified):
    """The same rules, applied to checks. A signature also covers its solution's time stamp."""

    mode = Mode.CERTIFIED_ASYNC

    def _note_solution(self, satisfied: bool, time: float, statement: bytes) -> None:
        if not math.isfinite(time):
            raise InputError(f"a time stamp that is to be signed must be finite, not {time}")
        super()._note_solution(satisfied, time, statement)
