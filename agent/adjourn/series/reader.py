"""One pass over a table, from its header down."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from adjourn.errors import InputError, quoted
from adjourn.series import periods
from adjourn.series.cells import Numbers, is_ambiguous, split
from adjourn.series.header import Header, Layout
from adjourn.series.labels import is_time, normalize
from adjourn.series.lines import Line, Lines
from adjourn.series.names import is_grid_name
from adjourn.series.rows import Row

_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")


class Reader:
    def __init__(self, lines: Lines, header: Header, layout: Layout) -> None:
        self.count = 0
        self._lines, self._header, self._layout = lines, header, layout
        self._numbers = Numbers(header.delimiter)
        numbered = len(layout.clock) == len(periods.HEADINGS)
        self._periods = periods.Periods(header.path.name) if numbered else None
        self._switches = {
            name for name in layout.inputs.values() if is_grid_name(name) and "status" in name
        }
        self._unnamed = [
            at for at, cell in enumerate(header.cells) if not cell and at not in layout.clock
        ]
        self._values: dict[str, float] = {}
        self._spoiled: dict[str, str] = {}
        """For each input whose last cell was bad, why."""
        self._width = 0
        self._timed = False
        self._gap = 0
        self._searched: set[str] = set()

    def refresh(self) -> None:
        """The file has changed."""
        self._lines.refresh()
        self._searched.clear()

    def read(self) -> Row | None:
        """A bad row has a `fault`. InputError is for a file that cannot be read."""
        while (line := self._lines.read()) is not None:
            label = ""
            try:
                if not (cells := self._cells(line)):
                    continue
                self._check_shape(line, cells)
                label = self._label(line, cells)
            except InputError as error:
                fault = str(error)
                self._spoiled = dict.fromkeys(self._layout.inputs.values(), fault)
            else:
                fault = self._set_values(line, cells)
            self.count += 1
            self._gap = 0
            return Row(self.count, label, dict(self._values), fault)
        return None

    def _cells(self, line: Line) -> list[str]:
        """Empty, if the line is no interval."""
        header = self._header
        try:
            cells = split(line.text, header.delimiter)
        except InputError as error:
            raise InputError(f"{header.place(line.number)}: {error}") from None
        if not any(cells):
            if not self._layout.clock and self.count and len(cells) == len(header.cells):
                self._gap = line.number
            return []
        cells += [""] * (len(header.cells) - len(cells))
        return [] if cells == header.cells else cells

    def _check_shape(self, line: Line, cells: Sequence[str]) -> None:
        header = self._header
        for at in (*self._unnamed, *range(len(header.cells), len(cells))):
            if cells[at]:
                raise InputError(
                    f"{header.place(line.number, at)}: {quoted(cells[at])} is under no heading"
                )
        self._width = self._width or len(cells)
        if len(cells) > self._width and re.search(r",[+-]?\d+,\d", "," + line.text):
            raise InputError(
                f"{header.place(line.number)}: more cells than in the rows above; "
                "a number with a comma in it needs quotes"
            )
        if len(header.cells) > 1 and not any(cells[1:]) and re.search(r"[;\t|]|\d,\d", cells[0]):
            raise InputError(
                f"{header.place(line.number)}: "
                f"the cells are not parted by {header.delimiter!r}, as the header's are"
            )

    def _label(self, line: Line, cells: Sequence[str]) -> str:
        clock = self._layout.clock
        if self._gap:
            raise InputError(
                f"{self._header.place(self._gap)}: "
                "an empty row may or may not be an interval: delete it, or add a time column"
            )
        if not clock:
            return ""
        parts = [cells[at] for at in clock]
        try:
            return self._period(self._periods, parts) if self._periods else self._time(parts)
        except InputError as error:
            raise InputError(f"{self._header.place(line.number, clock[-1])}: {error}") from None

    def _time(self, parts: Sequence[str]) -> str:
        label = normalize(" ".join(parts))
        if not label or not all(parts):
            raise InputError("the time is missing")
        # A sum or a note under the table must not become one more interval.
        if label.lower().rstrip(":") in _SUMMARIES or (self._timed and not is_time(label)):
            raise InputError(f"{quoted(label)} is not a time")
        self._timed = self._timed or (not self.count and is_time(label))
        return label

    def _period(self, days: periods.Periods, parts: Sequence[str]) -> str:
        days.learn(parts)
        for cells in self._search("periods", lambda: days.per_day is None):
            days.learn([cells[at] for at in self._layout.clock])
        return days.label(parts)

    def _set_values(self, line: Line, cells: Sequence[str]) -> str:
        """Returns the row's fault."""
        fault, numbers = "", self._numbers
        if not numbers.marks and any(is_ambiguous(cells[at]) for at in self._layout.inputs):
            self._find_decimal_mark(cells)
        for at, name in self._layout.inputs.items():
            if not cells[at]:
                continue
            try:
                value = numbers.read(cells[at])
                if name in self._switches and value not in (0, 1):
                    raise InputError(f"a status is 0 or 1, not {quoted(cells[at])}")
            except InputError as error:
                self._spoiled[name] = f"{self._header.place(line.number, at)}: {error}"
                fault = fault or self._spoiled[name]
            else:
                self._values[name] = value
                self._spoiled.pop(name, None)
        if self._spoiled and not fault:
            name, cause = next(iter(self._spoiled.items()))
            return f"{cause}; line {line.number} has not set {quoted(name)} again"
        return fault

    def _find_decimal_mark(self, cells: Sequence[str]) -> None:
        for at in self._layout.inputs:
            self._numbers.learn(cells[at])
        for later in self._search("mark", lambda: not self._numbers.marks):
            for at in self._layout.inputs:
                self._numbers.learn(later[at])

    def _search(self, question: str, undecided: Callable[[], bool]) -> Iterator[list[str]]:
        """The rows below, for as long as they are needed, once for each question."""
        if question in self._searched or not undecided():
            return
        ahead, header = copy.copy(self._lines), self._header
        with suppress(InputError):
            while undecided() and (line := ahead.read()) is not None:
                with suppress(InputError):
                    yield split(line.text, header.delimiter) + [""] * len(header.cells)
        self._searched.add(question)
