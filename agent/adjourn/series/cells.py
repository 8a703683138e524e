"""A line's cells, and the numbers in them, in whichever country's way they are written."""

import csv
import math
import re
import unicodedata

from adjourn.errors import InputError, quoted

_TRUE = ("true", "yes", "on", "wahr", "vrai", "verdadero", "vero", "waar")
_FALSE = ("false", "no", "off", "falsch", "faux", "falso", "onwaar")
_TRUTH = dict.fromkeys(_TRUE, 1.0) | dict.fromkeys(_FALSE, 0.0)

_OTHER = {".": ",", ",": "."}
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' \u2019])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?(?<=[0-9{mark}])(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in _OTHER.items()
}


def split(text: str, delimiter: str) -> list[str]:
    """Raises InputError."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)  # full-width digits, letters and commas
    if '"' not in text:
        return [_trim(cell) for cell in text.split(delimiter)]
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text)
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError("a quotation mark is out of place, or not closed") from None
    return [_trim(cell) for cell in cells]


def _trim(cell: str) -> str:
    """Spreadsheets mark text as 'text or ="text"."""
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return cell.strip("' ") if cell.startswith("'") else cell


def readings(cell: str) -> dict[str, float]:
    """The cell's number, under each decimal mark with which it is one."""
    found = {}
    for mark, pattern in _WRITTEN_WITH.items():
        if match := pattern.fullmatch(cell):
            plain = cell.replace(match[1], "") if match[1] else cell
            if re.match(r"[+-]?[.,]?[0-9]", plain):
                found[mark] = float(plain.replace(mark, "."))
    return found


def is_ambiguous(cell: str) -> bool:
    """As `1,234` and `1.234` are."""
    return len(set(readings(cell).values())) > 1


class Numbers:
    """Reads `1,234` by the decimal mark that the table's other numbers show."""

    def __init__(self, delimiter: str) -> None:
        self.marks: set[str] = set()
        self._usual = {",": ".", ";": ","}.get(delimiter)

    def learn(self, cell: str) -> dict[str, float]:
        if len(found := readings(cell)) == 1:
            self.marks.update(found)
        return found

    def read(self, cell: str) -> float:
        """Raises InputError."""
        if not (found := self.learn(cell)):
            if cell.lower() in _TRUTH:
                return _TRUTH[cell.lower()]
            raise InputError(f"{quoted(cell)} is not a number")
        value, *other = set(found.values())
        if other:
            value = found[self._decimal_mark(cell)]
        if not math.isfinite(value):
            raise InputError(f"{quoted(cell)} is too large")
        return value

    def _decimal_mark(self, cell: str) -> str:
        if len(self.marks) == 1:
            return next(iter(self.marks))
        if not self.marks and self._usual and self._usual in cell:
            return self._usual
        raise InputError(
            f"{quoted(cell)} may have a decimal mark or a thousands separator: "
            f"write {cell}0 or {re.sub('[.,]', '', cell)}"
        )
