"""What each gap is measured against. Every way of finding a size errs toward small."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adjourn.admm.links import PRICES, VALUES, Pair
from adjourn.admm.scales import Scales
from adjourn.problems.base import Vector

# A size that tends to zero cannot be the measure of its own error. It counts for at least this
# share of the agent's other sizes, and this share of what the data suggest.
_SHARE_OF_OTHERS, _SHARE_OF_DATA = 0.5, 1e-4
# Data that suggest more than this many times their own least number may be mere loose limits.
_TRUSTED = 1e3
_TINY = 1e-150


class Sizes:
    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        self._peak = np.zeros_like(scales.center)
        """How far the values have ranged, which stands in where no data suggest a spread."""

    def measure(self, middle: Pair, gaps: Pair) -> tuple[Pair, Vector]:
        """The sizes of values and of prices, and the range of the values."""
        scales, (values, prices) = self._scales, np.abs(middle)
        spread = scales.least[VALUES]
        if scales.lacking:
            reached = np.abs(middle[VALUES] - scales.center) + np.abs(gaps[VALUES])
            self._peak = np.maximum(self._peak, reached + _TINY)
            spread = np.where(np.isnan(spread), self._peak, spread)
        suggested = spread, np.fmin(scales.least[PRICES], scales.typical[PRICES])
        sure_spread, sure_price = np.fmin(suggested, _TRUSTED * scales.finest)
        # Loose limits inflate a spread, and an offset a value, but seldom these and both centers.
        distance = np.fmin(np.fmin(*np.abs(middle[VALUES] - scales.centers)), values)
        reach = distance / spread
        least = max(_SHARE_OF_OTHERS * min(reach.max(initial=0.0), 1.0), _SHARE_OF_DATA)
        # Entries that are correlated range far beyond what the data of each one suggest.
        value_size = np.maximum(spread * np.minimum(reach, np.sqrt(reach)), least * sure_spread)
        stake = _SHARE_OF_OTHERS * (prices * np.minimum(value_size, spread)).max(initial=0.0)
        least_price = np.maximum(stake / np.maximum(spread, distance), _SHARE_OF_DATA * sure_price)
        price_size, range_ = np.maximum(prices, least_price), np.maximum(sure_spread, distance)
        return np.array((value_size, price_size)), range_

    def forget(self) -> None:
        self._peak = np.zeros_like(self._peak)

    def snapshot(self) -> dict[str, Any]:
        return {"peak": self._peak}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._peak = snapshot["peak"]
