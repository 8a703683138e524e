"""What one agent's side of ADMM is, with or without a barrier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.criterion import Criterion
from adjourn.admm.forecast import Forecast
from adjourn.admm.links import Links
from adjourn.admm.offer import LinkPenalties, Offer
from adjourn.admm.penalties import Penalties
from adjourn.admm.settings import Method, Settings
from adjourn.problems.base import Iterate, SharedVariable, Vector
from adjourn.status import Status

RULE_VERSION = 1
"""Raise it when a snapshot changes its form or its meaning. Journals then use `take_over`."""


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

    def verdict(self) -> tuple[Status, str] | None:
        """Why the problem has no solution as a whole, once there is evidence of it."""
        return None

    def take_over(
        self,
        sent: Mapping[str, Offer],
        heard: Mapping[str, Offer],
        penalties: Mapping[str, LinkPenalties],
        iterate: Iterate,
    ) -> None:
        """Start, newly made, in the middle of a run that another version of the rule has led.

        `sent` are the offers of the open round, made from `iterate`; their wishes are not yet in
        `penalties`. `heard` are those of the round before, or empty if they are not known.
        """
        self._mine, self._cost = self._links.unpack(sent), iterate.cost
        self._forecast = Forecast(self._mine)
        self._penalties = Penalties(self._links, self._mine)
        if self._accelerated:
            self._penalties.take_over(penalties)
            self._penalties.adopt(sent)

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
