"""One agent's side of ADMM without a barrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.links import Pair, mirror
from adjourn.admm.offer import Offer
from adjourn.admm.rule import Posed, Rule
from adjourn.admm.settings import Settings
from adjourn.problems.base import LocalProblem


class StaleConsensus(Rule):
    """Offers may be late, lost or repeated, and agents solve at their own pace.

    Only targets follow them. Whatever both ends must take alike comes from the checks, by `judge`.
    """

    def __init__(
        self,
        settings: Settings,
        problem: LocalProblem,
        shares: Mapping[str, Sequence[str]],
        diameter: int,
    ) -> None:
        super().__init__(settings, problem, shares, diameter)
        self._wanted = self._mine

    def absorb(self, neighbor: str, offer: Offer) -> None:
        """Take an offer into account from the next `pose` on."""
        if not (offer.scale.size and neighbor in self._opening):
            self._wanted = self._wanted.copy()
            theirs = np.array((offer.values, offer.prices))
            self._wanted[:, self._links.spans[neighbor]] = mirror(theirs)

    def pose(self) -> Posed:
        """Take one step with the newest offers, however old. Call it once for each solve."""
        self._expect(self._mine, self._wanted, self._runaway.receding(self._mine, self._wanted))
        return super().pose()

    def _close(self, mine: Pair, wanted: Pair, idle: NDArray[np.bool_]) -> None:
        self._mine, self._wanted = np.where(idle, mine, (self._mine, self._wanted))

    def _begin_at(self, pair: Pair) -> None:
        super()._begin_at(pair)
        self._wanted = pair

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"wanted": self._wanted}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._wanted = snapshot["wanted"]
