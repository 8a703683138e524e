"""From the last rounds' offers, the factor by which a penalty is off.

In a direction in which prices travel while values stand still the penalty must grow, and in the
reverse case shrink. With X and Y the covariances of the whitened moves of values and of prices,
the factor G solves G X G = Y: under the new penalty, both would have moved alike.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm import matrices
from adjourn.admm.links import PRICES, ROUNDING, VALUES, Links, Pair
from adjourn.admm.matrices import Blocks
from adjourn.admm.metric import Metric
from adjourn.admm.offer import WIDEST_COUPLED
from adjourn.admm.scales import Scales
from adjourn.problems.base import Vector

# The moves of this many rounds count for each scalar of the widest link, within these limits.
_MEMORY_PER_SCALAR, _SHORTEST_MEMORY, _LONGEST_MEMORY = 1.5, 10, 200
# How much a slot leans on the agent's mean, and on the gaps that are still open.
_POOLING = 0.02
_GAP_WEIGHT = 0.2
# A direction that shows nothing follows the others by at most this factor. If it kept up with
# them, two constraints that are nearly parallel would never be told apart.
_MOST_POOLED = 1.5
# Noise counts as movement, or a penalty could shrink until values chase rounding errors. It is a
# share of a value or price, and of its typical size.
_NOISE, _NOISE_AT_ZERO = np.array([[5e-14], [1e-12]]), 1e-3
# A penalty that makes more than this share of a price of a value's last bit must come down.
_STIFFEST = 1e-9
# Moves below this share of the local solver's resolution say nothing either way.
_UNRESOLVED = 0.5
# Beside a link's whole movement, less than this share is lost to rounding and changes nothing.
_WEAKEST = 1e-7
# A factor may be this many times what the trends alone ask for.
_LEEWAY = 1.5
_TINY = 1e-200


@dataclass(frozen=True, slots=True)
class Moves:
    samples: Pair
    """Whitened, a pair for each."""
    floor: Pair
    """Added to their squares."""
    trends: Pair
    """Those that both ends make together, or are about to."""

    def imbalance(self, span: slice, *, full: bool) -> tuple[Blocks, Blocks]:
        """The eigenvalues and eigenvectors of G for one link, or of its best diagonal."""
        samples, floor = self.samples[..., span], self.floor[:, span]
        whole = (samples * samples).sum(axis=(0, 1)) + floor.sum(axis=0)
        if full:
            whole = whole.sum()
        samples, floor = samples / np.sqrt(whole), floor / whole + _WEAKEST
        of_values, of_prices = (
            matrices.gram(samples[:, side], full=full)
            + matrices.from_diagonal(floor[side], full=full)
            for side in (VALUES, PRICES)
        )
        trends = self.trends[..., span] / np.sqrt(whole)
        if full:
            root: Any = np.linalg.cholesky(of_values)
            inverse: Any = np.linalg.inv(root)
            ratio = matrices.geometric_mean((inverse.mT, root.mT), of_prices)
            ratios, directions = matrices.spectrum(ratio)
            trends, floor = trends @ directions[0], floor @ directions[0] ** 2
        else:
            ratios, directions = matrices.spectrum(np.sqrt(of_prices / of_values))
        # Where both ends hold a value fast, their prices swing about a middle that stays. No
        # penalty ends that, so one that followed such swings would grow for ever; and the reverse.
        along = (trends * trends).sum(axis=0) + floor
        needed = np.sqrt(along[PRICES] / along[VALUES]).reshape(ratios.shape)
        least, most = np.minimum(needed / _LEEWAY, 1), np.maximum(needed * _LEEWAY, 1)
        return ratios.clip(least, most), directions


def _noise(mine: Pair, scales: Scales, metric: Metric) -> Pair:
    """Whitened and squared. Beside a large offset that of a value would sway any penalty."""
    typical = np.fmin(scales.typical, scales.trusted)
    sizes = np.abs(mine) + _NOISE_AT_ZERO * typical
    noise = _NOISE * sizes
    supple = ROUNDING / 8 * sizes[VALUES] * metric.diagonal < _STIFFEST * sizes[PRICES]
    noise[VALUES, supple] = np.minimum(noise[VALUES], noise[PRICES] / metric.diagonal)[supple]
    unresolved = (_UNRESOLVED * scales.resolution * typical[VALUES]) ** 2 * metric.diagonal
    variances: Pair = metric.whiten_noise(noise) + unresolved
    return variances


class Memory:
    def __init__(self, links: Links) -> None:
        sizes = (span.stop - span.start for span in links.sharing.values())
        wanted = _MEMORY_PER_SCALAR * max((n for n in sizes if n <= WIDEST_COUPLED), default=0)
        self._length = min(max(round(wanted), _SHORTEST_MEMORY), _LONGEST_MEMORY)
        self.rounds: list[Pair] = []
        """Both ends' offers, oldest first."""

    def add(self, mine: Pair, wanted: Pair) -> None:
        self.rounds = [*self.rounds[-self._length :], np.array((mine, wanted))]

    def moves(self, fresh: int, metric: Metric, scales: Scales) -> Moves:
        """The last `fresh` rounds count in full, and earlier ones ever less."""
        offers = np.array(self.rounds)
        mine, wanted = offers[-1]
        steps = np.diff(offers, axis=0).reshape(-1, *mine.shape)
        white = metric.whiten(np.concatenate((steps, [mine - wanted])))
        # Earlier moves were mostly larger, and must not drown the fresh ones.
        by_round = white[:-1].reshape(len(offers) - 1, -1)
        sizes = np.sqrt((by_round * by_round).sum(axis=1)) + _TINY
        ages = np.maximum(np.arange(len(sizes), 0, -1) - fresh, 0)
        weights = np.where(ages, np.minimum(sizes[-fresh:].mean() / sizes, 1), 1)
        weights *= math.sqrt(fresh / 2) * np.exp(-2 * ages / self._length)
        white[:-1] *= weights.repeat(2)[:, np.newaxis, np.newaxis]
        # An open gap in values is about to move the prices, and the reverse.
        white[-1] = math.sqrt(_GAP_WEIGHT) * fresh * white[-1, ::-1]

        effort = (white * white).sum(axis=0) + _TINY
        # The mean never outweighs a slot's own moves, which may be on a far smaller scale.
        mean = effort.mean(axis=1, keepdims=True)
        mean = np.minimum(mean, _MOST_POOLED**2 * mean[::-1])
        pooled = mean * np.minimum(_POOLING, effort.sum(axis=0) / mean.sum())
        noise = _noise(mine, scales, metric)
        together = (white[:-1:2] + white[1:-1:2]) / math.sqrt(2)
        return Moves(white, pooled + noise + _TINY, np.concatenate((together, white[-1:])))

    def concavity(self, fresh: int, metric: Metric) -> tuple[float, Vector]:
        """How sharply this agent's cost bent downward in the last rounds, and along which move.

        Both are whitened, so the first is a share of the penalty. A convex cost gives 0.
        """
        steps = metric.whiten(np.diff(np.array(self.rounds[-fresh - 1 :])[:, 0], axis=0))
        values, prices = steps[:, VALUES], steps[:, PRICES]
        bends = -(values * prices).sum(axis=1) / ((values * values).sum(axis=1) + _TINY)
        return max(float(bends.max()), 0.0), values[bends.argmax()]

    def snapshot(self) -> dict[str, Any]:
        return {"rounds": np.array(self.rounds)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.rounds = list(snapshot["rounds"])
