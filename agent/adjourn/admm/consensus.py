"""One agent's side of synchronous ADMM."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.criterion import Criterion, Residuals
from adjourn.admm.links import Links, Side
from adjourn.admm.settings import Method, Settings
from adjourn.problems.base import Iterate, SharedVariable, Vector
from adjourn.v1.admm_pb2 import Offer

_RESTART = 100


class Consensus:
    """Each round: `pose`, solve, `offer`, exchange, `update`."""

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
        self._settings = settings
        self._links = links = Links(variables, shares)
        self._criterion = Criterion(links, settings.tolerance)
        self._penalty = links.each(lambda variable: variable.penalty)
        self._target = self._anchor = links.each(lambda variable: variable.start)
        self._mine = self._theirs = Side(self._target, np.zeros(links.size))
        self._round = 0

    def pose(self) -> tuple[Vector, Vector]:
        """The target and penalty of this round's local solve."""
        return self._links.pose(self._target, self._penalty)

    def offer(self, iterate: Iterate | None) -> dict[str, Offer]:
        """What to send each neighbor. Without an iterate, the last values and prices again."""
        if iterate is not None:
            values = iterate.shared[self._links.entry]
            self._mine = Side(values, self._penalty * (self._target - values))
        return self._links.pack(self._mine)

    def check(self, neighbor: str, offer: Offer) -> None:
        """Raise PeerError unless `update` can use this offer."""
        self._links.check(neighbor, offer)

    def update(self, heard: Mapping[str, Offer]) -> Residuals:
        self._theirs = theirs = self._links.unpack(heard)
        reflected = theirs.values - theirs.prices / self._penalty
        averaged = (self._mine.values + self._mine.prices / self._penalty + reflected) / 2
        self._round += 1
        age = self._round % _RESTART
        if self._settings.method is Method.TEXTBOOK or age == 0:
            self._target = self._anchor = averaged
        else:
            self._target = (self._anchor + age * reflected) / (age + 1)
        return self._criterion.judge(self._mine, theirs)

    def prices(self) -> Vector:
        """The marginal cost of each shared entry in the last offer."""
        return self._links.total(self._mine.prices)

    def disagreements(self) -> list[str]:
        return self._criterion.disagreements(self._mine, self._theirs)

    def stalemate(self) -> str | None:
        """Why the problem is infeasible as a whole, once that is certain."""
        return None

    def snapshot(self) -> dict[str, Any]:
        return {
            "round": self._round,
            "target": self._target,
            "anchor": self._anchor,
            "mine": list(self._mine),
            "theirs": list(self._theirs),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._round = snapshot["round"]
        self._target, self._anchor = snapshot["target"], snapshot["anchor"]
        self._mine, self._theirs = Side(*snapshot["mine"]), Side(*snapshot["theirs"])
