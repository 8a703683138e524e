"""Section VI-B: catch a neighbor breaking the fault-tolerant rules.

The paper accuses a neighbor that holds an entry one round after we cleared it. An honest one
does so when it has only just set the entry, since R4' then makes it wait. The tests here use
only what the neighbor itself sent and what we sent it, and each follows from one rule.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from adjourn.termination.protocol import Network
from adjourn.termination.vector import Change


class Audit:
    """One neighbor's history, as far as the rules depend on it."""

    def __init__(self, network: Network, neighbor: str, wait: int) -> None:
        self._agents = network.agents
        self._diameter = network.diameter
        self._own = network.agents.index(neighbor)
        self._wait = wait
        self._frozen_until = [0] * len(network.agents)
        """The last round in which each entry cannot be cleared by R4' or, if unset, be set."""
        self._due: list[int] = []
        """The entries that must change in the neighbor's next status."""

    def check(self, round: int, changes: Sequence[Change], theirs: Sequence[int]) -> str | None:
        """The evidence, if the neighbor's status after `round` breaks a rule."""
        for position, old, new in changes:
            if new and (breach := self._breach_in_setting(round, position, old, new)):
                return f"in round {round} it stamped agent {self._agents[position]} {new}, {breach}"
            self._frozen_until[position] = round + 1 if new else old + self._wait
        if self._due and (ignored := set(self._due).difference([at for at, _, _ in changes])):
            position = min(ignored)
            entry = f"the entry of agent {self._agents[position]}"
            if theirs[position]:
                return f"in round {round} it kept {entry}, which this agent disputed (R4')"
            return f"in round {round} it ignored {entry}, which this agent sent in time (R2')"
        return None

    def expect(
        self, round: int, differing: Sequence[int], mine: Sequence[int], theirs: Sequence[int]
    ) -> None:
        """Note what our last status obliges the neighbor to do in `round`."""
        oldest = round - self._diameter
        self._due = [
            position
            for position in differing
            if round > self._frozen_until[position]
            and (theirs[position] or (position != self._own and mine[position] >= oldest))
        ]

    def snapshot(self) -> dict[str, Any]:
        return {"frozen_until": list(self._frozen_until), "due": list(self._due)}

    def restore(self, snapshot: Mapping[str, Any]) -> Self:
        self._frozen_until = list(snapshot["frozen_until"])
        self._due = list(snapshot["due"])
        return self

    def _breach_in_setting(self, round: int, position: int, old: int, new: int) -> str | None:
        if old:
            return f"over its stamp {old}, without clearing that first (R2')"
        if round <= self._frozen_until[position]:
            return f"during a hold-off that lasts to round {self._frozen_until[position]} (R5')"
        if position == self._own:
            return None if new == round else "but its own entry takes the current round (R1')"
        if not round - self._diameter <= new < round:
            return f"but only the {self._diameter} rounds before are possible (R2')"
        return None
