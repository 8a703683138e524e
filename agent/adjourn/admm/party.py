"""What one agent's side of ADMM is, with or without a barrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.criterion import Criterion
from adjourn.admm.forecast import Forecast
from adjourn.admm.links import Links
from adjourn.admm.offer import Offer
from adjourn.admm.penalties import Penalties
from adjourn.admm.settings import Method, Settings
from adjourn.problems.base import Iterate, SharedVariable, Vector


class Party:
    """Arrays are replaced and never changed in place, so a snapshot need not copy them."""

    def __init__(
        self,
        settings: Settings,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
    ) -> None:
        """`shares` has the names shared with each neighbor, in the order of their offers."""
        self._links = links = Links(variables, shares)
        self._accelerated = settings.method is Method.ACCELERATED
        self._criterion = Criterion(links, settings.tolerance, cautious=self._accelerated)
        self._mine = np.array((links.each(lambda variable: variable.start), np.zeros(links.size)))
        self._forecast = Forecast(self._mine)
        self._penalties = Penalties(links, self._mine)
        self._cost = 0.0
        self._steps = 0

    def pose(self) -> tuple[Vector, Vector]:
        """The target and the penalty of the next local solve."""
        return self._links.pose(self._target(), self._penalties.current)

    def check(self, neighbor: str, offer: Offer) -> None:
        """Raise PeerError unless the offer can be used."""
        self._links.check(neighbor, offer)

    def prices(self) -> Vector:
        """The marginal cost of each shared entry in the last offer."""
        return self._links.total(self._mine[1])

    def disagreements(self) -> list[str]:
        """What kept the criterion from being met when it was last judged."""
        return self._criterion.disagreements()

    def _target(self) -> Vector:
        expected = self._forecast.expected
        target: Vector = expected[0] + expected[1] / self._penalties.current
        return target

    def _adopt(self, iterate: Iterate) -> None:
        values = iterate.shared[self._links.entry]
        self._mine = np.array((values, self._penalties.current * (self._target() - values)))
        self._cost = iterate.cost

    def snapshot(self) -> dict[str, Any]:
        return {
            "mine": self._mine,
            "cost": self._cost,
            "steps": self._steps,
            "criterion": self._criterion.snapshot(),
            "forecast": self._forecast.snapshot(),
            "penalties": self._penalties.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._mine, self._cost, self._steps = snapshot["mine"], snapshot["cost"], snapshot["steps"]
        self._criterion.restore(snapshot["criterion"])
        self._forecast.restore(snapshot["forecast"])
        self._penalties.restore(snapshot["penalties"])
