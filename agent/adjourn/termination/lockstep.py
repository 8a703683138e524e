"""What all protocols share: counting rounds, reading statuses, and leaving nobody waiting."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from typing import Any, ClassVar

from adjourn.errors import InputError
from adjourn.status import Status
from adjourn.termination.faults import Fault, FaultKind, Lie, Script
from adjourn.termination.protocol import (
    Certificate,
    Mode,
    Network,
    Phase,
    Suspect,
    Termination,
    Verdict,
    View,
)
from adjourn.termination.wire import (
    QUIET,
    QUIET_STATUS,
    STATEMENT_BYTES,
    Report,
    bits_from_bytes,
    bits_to_bytes,
    decode,
    encode,
)


class Lockstep(Termination):
    """A protocol in which neighbors exchange one status a round."""

    mode: ClassVar[Mode]

    def __init__(self, network: Network, faults: Sequence[Fault], *, wait: int) -> None:
        """`wait` is the most rounds that may pass from a solution round to its stop."""
        self._network = network
        self._changing = network.window is not None
        self._position = network.agents.index(network.agent)
        self._script = Script(faults, self.mode, network) if faults else None
        # News of a stop takes up to D more rounds to reach those left behind.
        self._memory = wait + network.diameter
        self._history_mask = (2 << self._memory) - 1
        self._now = 0
        self._history = 0
        """Bit a: this agent met its criterion a rounds ago."""
        self._verdict: Verdict | None = None
        self._suspects: dict[str, Suspect] = {}
        self._outgoing: dict[str, bytes] | None = None

    def outgoing(self) -> dict[str, bytes]:
        if self._outgoing is None:
            self._outgoing = self._compose()
        return dict(self._outgoing)

    def step(
        self,
        satisfied: bool,
        heard: Mapping[str, bytes],
        *,
        time: float = 0.0,
        statement: bytes = b"",
    ) -> Verdict | None:
        if self._verdict is not None:
            return self._verdict
        self._note_solution(satisfied, time, statement)
        self._now += 1
        self._history = (self._history << 1 | bool(satisfied)) & self._history_mask
        reports = {}
        stopped = None
        for neighbor in self._network.neighbors:
            if neighbor not in heard:
                continue
            if heard[neighbor] == QUIET_STATUS:
                reports[neighbor] = QUIET
                continue
            report = decode(heard[neighbor])
            if report is None or not self._fits(report):
                self._accuse(neighbor, "sent an unreadable status")
                continue
            reports[neighbor] = report
            # Of several stopped neighbors, one that names a round says more.
            if report.stop is not None and (stopped is None or not stopped[1]):
                stopped = neighbor, report.stop
        if stopped is None:
            self._verdict = self._apply_rules(reports, time)
        else:
            self._verdict = self._left_behind(*stopped, reports)
        self._outgoing = self._compose()
        return self._verdict

    @property
    def phase(self) -> Phase:
        if self._verdict is not None:
            return Phase.STOPPED
        if self._informed():
            return Phase.INFORMED
        return Phase.SATISFIED if self._history & 1 else Phase.WORKING

    @property
    def oldest_candidate(self) -> int:
        return max(1, self._now - self._memory)

    def view(self) -> View:
        suspects = tuple(self._suspects.values())
        return View(self._satisfied_at(), self._hold_offs(), suspects, self._holdouts())

    def snapshot(self) -> dict[str, Any]:
        verdict = self._verdict
        return {
            "now": self._now,
            "history": bits_to_bytes(self._history),
            "verdict": verdict and asdict(verdict) | {"status": verdict.status.value},
            "suspects": [list(astuple(suspect)) for suspect in self._suspects.values()],
            "outgoing": self.outgoing(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._now = snapshot["now"]
        self._history = bits_from_bytes(snapshot["history"])
        self._verdict = None
        if saved := snapshot["verdict"]:
            certificate = saved["certificate"] and Certificate(**saved["certificate"])
            self._verdict = Verdict(
                **saved | {"status": Status(saved["status"]), "certificate": certificate}
            )
        self._suspects = {row[0]: Suspect(*row) for row in snapshot["suspects"]}
        self._outgoing = dict(snapshot["outgoing"])

    @abstractmethod
    def _fits(self, report: Report) -> bool:
        """Whether the sizes in a status are possible in this network."""

    @abstractmethod
    def _apply_rules(self, reports: Mapping[str, Report], time: float) -> Verdict | None:
        """One round. A neighbor whose status was missed is not in `reports`."""

    @abstractmethod
    def _report(self) -> Report:
        """The true status."""

    @abstractmethod
    def _forge(self, lie: Lie) -> Report:
        """The status that tells this lie."""

    @abstractmethod
    def _informed(self) -> bool: ...

    @abstractmethod
    def _holdouts(self) -> tuple[str, ...]: ...

    def _note_solution(self, satisfied: bool, time: float, statement: bytes) -> None:
        """Called first, so that a refused step changes nothing."""
        if len(statement) not in (0, STATEMENT_BYTES):
            raise InputError(f"a statement has {STATEMENT_BYTES} bytes, not {len(statement)}")

    def _satisfied_at(self) -> dict[str, int]:
        return {}

    def _hold_offs(self) -> dict[str, int]:
        return {}

    def _met(self, round: int) -> bool:
        """Whether this agent remembers meeting its criterion in that round."""
        age = self._now - round
        return age >= 0 and bool((self._history >> age) & 1)

    def _accuse(self, neighbor: str, evidence: str) -> None:
        # A liar's neighbors answer what it sent, not what it holds, so it cannot judge them.
        if self._script is None and neighbor not in self._suspects:
            self._suspects[neighbor] = Suspect(neighbor, self._now, evidence)

    def _left_behind(self, neighbor: str, claimed: int, reports: Mapping[str, Report]) -> Verdict:
        """There are no more rounds with a stopped neighbor, and its word is no proof."""
        when = "by" if self._changing else "in"
        reason = f"neighbor {neighbor} stopped {when} round {self._now - 1}"
        if not claimed:
            return self._unconfirmed(None, f"{reason} without a solution round")
        reason += f" claiming round {claimed}"
        if self.oldest_candidate <= claimed < self._now:
            return self._unconfirmed(claimed, f"{reason}, which this agent could not confirm")
        return self._unconfirmed(None, f"{reason}, of which this agent holds no iterate")

    def _unconfirmed(self, solution_round: int | None, reason: str) -> Verdict:
        return Verdict(Status.UNCONFIRMED, solution_round, self._now, reason)

    def _last_report(self, solution_round: int) -> Report:
        return Report(stop=solution_round)

    def _true_statuses(self) -> dict[str, bytes]:
        return dict.fromkeys(self._network.neighbors, encode(self._report()))

    def _compose(self) -> dict[str, bytes]:
        if self._verdict is not None:
            last = self._last_report(self._verdict.solution_round or 0)
            return dict.fromkeys(self._network.neighbors, encode(last))
        statuses = self._true_statuses()
        if self._script is not None:
            for neighbor, lie in self._script.lies(self._now + 1).items():
                if lie.fault.kind == FaultKind.CORRUPT:
                    statuses[neighbor] = lie.garble(statuses[neighbor])
                elif lie.fault.kind == FaultKind.FALSE_STOP:
                    statuses[neighbor] = encode(Report(stop=lie.fault.stamp or self._now))
                else:
                    statuses[neighbor] = encode(self._forge(lie))
        return statuses
