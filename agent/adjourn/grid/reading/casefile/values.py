"""What a case file's variables can hold, and the limits on reading one."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adjourn.errors import InputError

# The 78,484-bus PGLib case has 26 MiB, 220,000 rows and 1.7 million numbers in its largest table.
MAX_FILE_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 256 << 20
_MAX_MATRIX_NUMBERS = 10_000_000
MAX_TOTAL_NUMBERS = 50_000_000
MAX_ITEMS = 1_000_000
MAX_TERMS = 100_000
_MAX_NESTING = 32

Numbers = NDArray[np.float64]


class CaseError(InputError):
    """A fault in a case file, to which the file's name is added on the way up."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@contextmanager
def faults_in(place: object) -> Iterator[None]:
    """Turns a CaseError into an InputError that names the place, and any line."""
    try:
        yield
    except CaseError as error:
        line = f", line {error.line}" if error.line else ""
        raise InputError(f"{place}{line}: {error}") from error.__cause__


@dataclass(slots=True)
class Matrix:
    numbers: Numbers
    """Always two-dimensional."""
    lines: NDArray[np.int64] | None = None
    """The line on which each row was written."""
    logical: bool = False
    """True for the result of a comparison, which indexes as a mask."""


@dataclass(frozen=True, slots=True)
class Opaque:
    """A value that no power-flow table can be, such as a cell array. It can only be stored."""

    kind: str
    empty: bool = False
    cells: tuple[tuple["Value", ...], ...] = ()
    """The rows of a cell array, or of a matrix of characters."""


@dataclass(slots=True)
class Struct:
    fields: dict[str, "Value"] = field(default_factory=dict)
    _spelling: dict[str, str] = field(default_factory=dict)

    def spelled(self, name: str) -> str:
        """The field of this name, else the first that differs only in letter case."""
        return name if name in self.fields else self._spelling.get(name.lower(), name)

    def get(self, name: str) -> "Value | None":
        return self.fields.get(self.spelled(name))

    def set(self, name: str, value: "Value") -> None:
        self.fields[name] = value
        self._spelling.setdefault(name.lower(), name)


Value = Matrix | Struct | Opaque | str


def scalar(number: float) -> Matrix:
    return Matrix(np.array([[number]], np.float64))


def cell_array(rows: Iterable[Iterable[Value]]) -> Opaque:
    cells = tuple(filter(None, map(tuple, rows)))
    return Opaque("a cell array", not cells, cells)


def is_empty(value: Value | None) -> bool:
    if isinstance(value, Matrix):
        return value.numbers.size == 0
    if isinstance(value, Struct):
        return all(map(is_empty, value.fields.values()))
    return value.empty if isinstance(value, Opaque) else not value


def describe(value: Value) -> str:
    match value:
        case Matrix():
            return "a {} by {} matrix".format(*value.numbers.shape)
        case Opaque():
            return value.kind
        case Struct():
            return "a struct"
        case str():
            return "text"


def numbers_of(value: Value) -> Numbers:
    if not isinstance(value, Matrix):
        raise CaseError(f"expected numbers, not {describe(value)}")
    return value.numbers


def number_of(value: Value) -> float:
    if numbers_of(value).size != 1:
        raise CaseError(f"expected one number, not {describe(value)}")
    return float(numbers_of(value)[0, 0])


def check_nesting(depth: int) -> None:
    if depth > _MAX_NESTING:
        raise CaseError(f"nested deeper than the limit of {_MAX_NESTING} levels")


class Budget:
    """Counts work before it is done, so that no file takes long or fills the memory."""

    def __init__(self) -> None:
        self._items = 0
        self._terms = 0
        self._numbers = 0.0

    def spend_item(self, count: int = 1) -> None:
        """For a word, a symbol, a field or a whole row of plain numbers."""
        self._items += count
        if self._items > MAX_ITEMS:
            raise CaseError(f"more than the limit of {MAX_ITEMS:,} rows, words and symbols")

    def spend_term(self) -> None:
        """For a number or name in an expression, which costs as much as many plain numbers."""
        self._terms += 1
        if self._terms > MAX_TERMS:
            raise CaseError(f"more than the limit of {MAX_TERMS:,} terms in expressions")

    def spend_numbers(self, count: float) -> None:
        self._numbers += count
        if self._numbers > MAX_TOTAL_NUMBERS:
            raise CaseError(f"more than the limit of {MAX_TOTAL_NUMBERS:,} numbers to compute")

    def spend_matrix(self, rows: float, columns: float) -> None:
        # A matrix with no columns still has a line number for each row.
        size = max(rows, 1) * max(columns, 1)
        check_size(size)
        self.spend_numbers(size)


def check_size(numbers: float) -> None:
    if not numbers <= _MAX_MATRIX_NUMBERS:
        raise CaseError(f"a matrix larger than the limit of {_MAX_MATRIX_NUMBERS:,} numbers")
