"""One agent's side of ADMM in lockstep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.descent import Descent, Steered
from adjourn.admm.links import Pair
from adjourn.admm.offer import Offer
from adjourn.admm.rule import Posed, Rule
from adjourn.admm.settings import Settings
from adjourn.problems.base import Iterate, LocalProblem

# In typical spreads and prices. Further out, the problem may have lost its solution.
_NEAR = 100.0
# From this diameter on, a change of penalties has not crossed the network before the next is due.
_WIDE = 4


class Consensus(Rule):
    """Each round: `pose`, solve, `offer`, exchange, `judge`."""

    def __init__(
        self,
        settings: Settings,
        problem: LocalProblem,
        shares: Mapping[str, Sequence[str]],
        diameter: int,
    ) -> None:
        super().__init__(settings, problem, shares, diameter)
        self._descent = Descent(self._links, diameter)

    def pose(self) -> Posed:
        return self._descent.pose(self._penalties.metric, self._forecast.expected) or super().pose()

    def offer(self, iterate: Iterate | None, passed: int = 0) -> dict[str, Offer]:
        if isinstance(iterate, Steered):
            self._descent.closable = iterate.closable
        return super().offer(iterate, passed)

    @property
    def note(self) -> float:
        """All that `adopt` needs beside the offers. Zero without descent."""
        return self._descent.closable

    def adopt(self, sent: Mapping[str, Offer], *, paused: bool, note: float = 0.0) -> None:
        """In replay, in place of `offer`: these are the offers that were made."""
        self._mine, self._paused = self._links.unpack(sent), paused
        self._forget_what_was_offered()
        self._descent.closable = note

    @property
    def _descends(self) -> bool:
        """Descent holds a creeping value still, so a cold run that watches for creep has none."""
        allowed = bool(self._warm) or (self._accelerated and not self._criterion.watches_creep)
        return allowed and self._scales.convex

    def _close(self, mine: Pair, wanted: Pair, idle: NDArray[np.bool_]) -> None:
        receding = self._runaway.receding(mine, wanted)
        if self._descends:
            usable = not (idle.any() or receding.any())
            metric, warm = self._penalties.metric, bool(self._warm)
            self._descent.learn(self._steps, mine, wanted, metric, usable=usable, warm=warm)
        self._expect(mine, wanted, receding, calm=self._descent.active)

    def _needs_calm(self, mine: Pair) -> bool:
        """In a linear program on a wide network, while it is near the answer that was carried."""
        if self._carried is None or self._diameter < _WIDE or not self._descent.has_been_flat:
            return False
        return bool((np.abs(mine - self._carried.pair) < _NEAR * self._scales.typical).all())

    def snapshot(self) -> dict[str, Any]:
        descent = {"descent": self._descent.snapshot()} if self._descends else {}
        return super().snapshot() | descent

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        if "descent" in snapshot:
            self._descent.restore(snapshot["descent"])
