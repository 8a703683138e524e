"""One agent's side of ADMM without a barrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.criterion import Criterion, Residuals
from adjourn.admm.links import Links, Side
from adjourn.admm.settings import Settings
from adjourn.problems.base import Iterate, SharedVariable, Vector
from adjourn.v1.admm_pb2 import Offer


class StaleConsensus:
    """Offers may be late, lost or repeated, and agents solve at their own pace."""

    def __init__(
        self,
        settings: Settings,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
        *,
        agent: str,
        agents: Sequence[str],
        diameter: int,
    ) -> None:
        self._links = links = Links(variables, shares)
        self._criterion = Criterion(links, settings.tolerance)
        self._penalty = links.each(lambda variable: variable.penalty)
        self._target = links.each(lambda variable: variable.start)
        self._mine = Side(self._target, np.zeros(links.size))
        self._theirs = Side(self._target.copy(), np.zeros(links.size))

    def pose(self) -> tuple[Vector, Vector]:
        return self._links.pose(self._next_target(), self._penalty)

    def _next_target(self) -> Vector:
        reflected = self._theirs.values - self._theirs.prices / self._penalty
        return (self._target + reflected) / 2

    def offer(self, iterate: Iterate | None) -> dict[str, Offer]:
        if iterate is not None:
            self._target = self._next_target()
            values = iterate.shared[self._links.entry]
            self._mine = Side(values, self._penalty * (self._target - values))
        return self._links.pack(self._mine)

    def check(self, neighbor: str, offer: Offer) -> None:
        self._links.check(neighbor, offer)

    def absorb(self, neighbor: str, offer: Offer) -> None:
        span = self._links.spans[neighbor]
        self._theirs.values[span], self._theirs.prices[span] = offer.values, offer.prices

    def compare(self, mine: Mapping[str, Offer], heard: Mapping[str, Offer]) -> Residuals:
        return self._criterion.judge(self._links.unpack(mine), self._links.unpack(heard))

    def prices(self) -> Vector:
        return self._links.total(self._mine.prices)

    def disagreements(self) -> list[str]:
        return self._criterion.disagreements(self._mine, self._theirs)

    def snapshot(self) -> dict[str, Any]:
        return {
            "target": self._target,
            "mine": list(self._mine),
            "theirs": [part.copy() for part in self._theirs],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._target, self._mine = snapshot["target"], Side(*snapshot["mine"])
        self._theirs = Side(*(part.copy() for part in snapshot["theirs"]))
