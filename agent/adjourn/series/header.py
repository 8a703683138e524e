"""Finding a table's header, and what each of its columns is for."""

import copy
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from adjourn.errors import InputError, quoted
from adjourn.series import periods
from adjourn.series.cells import readings, split
from adjourn.series.lines import Line, Lines
from adjourn.series.names import Names, canonical, is_grid_name

TIMES = ("time", "timestamp", "datetime", "label", "date", "interval", "period", "hour", "step")
COUNTERS = ("row", "index", "unnamed0")
_CLOCKS = [periods.HEADINGS, ("date", "time"), ("date", "hour"), *((name,) for name in TIMES)]
_REMARKS = (*COUNTERS, "#", "note", "notes", "comment", "comments", "remarks")
_MAX_TITLE_LINES = 30


@dataclass(frozen=True, slots=True)
class Header:
    path: Path
    line: int
    delimiter: str
    cells: Sequence[str]

    def place(self, line: int, at: int | None = None) -> str:
        if at is None:
            return f"{self.path}, line {line}"
        heading = f" ({quoted(self.cells[at])})" if at < len(self.cells) and self.cells[at] else ""
        return f"{self.path}, line {line}, column {at + 1}{heading}"


@dataclass(frozen=True, slots=True)
class Layout:
    clock: Sequence[int]
    """The columns that make up the label."""
    inputs: Mapping[int, str]
    ignored: tuple[str, ...]
    """Other agents' inputs."""


def find_header(lines: Lines, names: Names) -> Header | None:
    """Move past the header, and any title above it. None if the file has not got so far."""
    ahead, declared = copy.copy(lines), None
    found: Header | None = None
    above: Header | None = None
    first_numbers = 0
    for _ in range(_MAX_TITLE_LINES):
        if (line := ahead.read()) is None:
            break
        if match := re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', line.text.strip(" "), re.IGNORECASE):
            declared = match[1]
            continue
        this = _as_header(lines.path, line, declared)
        if any(_word(it) in (*TIMES, "row") or _is_input(it, names) for it in this.cells):
            found = this
            break
        if any(map(readings, this.cells)):
            # Of names that are not known, the line above the first numbers is the header.
            found, first_numbers = found or above, first_numbers or line.number
        elif any(this.cells):
            above = this
    if found is None and first_numbers:
        raise InputError(
            f"{lines.path}, line {first_numbers}: "
            "there is no header above the numbers, such as time,area 1 load"
        )
    while found and (line := lines.read()) and line.number < found.line:
        pass
    return found


def _is_input(heading: str, names: Names) -> bool:
    return is_grid_name(canonical(heading)) or names.declares(heading)


def _as_header(path: Path, line: Line, declared: str | None) -> Header:
    bare = re.sub(r'"[^"]*"', "", line.text).strip()
    delimiter = declared or next((mark for mark in "\t;|" if mark in bare), ",")
    cells: list[str] = []
    with suppress(InputError):
        for cell in split(line.text, delimiter):
            if cells and re.search(r"\[[\d, ]+$", cells[-1]):  # name[1,2], typed without quotes
                cells[-1] += "," + cell
            else:
                cells.append(cell)
    return Header(path, line.number, delimiter, cells)


def lay_out(header: Header, names: Names, *, whole: bool) -> Layout:
    """A `whole` table may have no column but those of `names`. Raises InputError."""
    cells = header.cells
    words = ["" if names.declares(cell) else _word(cell) for cell in cells]
    headings = next((it for it in _CLOCKS if set(it) <= set(words)), ())
    clock = [words.index(heading) for heading in headings]
    if not clock and not cells[0]:  # an index, as pandas writes it
        clock = [0]
    inputs: dict[str, int] = {}
    foreign: dict[str, int] = {}
    for at, cell in enumerate(cells):
        if not cell or at in clock or words[at] in _REMARKS:
            continue
        if headings == periods.HEADINGS and cell.isdecimal():
            cell = f"area {cell} load"
        if (name := names.find(cell)) is None:
            foreign[cell] = at
        elif inputs.setdefault(name, at) != at:
            raise InputError(
                f"{header.place(header.line, at)}: column {inputs[name] + 1} is {quoted(name)} too"
            )
    if slip := next(iter(foreign), None) if whole else names.first_slip(foreign, inputs):
        raise InputError(f"{header.place(header.line, foreign[slip])}: {names.objection(slip)}")
    return Layout(clock, {at: name for name, at in inputs.items()}, tuple(map(canonical, foreign)))


def _word(heading: str) -> str:
    return re.sub(r"[^\w#]|_", "", canonical(heading).lower())
