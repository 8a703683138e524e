"""What each gap is measured against. Every way of finding a size errs toward small."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import PRICES, ROUNDING, VALUES, Links, Pair
from adjourn.admm.metric import Metric
from adjourn.admm.scales import Scales
from adjourn.problems.base import Vector

# A size that tends to zero cannot be the measure of its own error. It counts for at least this
# share of the agent's other sizes, and this share of what the data suggest.
_SHARE_OF_OTHERS, _SHARE_OF_DATA = 0.5, 1e-4
# The local solvers' noise, as a share of a value.
_VALUE_NOISE = 2e-14
# A distance of more than this many times its gap is real, however small the data make it look.
_CLEAR = 10.0
# A link's price counts for at most this many times the agent's own, but at least for this share.
_PASSED_ON, _LOOPED = 10.0, 1e-3
_TINY = 1e-150


@dataclass(frozen=True, slots=True)
class Measures:
    """Of one round's offers."""

    middle: Pair
    gaps: Pair
    beyond_noise: Pair
    """The gaps, less what rounding accounts for."""
    sizes: Pair
    relative: Pair
    """How large those gaps are, as shares of the sizes."""
    range: Vector
    """Of the values."""
    spread: Vector
    """The same by the data alone, however far out the values have come."""
    doubt: Vector
    """What the penalty makes of a value's last bit, as a share of the size of its price."""


class Sizes:
    def __init__(self, links: Links, scales: Scales) -> None:
        self._links, self._scales = links, scales
        self._peak = np.zeros_like(scales.center)
        """How far the values have ranged, which stands in where no data suggest a spread."""

    def measure(self, mine: Pair, wanted: Pair, metric: Metric, eased: float) -> Measures:
        """`eased` multiplies what passes for noise."""
        middle, gaps = (mine + wanted) / 2, mine - wanted
        sizes, spread, distance = self._find(middle, gaps)
        range_ = np.maximum(spread, distance)
        values = np.abs(middle[VALUES])
        doubt = ROUNDING / 8 * values * metric.diagonal
        excused = eased * (_VALUE_NOISE * values + self._scales.resolution * range_), 4 * doubt
        beyond = np.maximum(np.abs(gaps) - excused, 0.0)
        relative = beyond / sizes
        # Correlated entries range far in a direction that hardly matters, as the penalty knows.
        felt = np.abs(metric.whiten(gaps[np.newaxis])[0, VALUES]) / np.sqrt(metric.diagonal)
        at_least = beyond[VALUES] / np.maximum(sizes[VALUES], distance)
        relative[VALUES] = np.minimum(np.maximum(felt / sizes[VALUES], at_least), relative[VALUES])
        signed = np.copysign(beyond, gaps)
        return Measures(
            middle, gaps, signed, sizes, relative, range_, spread, doubt / sizes[PRICES]
        )

    def _find(self, middle: Pair, gaps: Pair) -> tuple[Pair, Vector, Vector]:
        """The sizes of values and prices, the values' spread, and how far out they are."""
        scales, (values, prices) = self._scales, np.abs(middle)
        spread = scales.least[VALUES]
        if scales.lacking:
            reached = np.abs(middle[VALUES] - scales.center) + np.abs(gaps[VALUES])
            self._peak = np.maximum(self._peak, reached + _TINY)
            spread = np.where(np.isnan(spread), self._peak, spread)
        suggested = spread, np.fmin(scales.least[PRICES], scales.typical[PRICES])
        sure_spread, sure_price = np.fmin(suggested, scales.trusted)
        # Loose limits inflate a spread, and an offset a value, but seldom these and both centers.
        distance = np.fmin(np.fmin(*np.abs(middle[VALUES] - scales.centers)), values)
        reach = distance / spread
        least = _SHARE_OF_OTHERS * min(reach.max(initial=0.0), 1.0)
        least = np.maximum(least, _SHARE_OF_DATA * (distance <= _CLEAR * np.abs(gaps[VALUES])))
        # Entries that are correlated range far beyond what the data of each one suggest.
        value_size = np.maximum(
            spread * np.minimum(reach, np.sqrt(reach)), least * sure_spread + _TINY
        )
        stake = _SHARE_OF_OTHERS * (prices * np.minimum(value_size, spread)).max(initial=0.0)
        borrowed = np.minimum(stake / np.maximum(spread, distance), suggested[PRICES])
        least_price = np.maximum(borrowed, _SHARE_OF_DATA * sure_price)
        # Where links form a loop, prices of any size can go round it, and cancel at every agent.
        own = np.abs(self._links.total(middle[PRICES]))[self._links.entry]
        believable = np.maximum(_PASSED_ON * np.maximum(own, suggested[PRICES]), _LOOPED * prices)
        price_size = np.maximum(np.minimum(prices, believable), least_price)
        return np.array((value_size, price_size)), sure_spread, distance

    def forget(self) -> None:
        self._peak = np.zeros_like(self._peak)

    def snapshot(self) -> dict[str, Any]:
        return {"peak": self._peak}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._peak = snapshot["peak"]
