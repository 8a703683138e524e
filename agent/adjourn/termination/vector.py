"""The termination vector of `basic` and `fault-tolerant`, and how it travels as changes."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from adjourn.termination.faults import Fault, FaultKind, Lie
from adjourn.termination.lockstep import Lockstep
from adjourn.termination.protocol import Network, Verdict
from adjourn.termination.wire import QUIET, Report, encode

Change = tuple[int, int, int]
"""An entry of a neighbor's vector that changed: its position, old stamp and new stamp."""


def _set_entries(stamps: Sequence[int]) -> tuple[tuple[int, int], ...]:
    return tuple(entry for entry in enumerate(stamps) if entry[1])


class VectorProtocol(Lockstep):
    """Holds V and U as one list of stamps, where 0 is an entry that is not set."""

    def __init__(self, network: Network, faults: Sequence[Fault], *, wait: int) -> None:
        """R0 and R0': nothing is set."""
        super().__init__(network, faults, wait=wait)
        self._wait = wait
        self._stamps = [0] * len(network.agents)
        self._unset = len(network.agents)
        self._latest = 0
        """T, while the vector is full."""
        self._theirs = {neighbor: list(self._stamps) for neighbor in network.neighbors}
        self._missed: set[str] = set()
        """Neighbors whose changes mean nothing until they send a complete vector."""
        self._owed: set[str] = set()
        """Neighbors that get a complete vector in this round's status."""
        self._changes: dict[int, int] = {}
        self._lie_basis: dict[int, list[int]] = {}
        """The true vector when each running lie began, by its first round."""

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "stamps": list(self._stamps),
            "theirs": {neighbor: list(stamps) for neighbor, stamps in self._theirs.items()},
            "missed": sorted(self._missed),
            "lie_basis": [[since, list(stamps)] for since, stamps in self._lie_basis.items()],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._stamps = list(snapshot["stamps"])
        self._unset = self._stamps.count(0)
        self._latest = max(self._stamps)
        self._theirs = {neighbor: list(stamps) for neighbor, stamps in snapshot["theirs"].items()}
        self._missed = set(snapshot["missed"])
        self._lie_basis = {since: list(stamps) for since, stamps in snapshot["lie_basis"]}

    @abstractmethod
    def _update_vector(self, changes: Mapping[str, Sequence[Change]]) -> Verdict | None:
        """The rules, given what changed in the neighbors' vectors."""

    def _fits(self, report: Report) -> bool:
        if not report.entries:
            return True
        positions = dict(report.entries)
        return len(positions) == len(report.entries) and max(positions) < len(self._stamps)

    def _apply_rules(self, reports: Mapping[str, Report], time: float) -> Verdict | None:
        self._changes.clear()
        self._owed.clear()
        if self._script is not None:
            # Whoever has just been lied to holds a vector to which true changes do not apply.
            lied_to = self._script.lies(self._now)
            self._owed.update(lied_to)
            if not lied_to:
                self._lie_basis.clear()
        changes = {}
        for neighbor in self._network.neighbors:
            report = reports.get(neighbor)
            if report is not QUIET:
                changes[neighbor] = self._read(neighbor, report)
        return self._update_vector(changes)

    def _read(self, neighbor: str, report: Report | None) -> list[Change]:
        """A missed status counts as a vector of zeros, which can delay a stop but not cause one."""
        if report is None:
            self._missed.add(neighbor)
            report = Report(complete=True)
        elif report.complete:
            self._missed.discard(neighbor)
        if report.resend:
            self._owed.add(neighbor)
        theirs = self._theirs[neighbor]
        entries: Iterable[tuple[int, int]] = () if neighbor in self._missed else report.entries
        if report.complete:
            entries = (dict.fromkeys(range(len(theirs)), 0) | dict(entries)).items()
        changes = [(at, theirs[at], stamp) for at, stamp in entries if theirs[at] != stamp]
        for position, _, stamp in changes:
            theirs[position] = stamp
        return changes

    def _write(self, position: int, stamp: int) -> None:
        self._unset += (not stamp) - (not self._stamps[position])
        self._stamps[position] = self._changes[position] = stamp
        if not self._unset:
            self._latest = max(self._stamps)

    def _waited_enough(self) -> bool:
        """R3 and R6': the vector is full, and `wait` rounds have passed since T."""
        return not self._unset and self._now >= self._latest + self._wait

    def _informed(self) -> bool:
        return not self._unset

    def _satisfied_at(self) -> dict[str, int]:
        entries = zip(self._network.agents, self._stamps, strict=True)
        return {agent: stamp for agent, stamp in entries if stamp}

    def _holdouts(self) -> tuple[str, ...]:
        entries = zip(self._network.agents, self._stamps, strict=True)
        return tuple(agent for agent, stamp in entries if not stamp)

    def _report(self) -> Report:
        if self._changing:
            # Any status may be lost, so each holds the whole vector.
            return Report(_set_entries(self._stamps), complete=True)
        return Report(tuple(sorted(self._changes.items()))) if self._changes else QUIET

    def _true_statuses(self) -> dict[str, bytes]:
        statuses = super()._true_statuses()
        for neighbor in self._missed:
            statuses[neighbor] = encode(self._report()._replace(resend=True))
        for neighbor in self._owed:
            statuses[neighbor] = encode(self._complete(self._stamps, neighbor))
        return statuses

    def _complete(self, stamps: Sequence[int], neighbor: str) -> Report:
        return Report(_set_entries(stamps), complete=True, resend=neighbor in self._missed)

    def _forge(self, lie: Lie) -> Report:
        # A claim that changed from round to round would refute itself, so it is told unchanged.
        basis = self._lie_basis.setdefault(lie.since, list(self._stamps))
        kind = lie.fault.kind
        if kind == FaultKind.DENY_ALL:
            forged = [0] * len(basis)
        elif kind == FaultKind.RANDOM:
            dice = lie.dice()
            ages = range(-1, self._network.diameter + 2)
            forged = [
                dice.choice((stamp, stamp, 0, max(0, self._now - dice.choice(ages))))
                for stamp in self._stamps
            ]
        else:
            claimed = self._claimed_stamp(lie)
            forged = [stamp or claimed for stamp in basis]
        if (about := lie.fault.about) is not None:
            entries = zip(self._network.agents, forged, self._stamps, strict=True)
            forged = [false if agent in about else true for agent, false, true in entries]
        return self._complete(forged, lie.neighbor)

    def _claimed_stamp(self, lie: Lie) -> int:
        shift = 0
        if lie.fault.kind == FaultKind.EQUIVOCATE:
            shift = self._network.neighbors.index(lie.neighbor)
        elif lie.fault.stamp is None and lie.fault.kind == FaultKind.STALE_STAMPS:
            shift = self._wait
        elif lie.fault.stamp is None and lie.fault.kind == FaultKind.FUTURE_STAMPS:
            shift = -self._wait
        return max(1, (lie.fault.stamp or lie.since - 1) - shift)
