"""Section IV, R0' to R6': false entries are cleared before they can stop anybody."""

from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.status import Status
from adjourn.termination.audit import Audit
from adjourn.termination.faults import Fault
from adjourn.termination.protocol import Mode, Network, Verdict
from adjourn.termination.vector import Change, VectorProtocol


class FaultTolerant(VectorProtocol):
    """R2' and R4' act only where a neighbor's entry differs, so a quiet round visits none."""

    mode = Mode.FAULT_TOLERANT

    def __init__(self, network: Network, faults: Sequence[Fault] = ()) -> None:
        size = len(network.agents)
        # The same span runs from T to the stop (R6') and from a stamp to its hold-off's end (R4').
        super().__init__(network, faults, wait=2 * network.diameter + size - 1)
        self._set_in = [0] * size
        self._held_until = [0] * size
        """C + t. Keeping the hold-off's last round makes the countdown of R5' implicit."""
        self._unsettled: set[int] = set()
        """The entries on which this agent and a neighbor may differ."""
        self._relapsed = False
        self._audits = {
            neighbor: Audit(network, neighbor, self._wait) for neighbor in network.neighbors
        }

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "set_in": list(self._set_in),
            "held_until": list(self._held_until),
            "unsettled": sorted(self._unsettled),
            "relapsed": self._relapsed,
            "audits": {neighbor: audit.snapshot() for neighbor, audit in self._audits.items()},
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._set_in = list(snapshot["set_in"])
        self._held_until = list(snapshot["held_until"])
        self._unsettled = set(snapshot["unsettled"])
        self._relapsed = snapshot["relapsed"]
        self._audits = {
            neighbor: Audit(self._network, neighbor, self._wait).restore(saved)
            for neighbor, saved in snapshot["audits"].items()
        }

    def _update_vector(self, changes: Mapping[str, Sequence[Change]]) -> Verdict | None:
        disputed = self._compare(changes) if changes or self._unsettled else ()
        self._set_own()
        if disputed:
            self._adopt_recent(disputed)
            self._clear_disputed(disputed)
        self._withdraw_own()
        self._unsettled.update(self._changes)
        return self._stop()

    def _set_own(self) -> None:
        """R1'."""
        if self._history & 1 and self._may_set(self._position):
            self._set(self._position, self._now)
            self._relapsed = False

    def _adopt_recent(self, disputed: Sequence[int]) -> None:
        """R2': take a neighbor's entry if its stamp is one that P5 allows."""
        for position in disputed:
            if position != self._position and self._may_set(position):
                stamps = [theirs[position] for theirs in self._theirs.values()]
                if stamp := max(filter(self._is_recent, stamps), default=0):
                    self._set(position, stamp)

    def _is_recent(self, stamp: int) -> bool:
        return self._now - self._network.diameter <= stamp < self._now

    def _clear_disputed(self, disputed: Sequence[int]) -> None:
        """R4': drop entries that a neighbor has had time to confirm and has not."""
        for position in disputed:
            if self._stamps[position] and self._set_in[position] <= self._now - 2:
                self._clear(position)

    def _withdraw_own(self) -> None:
        """VI-C: take back the own entry after a relapse, but not while the vector is full.

        A full vector has T behind it, so the relapse does not touch the answer, and a withdrawal
        might reach only some agents in time. It stays owed in case the vector is cleared.
        """
        if self._stamps[self._position]:
            self._relapsed |= not self._history & 1
            if self._relapsed and self._unset:
                self._clear(self._position)

    def _may_set(self, position: int) -> bool:
        """R5': the entry is not set, and its hold-off has run out."""
        return not self._stamps[position] and self._now > self._held_until[position]

    def _stop(self) -> Verdict | None:
        """R6', with the T of R3'. The answer is the iterate of round T."""
        return Verdict(Status.CONVERGED, self._latest, self._now) if self._waited_enough() else None

    def _set(self, position: int, stamp: int) -> None:
        self._write(position, stamp)
        self._set_in[position] = self._now

    def _clear(self, position: int) -> None:
        self._held_until[position] = self._stamps[position] + self._wait
        self._write(position, 0)

    def _hold_offs(self) -> dict[str, int]:
        holds = zip(self._network.agents, self._held_until, strict=True)
        return {agent: last - self._now for agent, last in holds if last > self._now}

    def _compare(self, changes: Mapping[str, Sequence[Change]]) -> list[int]:
        """The entries on which a neighbor differed after the last round."""
        for changed in changes.values():
            self._unsettled.update([change[0] for change in changed])
        unsettled = sorted(self._unsettled)
        self._unsettled.clear()
        mine = self._stamps
        for neighbor, theirs in self._theirs.items():
            differing = [at for at in unsettled if theirs[at] != mine[at]]
            self._unsettled.update(differing)
            if neighbor in self._audits:
                self._audit(neighbor, changes.get(neighbor, ()), differing)
        return list(self._unsettled)

    def _audit(self, neighbor: str, changed: Sequence[Change], differing: Sequence[int]) -> None:
        """VI-B. An audit needs the neighbor's whole history, so it ends at a missed status."""
        audit, theirs = self._audits[neighbor], self._theirs[neighbor]
        if neighbor in self._missed or neighbor in self._owed:
            del self._audits[neighbor]
        elif evidence := audit.check(self._now - 1, changed, theirs):
            self._accuse(neighbor, evidence)
            del self._audits[neighbor]
        else:
            audit.expect(self._now, differing, self._stamps, theirs)
