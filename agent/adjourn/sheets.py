"""CSV tables, as spreadsheets save them and as people type them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from adjourn.errors import InputError
from adjourn.files import MAX_TEXT_BYTES, decode, file_error, read_bytes, write_whole

_MAX_ROWS = 1_000_000

_DELIMITERS = "\t;|,"
_FORMULA_ERROR = re.compile(r"#(?:N/[ADB]|NV\b|[A-Z/0]{3,6}[!?])")
# "Unit #2" is a name, and a formula's error must not pass for an empty cell.
_COMMENT = re.compile(rf"\s(?!#[0-9]|{_FORMULA_ERROR.pattern})[#%]")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,.' ][0-9]{3})+")
_DECIMAL = re.compile(r"\+?[0-9]+(?:[.,][0-9]*)?(?:[eE]\+?[0-9]+)?")


def whole_number(cell: str) -> int | None:
    """The number in `1001`, `1,001`, `1001.0` or `1.001e+03`; None if it is not a whole one."""
    if _GROUPED.fullmatch(cell):
        cell = re.sub(r"\D", "", cell)
    if not _DECIMAL.fullmatch(cell):
        return None
    number = float(cell.replace(",", "."))
    return int(number) if number.is_integer() and number < 2**53 else None


@dataclass(frozen=True, slots=True)
class Row:
    path: Path
    line: int
    cells: tuple[str, ...]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")


def read_table(
    path: Path, columns: Sequence[Sequence[str]], is_data: Callable[[Sequence[str]], bool]
) -> list[Row]:
    """The data rows, each with one cell for each of `columns`, empty where the file has none.

    A column is given as its possible headings, best first. A header that names the first two
    columns may order them freely among others. Without one they count from the left. Whatever
    stands above the header, or above the first row that `is_data`, is taken for a title.
    """
    rows = read_rows(path)
    for start, row in enumerate(rows):
        if places := _find_headings(row.cells, columns):
            below = [other for other in rows[start + 1 :] if other.cells != row.cells]
            return _select(below, places, width=None)
        if not is_comment(row.cells[0]) and is_data(row.cells):
            return _select(rows[start:], range(len(columns)), width=len(columns))
    raise InputError(f"{path} has no rows of the form {columns[0][0]},{columns[1][0]}")


def read_rows(path: Path) -> list[Row]:
    """All that hold anything, without an empty margin on the left."""
    rows = list(_rows(path))
    starts = (next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    indent = min(starts, default=0)
    return [Row(path, row.line, row.cells[indent:]) for row in rows] if indent else rows


def refuse_workbook(path: Path, head: bytes) -> None:
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet workbook: save the sheet as CSV")


def _rows(path: Path) -> Iterator[Row]:
    """The rows that hold anything, trimmed."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    refuse_workbook(path, data)
    text = unicodedata.normalize("NFKC", decode(data))  # full-width digits, letters and commas
    if text.count("\n") > _MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {_MAX_ROWS:,} lines")
    # A comment is dropped here if a quote in it could swallow the lines below.
    text = re.sub(r'(?m)^[ \t]*+[#%][^\n"]*+".*', "", text)
    lines = [line.strip() for line in text.split("\n") if not is_comment(line.lstrip())]
    # A mark that only ends lines, as in "1 2;", does not part the cells.
    delimiter = max(
        _DELIMITERS, key=lambda mark: sum(mark in line.rstrip(_DELIMITERS) for line in lines)
    )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if cells := _trim(record):
                yield Row(path, line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not a CSV table ({error})") from None


def _trim(record: list[str]) -> tuple[str, ...]:
    cells: list[str] = []
    for cell in record:
        kept, *comment = _COMMENT.split(f" {cell}" if cells else cell.lstrip(), maxsplit=1)
        # Spreadsheets mark text as 'text or ="text".
        cells.append(kept.strip().rstrip(";,").removeprefix('="').strip("'\" "))
        if comment:
            break
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == 1:  # typed with spaces, or with another mark than the other rows
        cells = re.findall(r"""[^\s,;"']+""", re.sub(r"^([#%]+) +", r"\1", cells[0]))
    return tuple(cells)


def is_comment(cell: str) -> bool:
    return cell.startswith(("#", "%", "```")) and not _FORMULA_ERROR.match(cell)


def _find_headings(cells: Sequence[str], columns: Sequence[Sequence[str]]) -> list[int | None]:
    """Where each column stands, or nothing if this row is no header."""
    words = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
    if is_comment(cells[0]) and len(cells) > len(columns):  # prose that has the words in it
        return []
    words = [re.sub(r"(?<=.)(?:id|i|no|nr|num|number)$", "", word) for word in words]
    places = [
        next((words.index(heading) for heading in headings if heading in words), None)
        for headings in columns
    ]
    return [] if None in places[:2] else places


def _select(rows: Sequence[Row], places: Sequence[int | None], width: int | None) -> list[Row]:
    selected = []
    for row in rows:
        if is_comment(row.cells[0]):
            continue
        if width is not None and len(row.cells) > width:
            raise row.error(
                f"{len(row.cells)} columns, where at most {width} are expected; "
                "with more, add a header that names them"
            )
        cells = ("" if at is None or at >= len(row.cells) else row.cells[at] for at in places)
        selected.append(Row(row.path, row.line, tuple(cells)))
    return selected


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write CSV with a column for each key, such that no spreadsheet takes text for a formula."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    text = _as_csv([keys, *([row.get(key) for key in keys] for row in rows)] if keys else [])
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    write_whole(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def append_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """The same care, for a table that is too long to hold. Its first row is the header."""
    text = _as_csv(rows)
    try:
        with path.open("a+b") as file:
            file.seek(0)
            if text.isascii() or file.read(len(codecs.BOM_UTF8)) == codecs.BOM_UTF8:
                file.write(text.encode())
                return
    except OSError as error:
        raise file_error(f"{path}: cannot be written", error) from None
    write_whole(path, codecs.BOM_UTF8 + read_bytes(path) + text.encode())


def _as_csv(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(as_text, row) for row in rows)
    return buffer.getvalue()


def as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
