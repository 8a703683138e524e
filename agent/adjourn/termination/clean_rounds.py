"""Finding a clean round, in which every agent met its criterion, with D bits a message."""

from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.termination.faults import Fault
from adjourn.termination.lockstep import Lockstep
from adjourn.termination.protocol import Network
from adjourn.termination.wire import QUIET, Report, bits_from_bytes, bits_to_bytes


class CleanRounds(Lockstep):
    """Each round is judged alone, so criteria need not be monotone (A3)."""

    def __init__(self, network: Network, faults: Sequence[Fault], *, wait: int) -> None:
        super().__init__(network, faults, wait=wait)
        self._all_bits = (1 << network.diameter) - 1
        self._clean = 0
        """Bit a: nobody within a links failed the criterion a rounds ago."""
        self._vetoes: list[str] = []
        """The neighbors that reported a failure in their own last round."""

    def snapshot(self) -> dict[str, Any]:
        clean = bits_to_bytes(self._clean)
        return super().snapshot() | {"clean": clean, "vetoes": list(self._vetoes)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._clean = bits_from_bytes(snapshot["clean"])
        self._vetoes = list(snapshot["vetoes"])

    def _fits(self, report: Report) -> bool:
        return report.clean <= self._all_bits

    def _find_clean_round(self, reports: Mapping[str, Report]) -> int | None:
        """The round D rounds ago, if no veto on it has come: by now, any would have."""
        clean = self._clean & self._all_bits
        self._vetoes = []
        for neighbor in self._network.neighbors:
            if self._changing and neighbor not in reports:
                continue  # Only signed modes get here, to which a clean round is just a hint.
            theirs = reports.get(neighbor, QUIET).clean
            clean &= theirs
            if not theirs & 1:
                self._vetoes.append(neighbor)
        self._clean = (clean << 1) | (self._history & 1)
        diameter = self._network.diameter
        return self._now - diameter if self._clean >> diameter else None

    def _holdouts(self) -> tuple[str, ...]:
        """A veto carries no name, so only this agent and its neighbors can be named."""
        if self._verdict is not None and self._verdict.solution_round is not None:
            return ()
        return (*(() if self._history & 1 else (self._network.agent,)), *self._vetoes)
