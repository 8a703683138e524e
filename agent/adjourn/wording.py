"""Numbers as people read them, alike at the terminal and on a page."""

import math
from collections.abc import Iterable
from itertools import groupby

_COST_DIGITS = 5
_MOST_DECIMALS = 9
_MOST_SPANS = 6


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float, *, size: float, digits: int, decimals: int) -> str:
    """With at least `decimals`, and with more if a number of that `size` would lack `digits`."""
    if size and math.isfinite(size):
        decimals = max(decimals, digits - 1 - math.floor(math.log10(abs(size))))
    return f"{value:z,.{decimals}f}" if decimals <= _MOST_DECIMALS else f"{value:z.{digits}g}"


def amount(cost: float, *, grid: bool) -> str:
    """An objective. A grid's may be a feeder's cents as well as a country's millions."""
    if not grid:
        return f"{cost:.8g}"
    return f"{figure(cost, size=cost, digits=_COST_DIGITS, decimals=2)} $/h"


def margin(cost: float, *, grid: bool) -> str:
    """An estimate of an objective's error."""
    return f"about {cost:.2g}{' $/h' if grid else ''}"


def spans(numbers: Iterable[int]) -> str:
    """Ascending numbers as `3, 7-9, 12`, and only the first few of many."""
    groups = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in group] for _, group in groups]
    named = (f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs[:_MOST_SPANS])
    more = sum(map(len, runs[_MOST_SPANS:]))
    return ", ".join(named) + (f" and {more:,} more" if more else "")
