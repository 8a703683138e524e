"""A day's load for the demo, from a formula."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta

from adjourn.series.labels import written
from adjourn.series.rows import Row
from adjourn.series.table import Series

_START = datetime(2030, 7, 1, 6, 0)
_STEP = timedelta(minutes=5)
_LOWEST, _HIGHEST = 0.75, 1.0
_GOLDEN = (math.sqrt(5) - 1) / 2


def demo_series(peaks_mw: Mapping[str, float], intervals: int) -> Series:
    """Five-minute steps from the morning's rise on.

    `peaks_mw` has the case's load of each area, by the name of its input.
    """
    rows = []
    for step in range(intervals):
        hour = _START.hour + step * (_STEP / timedelta(hours=1))
        values = {
            name: round(peak_mw * _share(hour, position), 4)
            for position, (name, peak_mw) in enumerate(peaks_mw.items())
        }
        rows.append(Row(step + 1, written(_START + step * _STEP), values))
    return Series(tuple(peaks_mw), tuple(rows))


def _share(hour: float, position: int) -> float:
    """Low at night, level about noon and highest in the early evening, with a slight ripple."""
    own = position * _GOLDEN % 1  # spreads any number of areas evenly over 0 to 1
    turn = 2 * math.pi * (hour + own - 0.5) / 24
    day = 0.59 - 0.42 * math.cos(turn - 1.05) - 0.14 * math.cos(2 * turn - 1.6)
    ripple = 0.015 * math.sin((11 + position % 5) * turn + 2 * math.pi * own)
    return _LOWEST + (_HIGHEST - _LOWEST) * (day + ripple)
