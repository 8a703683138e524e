"""The times of RTS-GMLC's tables, which number a day's periods and do not say how long one is."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from adjourn.errors import InputError, quoted
from adjourn.series.labels import written
from adjourn.sheets import whole_number

HEADINGS = ("year", "month", "day", "period")
_HOURS, _FIVE_MINUTES = 24, 288
_NAMED = {"DAY_AHEAD": _HOURS, "REAL_TIME": _FIVE_MINUTES}


class Periods:
    """A day that ends shows how many periods it has. Until then, one past 24 shows five minutes."""

    def __init__(self, file_name: str) -> None:
        self.per_day: int | None = None
        self._named = next((it for name, it in _NAMED.items() if name in file_name.upper()), None)
        self._highest = 0
        self._last: tuple[datetime, int] | None = None

    def learn(self, cells: Sequence[str]) -> None:
        """Takes rows in their order, and may be given the same ones again."""
        try:
            day, period = _parse(cells)
        except InputError:
            return
        if self._last and period == 1 and day - self._last[0] == timedelta(days=1):
            count = self._last[1]
            if count == self._highest and count in (_HOURS, 48, 96, _FIVE_MINUTES):
                self.per_day = self.per_day or count
        self._last, self._highest = (day, period), max(self._highest, period)

    def label(self, cells: Sequence[str]) -> str:
        """Raises InputError."""
        day, period = _parse(cells)
        per_day = self.per_day or (_FIVE_MINUTES if self._highest > _HOURS else self._named)
        if per_day is None and period > 1:
            return f"{day.date()} period {period}"
        if period > (per_day := per_day or _HOURS):
            raise InputError(f"period {period}, where a day has had {per_day}")
        return written(day + timedelta(days=1) * (period - 1) / per_day)


def _parse(cells: Sequence[str]) -> tuple[datetime, int]:
    year, month, day, period = (whole_number(cell) or 0 for cell in cells)
    try:
        if 1 <= period <= _FIVE_MINUTES:
            return datetime(year, month, day), period
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(','.join(cells))} is not a year, month, day and period")
