"""Telling that the problem as a whole is infeasible, or unbounded.

If the constraints cannot all hold, copies settle a fixed distance apart while their prices run
away. If the cost has no floor, prices stay apart while the values run away. A problem with an
answer can look the same for a while, so each agent that the direction touches probes it. If all
confirm one round's direction, that is a certificate in the sense of Farkas' lemma, to the
precision of the probes.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.links import PRICES, ROUNDING, VALUES, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.offer import Offer
from adjourn.admm.probe import Evidence, Probe
from adjourn.admm.scales import Scales
from adjourn.problems.base import Vector
from adjourn.status import Status

# These are multiples of the typical spread or price. A link runs away once it has come this far,
_FAR = 1e6
# and is grounds for a verdict if it has moved this far since the last look.
_FAST = 1e5
# Links that have moved this far make up the direction. Any choice is sound, so they take turns.
_INVOLVED = (1e4, 1e2, 1e6)
# The ends of a link must agree on the direction to this share. Otherwise their constraints may be
# only nearly parallel, and meet far out. The penalty pries those apart as the run goes on, while a
# long chain settles slowly, so after this many rounds less will do, down to the second share.
_AGREEMENT, _EARLY_ROUNDS, _LATE_AGREEMENT = 1e-4, 120, 1e-2
_LEAST_PERIOD = 10
# A reason names this many of the slots that have this share of the largest part in the direction.
_NAMED, _LEAST_PART = 4, 0.02
# What an agent confirms that the direction does not touch.
_UNTOUCHED = {VALUES: Evidence.STRAIGHT | Evidence.FREE, PRICES: Evidence.IMMOVABLE}


class Runaway:
    """Agents look in the same rounds, and the D rounds that follow spread any objection."""

    def __init__(self, links: Links, scales: Scales, diameter: int) -> None:
        self._links, self._scales, self._diameter = links, scales, max(diameter, 1)
        self._period = max(diameter + 1, _LEAST_PERIOD)
        self._before = np.zeros((2, 2, links.size))
        self._reasons: dict[int, str] = {}
        """For values and for prices, if this agent's own links gave grounds at the last look."""
        self.probes: list[Probe] = []
        """To run with the next solve."""
        self.evidence = Evidence.NONE
        """For the next offers, apart from what the probes find."""
        self.verdict: tuple[Status, str] | None = None

    def receding(self, mine: Pair, wanted: Pair) -> NDArray[np.bool_]:
        """The slots of links on which values or prices are far out, and the gaps drive them on."""
        away = (mine + wanted) / 2
        away[VALUES] -= self._scales.center
        receding = np.zeros(self._links.size, dtype=bool)
        if (far := np.abs(away) > _FAR * self._scales.typical).any():
            outward = -away * (mine - wanted)[::-1]
            for span in self._links.sharing.values():
                receding[span] = any(far[:, span].any(axis=1) & (outward[:, span].sum(axis=1) > 0))
        return receding

    def far(self, pair: Pair) -> NDArray[np.bool_]:
        """The values and prices that are as far out as a runaway's."""
        away = np.array((pair[VALUES] - self._scales.center, pair[PRICES]))
        far: NDArray[np.bool_] = np.abs(away) > _FAR * self._scales.typical
        return far

    def watch(
        self,
        step: int,
        sent: Iterable[Offer],
        heard: Iterable[Offer],
        pairs: tuple[Pair, Pair],
        metric: Metric,
    ) -> None:
        """`pairs` are the offers as `mine` and `wanted`."""
        self.probes, self.evidence = [], Evidence.NONE
        looks, since = divmod(step, self._period)
        if not since:
            agreement = min(_AGREEMENT * max(step / _EARLY_ROUNDS, 1) ** 2, _LATE_AGREEMENT)
            self._look(_INVOLVED[looks % len(_INVOLVED)], agreement, *pairs, metric)
        elif since <= self._diameter:
            own = max((offer.evidence for offer in sent), default=0)
            common = own
            for offer in heard:
                # One gaining agent is enough, and it knows that itself.
                common &= offer.evidence | Evidence.GAINING.value
            if since < self._diameter:
                self.evidence = Evidence(common)
            else:
                self.verdict = self._decide(Evidence(common))

    def _decide(self, found: Evidence) -> tuple[Status, str] | None:
        if PRICES in self._reasons and Evidence.IMMOVABLE in found:
            return Status.INFEASIBLE, self._reasons[PRICES]
        endless = Evidence.STRAIGHT in found or (Evidence.FREE | Evidence.GAINING) in found
        if VALUES in self._reasons and endless:
            return Status.UNBOUNDED, self._reasons[VALUES]
        return None

    def _look(
        self, involved: float, agreement: float, mine: Pair, wanted: Pair, metric: Metric
    ) -> None:
        middle, gaps = (mine + wanted) / 2, mine - wanted
        (middle_before, gaps_before), self._before = self._before, np.array((middle, gaps))
        moves = middle - middle_before
        speeds = np.abs(moves) / self._scales.typical
        self._reasons = {}
        for side, heading in ((VALUES, moves[VALUES]), (PRICES, middle[PRICES])):
            if not (slots := self._links.whole_links(speeds[side] > involved)).any():
                self.evidence |= _UNTOUCHED[side]
                continue
            direction, other = np.zeros_like(mine), 1 - side
            direction[side] = along = heading * slots
            # What the gaps are worth along the direction. No agent may give way by as much.
            worth, blur = -along @ gaps[other], ROUNDING * np.abs(along) @ np.abs(middle[other])
            ahead, apart = metric.whiten(np.array((direction, gaps * slots)))[:, side]
            aside = apart - ahead * (ahead @ apart) / (ahead @ ahead)
            if worth + blur <= 0 or aside @ aside > agreement**2 * (ahead @ ahead):
                continue
            speed = float(speeds[side].max())
            self.probes.append(Probe(self._links, metric, mine, direction, speed, worth / 2 + blur))
            lasting = worth > max(1e3 * blur, -along @ gaps_before[other] / 2)
            if lasting and speed > _FAST:
                self._reasons[side] = self._explain(side, along)

    def _explain(self, side: int, direction: Vector) -> str:
        parts = np.abs(direction) / self._scales.typical[side]
        slots = np.flatnonzero(parts >= _LEAST_PART * parts.max())
        slots = slots[np.argsort(-parts[slots], kind="stable")]
        more = f" and {len(slots) - _NAMED} more" if len(slots) > _NAMED else ""
        places = {self._links.place(slot): direction[slot] for slot in slots[:_NAMED]}
        if side == PRICES:
            return f"infeasible as a whole: {', '.join(places)}{more} cannot agree at any price"
        moves = (f"{place} {'rises' if sign > 0 else 'falls'}" for place, sign in places.items())
        return f"unbounded as a whole: the objective improves for ever as {', '.join(moves)}{more}"

    def snapshot(self) -> dict[str, Any]:
        return {"before": self._before, "reasons": self._reasons, "evidence": int(self.evidence)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._before, self._reasons = snapshot["before"], snapshot["reasons"]
        self.evidence = Evidence(snapshot["evidence"])
