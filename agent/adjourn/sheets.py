"""Text files and CSV tables, as editors and spreadsheets save them and as people type them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from adjourn.errors import InputError

MAX_TABLE_BYTES = 16 << 20
MAX_TABLE_ROWS = 1_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Windows and classic Mac line ends, and what pasting from a PDF or a web page leaves behind.
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\ufeff": "",
    "\u200b": "",
    "\xa0": " ",
    "\u202f": " ",
    "\u2212": "-",
}
_DELIMITERS = "\t;|,"
_FORMULA_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,6}[!?])")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,.' ][0-9]{3})+")
_DECIMAL = re.compile(r"\+?[0-9]+(?:[.,][0-9]*)?(?:[eE]\+?[0-9]+)?")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB")
    return data


def decode(data: bytes) -> str:
    """Text with `\\n` line ends, from any Unicode encoding or 8-bit code page.

    A code page cannot be told from another, and need not be: all that has a meaning in our
    input files is ASCII.
    """
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text.rstrip("\x1a")


def quoted(text: str) -> str:
    """A user's text for a message: short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: Sequence[object]) -> str:
    """The first few items, for a message."""
    shown = ", ".join(str(item) for item in items[:8])
    return shown if len(items) <= 8 else f"{shown} and {len(items) - 8} more"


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
    rows = list(_rows(path))
    starts = (next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    if indent := min(starts, default=0):
        rows = [Row(path, row.line, row.cells[indent:]) for row in rows]
    for start, row in enumerate(rows):
        if places := _find_headings(row.cells, columns):
            below = [other for other in rows[start + 1 :] if other.cells != row.cells]
            return _select(below, places, width=None)
        if not _is_comment(row.cells[0]) and is_data(row.cells):
            return _select(rows[start:], range(len(columns)), width=len(columns))
    raise InputError(f"{path} has no rows of the form {columns[0][0]},{columns[1][0]}")


def _rows(path: Path) -> Iterator[Row]:
    """The rows that hold anything, trimmed."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet workbook: save the sheet as CSV")
    text = unicodedata.normalize("NFKC", decode(data))  # full-width digits, letters and commas
    if text.count("\n") > MAX_TABLE_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_TABLE_ROWS:,} lines")
    # A comment is dropped here if a quote in it could swallow the lines below.
    text = re.sub(r'(?m)^[ \t]*+[#%][^\n"]*+".*', "", text)
    lines = [line.strip() for line in text.split("\n") if not _is_comment(line.lstrip())]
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
        kept, *comment = re.split(r"\s[#%]", f" {cell}" if cells else cell.lstrip(), maxsplit=1)
        # Spreadsheets mark text as 'text or ="text".
        cells.append(kept.strip().rstrip(";,").removeprefix('="').strip("'\" "))
        if comment:
            break
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == 1:  # typed with spaces, or with another mark than the other rows
        cells = re.findall(r"""[^\s,;"']+""", re.sub(r"^([#%]+) +", r"\1", cells[0]))
    return tuple(cells)


def _is_comment(cell: str) -> bool:
    return cell.startswith(("#", "%", "```")) and not _FORMULA_ERROR.match(cell)


def _find_headings(cells: Sequence[str], columns: Sequence[Sequence[str]]) -> list[int | None]:
    """Where each column stands, or nothing if this row is no header."""
    words = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
    if _is_comment(cells[0]) and len(cells) > len(columns):  # prose that has the words in it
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
        if _is_comment(row.cells[0]):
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
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    if keys:
        writer.writerow(_as_text(key) for key in keys)
    writer.writerows([_as_text(row.get(key)) for key in keys] for row in rows)
    text = buffer.getvalue()
    try:
        # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
        path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
