"""Building matrices, and reading and changing parts of them, by MATLAB's rules."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from adjourn.grid.reading.casefile.values import (
    Budget,
    CaseError,
    Matrix,
    Numbers,
    Value,
    check_size,
    describe,
    numbers_of,
)

Subscript = Value | None
"""None is the bare colon: everything."""
_Places = NDArray[np.int64]


class MatrixBuilder:
    """Collects the rows between `[` and `]`."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._numbers = array("d")
        self._lines = array("q")
        self._width = 0
        self._logical = True

    def add_plain(self, row: list[float], line: int) -> None:
        self._make_room(1, len(row), line)
        self._numbers.fromlist(row)
        self._lines.append(line)
        self._logical = False

    def add(self, parts: Sequence[Value], line: int) -> None:
        """Add matrices that stand side by side."""
        blocks = [part for part in parts if numbers_of(part).size and isinstance(part, Matrix)]
        if not blocks:
            return
        height = len(blocks[0].numbers)
        if any(len(block.numbers) != height for block in blocks):
            raise CaseError("matrices side by side must have the same number of rows", line)
        self._make_room(height, sum(block.numbers.shape[1] for block in blocks), line)
        self._numbers.frombytes(np.hstack([block.numbers for block in blocks]).tobytes())
        known = blocks[0].lines if height > 1 else None
        self._lines.extend([line] * height if known is None else known.tolist())
        self._logical &= all(block.logical for block in blocks)

    def build(self) -> Matrix:
        numbers = np.array(self._numbers).reshape(len(self._lines), self._width)
        return Matrix(numbers, np.array(self._lines), self._logical and bool(self._lines))

    def _make_room(self, height: int, width: int, line: int) -> None:
        if self._lines and width != self._width:
            raise CaseError(
                f"this row has {width} numbers, but the one on line {self._lines[-1]} "
                f"has {self._width}",
                line,
            )
        self._width = width
        check_size(len(self._numbers) + height * width)
        self._budget.spend_numbers(height * width)


def select(matrix: Matrix, subscripts: Sequence[Subscript], budget: Budget) -> Matrix:
    source = matrix.numbers
    if len(subscripts) == 2:
        rows, columns = (_within(subscripts[at], source.shape[at], budget) for at in (0, 1))
        budget.spend_matrix(len(rows), len(columns))
        lines = None if matrix.lines is None else matrix.lines[rows]
        return Matrix(source[np.ix_(rows, columns)], lines, matrix.logical)
    (subscript,) = subscripts
    columns, rows = np.divmod(_within(subscript, source.size, budget), max(len(source), 1))
    shape = (-1, 1)
    if isinstance(subscript, Matrix):
        given = subscript.numbers.shape
        if source.size > 1 and 1 in source.shape and 1 in given:
            shape = (1, -1) if len(source) == 1 else (-1, 1)
        elif not subscript.logical:
            shape = given
        elif given[0] == 1:
            shape = (1, -1)
    return Matrix(source[rows, columns].reshape(shape, order="F"), logical=matrix.logical)


def assign(
    matrix: Matrix, subscripts: Sequence[Subscript], value: Value, line: int, budget: Budget
) -> None:
    """Change the matrix in place, growing it with zeros as needed."""
    given = numbers_of(value)
    if len(subscripts) == 2:
        sizes = matrix.numbers.shape if matrix.numbers.shape != (0, 0) else given.shape
        rows, columns = (_places(subscripts[at], sizes[at], budget) for at in (0, 1))
        shape = (len(rows), len(columns))
        budget.spend_matrix(*shape)
        fits = given.shape == shape or (1 in shape and given.shape == shape[::-1])
        rows, columns = np.ix_(rows, columns)
    else:
        places = _places(subscripts[0], matrix.numbers.size, budget)
        height, width = matrix.numbers.shape
        if height > 1 and width == 1:
            rows, columns = places, np.zeros_like(places)
        else:
            if height > 1:
                _check_within(places, matrix.numbers.size)
            columns, rows = np.divmod(places, max(height, 1))
        shape = (len(places), 1)
        fits = given.size == len(places)
    if given.size != 1 and not fits:
        raise CaseError(f"{describe(value)} does not fit into {shape[0]} by {shape[1]} places")
    if rows.size and columns.size:
        _grow(matrix, int(rows.max()) + 1, int(columns.max()) + 1, line, budget)
        matrix.numbers[rows, columns] = (
            given.ravel("F") if len(subscripts) == 1 else _fit(given, shape)
        )
    matrix.logical &= isinstance(value, Matrix) and value.logical


def delete(matrix: Matrix, subscripts: Sequence[Subscript], budget: Budget) -> None:
    """`matrix(rows, :) = []`, or the same for columns or for entries of a vector."""
    shape = matrix.numbers.shape
    if len(subscripts) == 2 and any(subscript is None for subscript in subscripts):
        axis = 0 if subscripts[1] is None else 1
        subscript = subscripts[axis]
    elif len(subscripts) == 1 and 1 in shape:
        axis, subscript = int(shape[0] == 1), subscripts[0]
    else:
        raise CaseError("only whole rows or columns can be deleted")
    budget.spend_matrix(*shape)
    places = _within(subscript, shape[axis], budget)
    matrix.numbers = np.delete(matrix.numbers, places, axis)
    if axis == 0 and matrix.lines is not None:
        matrix.lines = np.delete(matrix.lines, places)


def _fit(given: Numbers, shape: tuple[int, int]) -> Numbers:
    return given if given.size == 1 else given.reshape(shape)


def _grow(matrix: Matrix, rows: int, columns: int, line: int, budget: Budget) -> None:
    height, width = matrix.numbers.shape
    down, across = max(rows - height, 0), max(columns - width, 0)
    if down or across:
        budget.spend_matrix(height + down, width + across)
        matrix.numbers = np.pad(matrix.numbers, ((0, down), (0, across)))
        if matrix.lines is not None:
            matrix.lines = np.append(matrix.lines, np.full(down, line))


def _places(subscript: Subscript, size: int, budget: Budget) -> _Places:
    """The places that a subscript names, counted from 0."""
    if subscript is None:
        budget.spend_numbers(size)
        return np.arange(size)
    budget.spend_numbers(numbers_of(subscript).size)
    numbers = numbers_of(subscript).ravel("F")
    if isinstance(subscript, Matrix) and subscript.logical:
        return np.flatnonzero(numbers)
    wrong = ~((numbers >= 1) & (numbers < 2**53) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise CaseError(f"an index must be a whole number from 1 up, not {numbers[wrong][0]:g}")
    return numbers.astype(np.int64) - 1


def _within(subscript: Subscript, size: int, budget: Budget) -> _Places:
    places = _places(subscript, size, budget)
    _check_within(places, size)
    return places


def _check_within(places: _Places, size: int) -> None:
    if places.size and places.max() >= size:
        raise CaseError(f"index {places.max() + 1} is past the end, which is {size}")
