"""Tables of intervals: a row for each, and a column for each input that changes."""

import csv
import io
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from adjourn.errors import InputError, quoted
from adjourn.files import file_error, write_whole
from adjourn.series.cells import is_ambiguous
from adjourn.series.feed import TableFeed
from adjourn.series.header import COUNTERS, TIMES, Header, Layout, find_header, lay_out
from adjourn.series.labels import normalize
from adjourn.series.lines import Lines
from adjourn.series.names import Names
from adjourn.series.reader import Reader
from adjourn.series.rows import Row
from adjourn.sheets import as_text


@dataclass(frozen=True, slots=True)
class Series:
    columns: tuple[str, ...]
    """The inputs' names."""
    rows: tuple[Row, ...]


def open_feed(path: Path, inputs: Collection[str], *, follow: bool) -> TableFeed:
    """One agent's columns. Unless it is to `follow` the file, all of it is checked now."""
    names = Names(inputs)
    if follow:
        return TableFeed(path, names, None)
    return TableFeed(path, names, sum(1 for _ in _checked(*_open(path, names, whole=False))))


def read_series(path: Path, inputs: Collection[str] | None) -> Series:
    """A whole table, whose every column must be one of `inputs`, if those are known."""
    lines, header, layout = _open(path, Names(inputs), whole=True)
    return Series(tuple(layout.inputs.values()), tuple(_checked(lines, header, layout)))


def _open(path: Path, names: Names, *, whole: bool) -> tuple[Lines, Header, Layout]:
    lines = Lines(path, follow=False)
    if (header := find_header(lines, names)) is None:
        raise InputError(f"{path} has no header, such as time,area 1 load")
    return lines, header, lay_out(header, names, whole=whole)


def _checked(lines: Lines, header: Header, layout: Layout) -> Iterator[Row]:
    reader = Reader(lines, header, layout)
    while (row := reader.read()) is not None:
        if row.fault:
            raise InputError(row.fault)
        yield row
    if not reader.count:
        raise InputError(f"{header.path} has no rows under its header")


def write_own(series: Series, inputs: Collection[str], path: Path) -> None:
    """The table with only those columns that are among `inputs`."""
    columns = [name for name in series.columns if name in inputs]
    timed = all(row.label for row in series.rows)
    rows = (
        [_text(row.label) if timed else str(row.number)]
        + [_number(row.values[name]) if name in row.values else "" for name in columns]
        for row in series.rows
    )
    first = _free_heading(TIMES if timed else COUNTERS, inputs)
    write_whole(path, _new_file(_csv([[first, *map(_text, columns)]]) + _csv(rows)))


def append_row(
    path: Path, inputs: Collection[str], label: str, values: Mapping[str, float]
) -> None:
    """Add an interval in one write. A new table gets the columns of its first row.

    `inputs` are all that the table is read for, since they decide what each heading means.
    """
    if not (label := normalize(label)):
        raise InputError(f"{path}: a row needs a time")
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(f"{path}: {quoted(name)} cannot be {value}")
    try:
        if path.exists() and path.stat().st_size:
            data = _next_row(path, Names(inputs), label, values)
        else:
            header = [_free_heading(TIMES, inputs), *map(_text, values)]
            data = _new_file(_csv([header, [_text(label), *map(_number, values.values())]]))
        with path.open("ab") as file:
            file.write(data)
    except OSError as error:
        raise file_error(f"{path}: cannot be written", error) from None


def _next_row(path: Path, names: Names, label: str, values: Mapping[str, float]) -> bytes:
    """In the file's own order of columns, delimiter and encoding."""
    lines, header, layout = _open(path, names, whole=False)
    if len(layout.clock) != 1:
        raise InputError(f"{path}: rows can be added only to a table with one time column")
    cells = [""] * len(header.cells)
    cells[layout.clock[0]] = _text(label)
    places = {name: at for at, name in layout.inputs.items()}
    for name, value in values.items():
        if name not in places:
            raise InputError(f"{path} has no column {quoted(name)}")
        cells[places[name]] = _number(value).replace(".", "," if header.delimiter == ";" else ".")
    encoding = lines.encoding or "utf-8"
    with path.open("rb") as file:
        file.seek(-len("\n".encode(encoding)), os.SEEK_END)
        if file.read() not in ("\n".encode(encoding), "\r".encode(encoding)):
            raise InputError(f"{path}: the last line has no line end, and may be half written")
    return _csv([cells], header.delimiter).encode(encoding)


def _free_heading(choices: Iterable[str], inputs: Collection[str]) -> str:
    """A model may have a parameter called `time` or `row`."""
    names = Names(inputs)
    return next((heading for heading in choices if not names.declares(heading)), "")


def _text(text: str) -> str:
    """Neither a formula to a spreadsheet nor a comment to the reader."""
    return "'" + text if text.startswith(("#", "%", "`", '"')) else str(as_text(text))


def _number(value: float) -> str:
    text = repr(float(value))
    return text + "0" if is_ambiguous(text) else text


def _csv(rows: Iterable[Iterable[str]], delimiter: str = ",") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _new_file(text: str) -> bytes:
    """Excel reads UTF-8 only after a byte-order mark."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
