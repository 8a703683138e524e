"""An interval's time as text, and whether two owners mean the same one."""

import re
import zlib
from contextlib import suppress
from datetime import date, datetime, time, timedelta

MAX_LABEL = 80

_CLOCK = re.compile(
    r"(?:^|[ T_]|, )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]\.?m\.?)?"
    r" ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
_PERIOD = re.compile(r"(\d{4}-\d\d-\d\d) period (\d\d?)", re.ASCII)
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?", re.ASCII)
_DAY_ZERO = datetime(1899, 12, 30)
_DATES = [
    f"{start} {year}"
    for start in ("%m %d", "%d %m", "%d %b", "%b %d", "%d %B", "%B %d")
    for year in ("%Y", "%y")
] + ["%Y %m %d", "%Y%m%d"]

_Moment = tuple[date | None, time]


def normalize(text: str) -> str:
    """`YYYY-MM-DD HH:MM[:SS]` where the year comes first. Other text stays, short and printable."""
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text)
    text = " ".join(text.split()).lstrip("' ")
    if len(text) > MAX_LABEL:
        # The sum keeps labels apart that differ only further on.
        return f"{text[: MAX_LABEL - 11]}...{zlib.crc32(text.encode()):08x}"
    with suppress(ValueError):
        rest, clock = _split(text)
        if match := _YEAR_FIRST.fullmatch(rest):
            day = date(*map(int, match.groups()))
            return day.isoformat() if clock is None else written(datetime.combine(day, clock))
    return text


def written(moment: datetime) -> str:
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


def is_time(label: str) -> bool:
    """Whether it has a clock time or a date, in digits."""
    return bool(re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d", label))


def same_time(first: str, second: str) -> bool:
    """Whether the labels may be one time, as two spreadsheets write it. No label fits any."""
    if not first or not second or first.casefold() == second.casefold():
        return True
    with suppress(ValueError):
        if float(first.replace(",", ".")) == float(second.replace(",", ".")):
            return True
    if max(len(first), len(second)) > MAX_LABEL or all(map(_PERIOD.fullmatch, (first, second))):
        return False
    return any(_coincide(one, other) for one in _moments(first) for other in _moments(second))


def _coincide(one: _Moment, other: _Moment) -> bool:
    (day, clock), (other_day, other_clock) = one, other
    if not (clock.tzinfo and other_clock.tzinfo):
        clock, other_clock = clock.replace(tzinfo=None), other_clock.replace(tzinfo=None)
    if day is None or other_day is None:
        return clock == other_clock
    return datetime.combine(day, clock) == datetime.combine(other_day, other_clock)


def _moments(label: str) -> list[_Moment]:
    """All that a label may mean."""
    try:
        if match := _PERIOD.fullmatch(label):
            start, past = datetime.fromisoformat(match[1]), int(match[2]) - 1
            found = [start + timedelta(minutes=past * length) for length in (5, 60)]
            return [(it.date(), it.time()) for it in found]
        if _SERIAL.fullmatch(label):  # a spreadsheet's count of days, shown as a number
            minutes = round(float(label.replace(",", ".")) * 1440)
            moment = _DAY_ZERO + timedelta(minutes=minutes)
            return [(moment.date(), moment.time())]
        rest, clock = _split(label)
    except (ValueError, OverflowError):
        return []
    if not rest:
        return [] if clock is None else [(None, clock)]
    # A spreadsheet leaves midnight out.
    return [(day, time() if clock is None else clock) for day in _days(rest)]


def _days(text: str) -> set[date]:
    text = " ".join(re.split(r"[-/., ]+", text)).strip()
    days = set()
    for form in _DATES:
        if " " in form or len(text) == 8:
            with suppress(ValueError):
                days.add(datetime.strptime(text, form).date())
    return days


def _split(text: str) -> tuple[str, time | None]:
    """What stands before the clock time, and that time. Raises ValueError."""
    if not (match := _CLOCK.search(text)):
        return text, None
    hours, minutes, seconds, fraction, half, zone = match.groups("")
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + 12 * half.lower().startswith("p")
    zone = "Z" if zone.isalpha() else zone
    clock = f"{hour:02}:{minutes}:{seconds or '00'}.{fraction or '0'}{zone}"
    return text[: match.start()].strip(), time.fromisoformat(clock)
