"""Section III, R0 to R3: stop D rounds after the last agent first meets its criterion."""

from collections.abc import Mapping, Sequence

from adjourn.status import Status
from adjourn.termination.faults import Fault
from adjourn.termination.protocol import Mode, Network, Verdict
from adjourn.termination.vector import Change, VectorProtocol


class Basic(VectorProtocol):
    """Each set entry carries the round in which it was set, so T is the largest stamp."""

    mode = Mode.BASIC

    def __init__(self, network: Network, faults: Sequence[Fault] = ()) -> None:
        super().__init__(network, faults, wait=network.diameter)

    def _update_vector(self, changes: Mapping[str, Sequence[Change]]) -> Verdict | None:
        self._merge(changes)
        self._set_own()
        return self._stop() if self._waited_enough() else None

    def _merge(self, changes: Mapping[str, Sequence[Change]]) -> None:
        """R1, with this agent in the maximum: over neighbors alone, T can fall back."""
        for changed in changes.values():
            for position, _, stamp in changed:
                if stamp > self._stamps[position] and position != self._position:
                    self._write(position, stamp)

    def _set_own(self) -> None:
        """R2."""
        if not self._stamps[self._position] and self._met(self._now):
            self._write(self._position, self._now)

    def _stop(self) -> Verdict:
        """R3. Entries are never cleared, so the agent checks for itself that A3 held."""
        solution = self._latest
        if solution < self.oldest_candidate:
            why = "for its iterate to be held" if self._changing else "to be true"
            return self._unconfirmed(None, f"round {solution} was claimed too late {why}")
        if not self._met(solution):
            return self._unconfirmed(
                solution,
                f"this agent met its criterion in round {self._stamps[self._position]}, "
                f"but not in round {solution}",
            )
        return Verdict(Status.CONVERGED, solution, self._now)
