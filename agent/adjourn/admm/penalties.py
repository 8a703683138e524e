"""A penalty matrix for each link, which its two ends learn together from their offers.

In a direction in which prices travel while values stand still the penalty must grow, and in the
reverse case shrink. Each end states a wish, and both use the geometric mean of the two, so they
agree without having to follow one rule.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.admm import matrices
from adjourn.admm.links import ROUNDING, Links, Pair
from adjourn.admm.matrices import Blocks
from adjourn.admm.metric import LinkPenalty, Metric
from adjourn.admm.offer import NOTHING, WIDEST_COUPLED, Offer
from adjourn.problems.base import Vector

# A new penalty costs the local solver a factorization, so wishes come in batches. The waits grow
# and the steps shrink, which lets the penalties come to rest, as ADMM's convergence needs.
_FIRST_WAIT, _WAIT_PER_ROUND = 3, 0.015
_HALF_STEP_ROUND = 1000
_GAIN = 1.0
_LARGEST_STEP = math.log(16)
# Evidence reaches back this many rounds for each scalar of the widest link, within these limits.
_MEMORY_PER_SCALAR, _SHORTEST_MEMORY, _LONGEST_MEMORY = 1.5, 10, 200
# How much the evidence leans on the agent's mean, and on the gaps that are still open.
_POOLING = 0.02
_GAP_WEIGHT = 0.2
_NOISE = np.array([[30 * ROUNDING], [1e-12]])
# A link whose prices or values run away changes seldom, so that their direction can settle.
_SPELL, _WISHES_A_SPELL = 1.5, 2
# The most that a wish may differ from the start, as a factor.
_RANGE = 1e30
_WEAKEST = 1e-7
_TINY = 1e-200


class Penalties:
    def __init__(self, links: Links, start: Vector) -> None:
        self._links = links
        self._start = start
        self._coupled: frozenset[str] = frozenset()
        """The neighbors that are known to take matrices."""
        self._wishes: dict[str, list[Blocks]] = {}
        """For each link, this agent's last wish and the neighbor's."""
        self._samples: list[Pair] = []
        sizes = (span.stop - span.start for span in links.sharing.values())
        widest = max((size for size in sizes if size <= WIDEST_COUPLED), default=0)
        self._memory = round(
            np.clip(_MEMORY_PER_SCALAR * widest, _SHORTEST_MEMORY, _LONGEST_MEMORY)
        )
        self._last_wish = 0
        self._metric: Metric | None = None
        self._by_link: dict[str, LinkPenalty] = {}
        self.restart(0, links.sharing, start)

    def restart(self, step: int, neighbors: Collection[str], start: Vector) -> None:
        """Put these links back to a diagonal penalty."""
        self._start, self._samples, self._last_wish = self._start.copy(), [], step
        for neighbor in neighbors:
            span = self._links.spans[neighbor]
            self._start[span] = start[span]
            self._wishes[neighbor] = [matrices.from_diagonal(start[span], full=False)] * 2
        self._enforce(neighbors)

    def agree(self, sent: Mapping[str, Offer], heard: Mapping[str, Offer]) -> None:
        """A wish comes into force after the round that carries it, at both ends at once."""
        changed = set()
        for neighbor, span in self._links.sharing.items():
            if heard[neighbor].scale.size or heard[neighbor].coupling.size:
                self._coupled |= {neighbor}
            for end, offer in enumerate((sent[neighbor], heard[neighbor])):
                if offer.wishes.size:
                    start = self._start[span]
                    diagonal = offer.wishes.clip(start / _RANGE, start * _RANGE)
                    self._wishes[neighbor][end] = matrices.join(diagonal, offer.coupling)
                    changed.add(neighbor)
        if changed:
            self._enforce(changed)

    def _enforce(self, neighbors: Collection[str]) -> None:
        for neighbor in neighbors:
            ours, theirs = self._wishes[neighbor]
            if ours.shape[1] > 1 and theirs.shape[1] > 1:
                mean = matrices.geometric_mean(matrices.factor(ours), theirs)
            else:
                product = matrices.diagonal_of(ours) * matrices.diagonal_of(theirs)
                mean = matrices.from_diagonal(np.sqrt(product), full=False)
            self._by_link[neighbor] = LinkPenalty(mean)
        self.metric = self._metric = Metric(self._links, dict(self._by_link), self._metric)

    def observe(self, mine: Pair, wanted: Pair) -> None:
        self._samples = [*self._samples[-self._memory :], np.array((mine, wanted))]

    def is_due(self, step: int) -> bool:
        return len(self._samples) > 1 and step - self._last_wish >= _wait(step)

    def wish(
        self, step: int, typical: Pair, runaway: NDArray[np.bool_]
    ) -> dict[str, tuple[Vector, Vector]]:
        """For each link, the penalty under which values and prices would have moved alike."""
        evidence, floor = self._evidence(step - self._last_wish, typical)
        self._last_wish = step
        spell = math.log(step) / math.log(_SPELL)
        calm = step - _SPELL ** math.floor(spell) >= _WISHES_A_SPELL * _wait(step)
        damping = 1 / (1 + step / _HALF_STEP_ROUND)

        def temper(ratios: Vector) -> Vector:
            return np.exp(damping * (_GAIN * np.log(ratios)).clip(-_LARGEST_STEP, _LARGEST_STEP))

        wishes = {}
        for neighbor, span in self._links.sharing.items():
            if calm and runaway[span].any():
                continue
            size = span.stop - span.start
            may_couple = 1 < size <= WIDEST_COUPLED
            full = may_couple and neighbor in self._coupled
            least = _WEAKEST * (evidence[..., span] ** 2).sum() if full else 0.0
            of_values, of_prices = (
                matrices.gram(evidence[:, side, span], full=full)
                + matrices.from_diagonal(floor[side, span] + least, full=full)
                for side in range(2)
            )
            forth = np.linalg.cholesky(of_values)
            ratio = matrices.geometric_mean((np.linalg.inv(forth).mT, forth.mT), of_prices)
            factor = self._by_link[neighbor].factor
            if factor.shape != ratio.shape:
                factor = matrices.from_diagonal(matrices.diagonal_of(factor), full=full)
            diagonal, coupling = matrices.split(factor @ matrices.apply(temper, ratio) @ factor.mT)
            if not full:
                # No coupling, stated, tells the neighbor that this agent takes matrices.
                coupling = np.zeros(size * (size - 1) // 2) if may_couple else NOTHING
            start = self._start[span]
            wishes[neighbor] = diagonal.clip(start / _RANGE, start * _RANGE), coupling
        return wishes

    def _evidence(self, rounds: int, typical: Pair) -> tuple[Pair, Pair]:
        """Whitened moves of values and prices, and what is added to their squares."""
        samples = np.array(self._samples)
        mine, wanted = samples[-1]
        moves = np.diff(samples, axis=0).reshape(-1, *mine.shape)
        white = self.metric.whiten(np.concatenate((moves, [mine - wanted])))
        # Moves from before the last wish were mostly larger, and must not drown the fresh ones.
        by_round = white[:-1].reshape(len(samples) - 1, -1)
        sizes = np.sqrt((by_round * by_round).sum(axis=1)) + _TINY
        ages = np.maximum(np.arange(len(sizes))[::-1] + 1 - rounds, 0)
        weights = np.where(ages, np.minimum(sizes[-rounds:].mean() / sizes, 1), 1)
        by_round *= (math.sqrt(rounds / 2) * weights * np.exp(-2 * ages / self._memory))[:, None]
        # An open gap in values is about to move the prices, and the reverse.
        white[-1] = math.sqrt(_GAP_WEIGHT) * rounds * white[-1, ::-1]
        effort = (white**2).sum(axis=0) + _TINY
        # The mean never outweighs a slot's own evidence, which may be on a far smaller scale.
        mean = effort.mean(axis=1, keepdims=True)
        pooled = mean * np.minimum(_POOLING, effort.sum(axis=0) / mean.sum())
        # Rounding counts as movement, or a penalty could grow until values cannot move at all.
        diagonal = self.metric.diagonal
        noise = (_NOISE * (np.abs(mine) + 1e-2 * typical)) ** 2 * (diagonal, 1 / diagonal)
        return white, pooled + noise + 1e-12 * effort.sum(axis=0)

    def snapshot(self) -> dict[str, Any]:
        return {
            "start": self._start,
            "coupled": sorted(self._coupled),
            "wishes": {neighbor: list(both) for neighbor, both in self._wishes.items()},
            "samples": self._samples,
            "last": self._last_wish,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._start, self._coupled = snapshot["start"], frozenset(snapshot["coupled"])
        self._wishes = {neighbor: list(both) for neighbor, both in snapshot["wishes"].items()}
        self._samples = snapshot["samples"]
        self._last_wish = snapshot["last"]
        self._enforce(self._wishes)


def _wait(step: int) -> int:
    return round(_FIRST_WAIT + _WAIT_PER_ROUND * step)
