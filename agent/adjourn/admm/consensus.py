"""One agent's side of ADMM in lockstep."""

from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.admm.criterion import Residuals
from adjourn.admm.links import Pair, mirror
from adjourn.admm.offer import LinkPenalties, Offer
from adjourn.admm.party import Party
from adjourn.admm.settings import Settings
from adjourn.admm.stalemate import Stalemate
from adjourn.problems.base import Iterate, SharedVariable
from adjourn.status import Status


class Consensus(Party):
    """Each round: `pose`, solve, `offer`, exchange, `update`."""

    def __init__(
        self,
        settings: Settings,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
    ) -> None:
        super().__init__(settings, variables, shares)
        self._stalemate = Stalemate(self._links, settings.tolerance)
        self._paused = False
        self._wishing = False

    def offer(self, iterate: Iterate | None) -> dict[str, Offer]:
        """What to send each neighbor. Without an iterate, the last values and prices again."""
        self._paused = iterate is None
        if iterate is not None:
            self._adopt(iterate)
        return self._links.pack(self._mine, self._penalties.wishes if self._wishing else None)

    def adopt(self, iterate: Iterate | None, sent: Mapping[str, Offer]) -> None:
        """In replay, in place of `offer`: these are the offers that were made."""
        self._paused = iterate is None
        self._mine, self._cost = self._links.unpack(sent), iterate.cost if iterate else self._cost
        self._wishing = any(offer.wishes.size for offer in sent.values())
        self._penalties.adopt(sent)

    def take_over(
        self,
        sent: Mapping[str, Offer],
        heard: Mapping[str, Offer],
        penalties: Mapping[str, LinkPenalties],
        iterate: Iterate,
    ) -> None:
        super().take_over(sent, heard, penalties, iterate)
        self.adopt(iterate, sent)

    def update(self, heard: Mapping[str, Offer]) -> Residuals:
        """Judge this round's offers, and prepare the next solve."""
        self._steps += 1
        mine, wanted = self._mine, mirror(self._links.unpack(heard))
        self._stalemate.watch(self._steps, mine, wanted)
        residuals = self._criterion.judge(mine, wanted, self._cost)
        if self._accelerated:
            self._forecast.learn(mine, wanted, self._penalties.metric)
            self._adapt(heard, wanted)
        else:
            self._forecast.expected = (mine + wanted) / 2
        return residuals

    def _adapt(self, heard: Mapping[str, Offer], wanted: Pair) -> None:
        """A wish comes into force after the round that carries it, at both ends at once."""
        penalties = self._penalties
        wishers = [neighbor for neighbor, offer in heard.items() if offer.wishes.size]
        for neighbor in wishers:
            penalties.hear(neighbor, heard[neighbor])
        if wishers or self._wishing:
            penalties.agree()
        # The gaps of an agent that is not solving say nothing about its penalties.
        resting = self._paused or self._criterion.settled
        self._wishing = penalties.is_due(self._steps) and not resting
        if self._wishing:
            penalties.wish(self._steps, self._forecast.anchor, self._mine - wanted)

    def verdict(self) -> tuple[Status, str] | None:
        reason = self._stalemate.reason
        return (Status.INFEASIBLE, reason) if reason else None

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "paused": self._paused,
            "wishing": self._wishing,
            "stalemate": self._stalemate.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._paused, self._wishing = snapshot["paused"], snapshot["wishing"]
        self._stalemate.restore(snapshot["stalemate"])
