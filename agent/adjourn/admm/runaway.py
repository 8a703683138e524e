"""Telling that the problem as a whole is infeasible, or unbounded.

If the constraints cannot all hold, copies settle a fixed distance apart while their prices run
away. If the cost has no floor, prices settle apart while the values run away. A problem with an
answer can look the same for a while, so the direction is put to a test: each agent that it touches
solves once more, far along it. If all pass on the same round's direction, that is a certificate
in the sense of Farkas' lemma, to the precision of the test.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.links import ROUNDING, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.offer import Offer
from adjourn.admm.scales import Scales
from adjourn.problems.base import Iterate, LocalProblem, SolveError, Vector
from adjourn.status import Status

INFEASIBLE, UNBOUNDED = 1, 2
"""The bits of `Offer.evidence`."""

# As multiples of the typical price or spread: from here on a link runs away.
_RUNAWAY = 1e6
# Links past one of these make up the direction. Any choice is sound, so they take turns.
_SUSPECT = (1e4, 1e2, 1e6)
# How many times further than the agents have come a probe goes. A second one follows the
# direction that the first has freed of its errors, to limits that are merely loose.
_FURTHER = {INFEASIBLE: (1e6,), UNBOUNDED: (1e5, 1e8)}
_LEAST_PERIOD = 10
_NAMED = 4


@dataclass(frozen=True, slots=True)
class Probe:
    """Far higher prices must not move the agent's values, nor far larger values its prices."""

    bit: int
    links: Links
    metric: Metric
    mine: Pair
    direction: Pair
    """Of prices or of values; its other row is zero."""
    allowance: float
    """What the agent may give way by, in units of cost."""

    def passes(self, problem: LocalProblem, previous: Iterate | None) -> bool:
        direction = self.direction
        for further in _FURTHER[self.bit]:
            expected = self.mine + further * direction
            try:
                answer = problem.solve(*self.metric.pose(expected), previous)
            except SolveError:
                return False
            values = answer.shared[self.links.entry]
            moved = np.array((values, self.metric.prices(expected, values))) - self.mine
            if not abs(np.vdot(direction[::-1], moved)) <= self.allowance:
                return False
            direction = moved / further * direction.any(axis=1, keepdims=True)
        return True


class Runaway:
    """Agents look in the same rounds, and the D rounds that follow spread any objection."""

    def __init__(self, links: Links, scales: Scales, diameter: int) -> None:
        self._links, self._scales, self._diameter = links, scales, max(diameter, 1)
        self._period = max(diameter + 1, _LEAST_PERIOD)
        self._before = np.zeros((2, 2, links.size))
        self._claims: dict[int, str] = {}
        self.probes: list[Probe] = []
        """To run with the next solve."""
        self.evidence = 0
        """The verdicts to which no objection is known, and which need no probe."""
        self.verdict: tuple[Status, str] | None = None

    def receding(self, mine: Pair, wanted: Pair) -> NDArray[np.bool_]:
        """The links on which values or prices have run away, and the gaps drive them further."""
        middle = (mine + wanted) / 2
        away = np.array((middle[0] - self._scales.center, middle[1]))
        receding: NDArray[np.bool_] = np.zeros(self._links.size, dtype=bool)
        if (far := np.abs(away) > _RUNAWAY * self._scales.typical).any():
            outward = -away * (mine - wanted)[::-1]
            for span in self._links.sharing.values():
                receding[span] = (
                    far[:, span].any(axis=1) & (outward[:, span].sum(axis=1) > 0)
                ).any()
        return receding

    def watch(
        self,
        step: int,
        offers: tuple[Mapping[str, Offer], ...],
        mine: Pair,
        wanted: Pair,
        metric: Metric,
    ) -> None:
        self.probes, self.evidence = [], 0
        if not (since := step % self._period):
            self._look(_SUSPECT[step // self._period % len(_SUSPECT)], mine, wanted, metric)
        elif since <= self._diameter:
            unopposed = INFEASIBLE | UNBOUNDED
            for offer in (offer for each in offers for offer in each.values()):
                unopposed &= offer.evidence
            if since < self._diameter:
                self.evidence = unopposed
            elif proven := [bit for bit in self._claims if bit & unopposed]:
                status = Status.INFEASIBLE if min(proven) == INFEASIBLE else Status.UNBOUNDED
                self.verdict = status, self._claims[min(proven)]

    def _look(self, factor: float, mine: Pair, wanted: Pair, metric: Metric) -> None:
        middle, gaps = (mine + wanted) / 2, mine - wanted
        (middle_before, gaps_before), self._before = self._before, np.array((middle, gaps))
        moves = middle - middle_before
        headings, speeds = (moves[0], middle[1]), np.abs(moves) / self._scales.typical
        suspects, far = speeds > factor, (speeds > _RUNAWAY / 10).any(axis=1)
        self._claims = {}
        for side, bit in enumerate((UNBOUNDED, INFEASIBLE)):
            if not suspects[side].any():
                self.evidence |= bit
                continue
            direction, other = np.zeros_like(mine), 1 - side
            direction[side] = heading = headings[side] * self._links.whole_links(suspects[side])
            # What the gaps are worth along the direction. No agent may give way by as much.
            shares = -heading * gaps[other]
            worth, blur = shares.sum(), ROUNDING * np.abs(heading) @ np.abs(middle[other])
            if worth + blur > 0:
                self.probes.append(
                    Probe(bit, self._links, metric, mine, direction, worth / 2 + blur)
                )
            if far[side] and worth > max(1e3 * blur, -heading @ gaps_before[other] / 2):
                self._claims[bit] = self._explain(bit, shares, gaps, heading)

    def _explain(self, bit: int, shares: Vector, gaps: Pair, direction: Vector) -> str:
        slots = np.flatnonzero(shares >= 0.01 * shares.max())
        slots = slots[np.argsort(-shares[slots], kind="stable")]
        place = self._links.place
        if bit == INFEASIBLE:
            parts = [f"{place(s)} stays {abs(gaps[0, s]):.3g} apart" for s in slots[:_NAMED]]
            whole, end = "infeasible", "however high the price"
        else:
            parts = [
                f"{place(s)} can {'rise' if direction[s] > 0 else 'fall'}" for s in slots[:_NAMED]
            ]
            whole, end = "unbounded", "without end, and the objective keeps improving"
        more = f" (and {len(slots) - _NAMED} more)" if len(slots) > _NAMED else ""
        return f"{whole} as a whole: {', '.join(parts)}{more} {end}"

    def snapshot(self) -> dict[str, Any]:
        return {"before": self._before, "claims": self._claims}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._before, self._claims = snapshot["before"], snapshot["claims"]
