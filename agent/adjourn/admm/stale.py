"""One agent's side of ADMM without a barrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.criterion import Residuals
from adjourn.admm.links import mirror
from adjourn.admm.offer import LinkPenalties, Offer
from adjourn.admm.party import Party
from adjourn.admm.settings import Settings
from adjourn.problems.base import Iterate, SharedVariable, Vector

# An offer mostly arrives during a solve and waits for the next, so news travels half as fast.
_SOLVES_PER_ROUND = 2


class StaleConsensus(Party):
    """Offers may be late, lost or repeated, and agents solve at their own pace."""

    def __init__(
        self,
        settings: Settings,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
    ) -> None:
        super().__init__(settings, variables, shares)
        self._wanted = self._mine

    def absorb(self, neighbor: str, offer: Offer) -> None:
        """Take an offer into account from the next `pose` on."""
        theirs = np.array((offer.values, offer.prices))
        self._wanted = self._wanted.copy()
        self._wanted[:, self._links.spans[neighbor]] = mirror(theirs)
        if offer.wishes.size and self._accelerated:
            self._penalties.hear(neighbor, offer)

    def pose(self) -> tuple[Vector, Vector]:
        """Take one step with the newest offers, however old. Call it once for each solve."""
        self._steps += 1
        mine, wanted, penalties = self._mine, self._wanted, self._penalties
        if self._accelerated:
            self._forecast.learn(mine, wanted, penalties.metric)
            now = self._steps // _SOLVES_PER_ROUND
            if penalties.is_due(now) and not self._criterion.settled:
                penalties.wish(now, self._forecast.anchor, mine - wanted)
            penalties.agree()
        else:
            self._forecast.expected = (mine + wanted) / 2
        return super().pose()

    def offer(self, iterate: Iterate | None) -> dict[str, Offer]:
        if iterate is not None:
            self._adopt(iterate)
        return self._links.pack(self._mine, self._penalties.wishes if self._accelerated else None)

    def take_over(
        self,
        sent: Mapping[str, Offer],
        heard: Mapping[str, Offer],
        penalties: Mapping[str, LinkPenalties],
        iterate: Iterate,
    ) -> None:
        super().take_over(sent, heard, penalties, iterate)
        self._wanted = mirror(self._links.unpack(heard)) if heard else self._mine

    def compare(
        self, mine: Mapping[str, Offer], heard: Mapping[str, Offer], cost: float
    ) -> Residuals:
        """The criterion on two fixed sets of offers; `cost` is that of the solution behind ours."""
        unpack = self._links.unpack
        return self._criterion.judge(unpack(mine), mirror(unpack(heard)), cost)

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"wanted": self._wanted}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._wanted = snapshot["wanted"]
