"""Octave's text format, which its `save` writes by default even to a file named `.mat`."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from adjourn.grid.reading.casefile.values import (
    Budget,
    CaseError,
    Matrix,
    Opaque,
    Struct,
    Value,
    cell_array,
    check_nesting,
)

_VARIABLE = re.compile(r"^# name: (.*)\n# type: (?:global )?(.*)\n", re.MULTILINE)
_SETTING = re.compile(r"# (\w+): *([0-9]{1,12}) *\n")
_DIMENSIONS = re.compile(r"(?: +[0-9]{1,12}){1,32} *\n")
_NUMERIC = re.compile(r"(?:float |u?int\d+ |bool ?|null_)?(?:scalar|matrix|)")

_Entry = tuple[str, str, str, int]
"""A name, a type, the text below them, and the line on which that text starts."""


def is_octave_text(text: str) -> bool:
    return text.startswith("#") and _VARIABLE.search(text, 0, 1000) is not None


def read_octave_text(text: str) -> Struct:
    """The file's variables."""
    budget = Budget()
    entries = _entries(text, budget)
    variables = Struct()
    for entry in entries:
        variables.set(entry[0], _value(entry, entries, budget, 0))
    return variables


def _entries(text: str, budget: Budget) -> Iterator[_Entry]:
    line, counted = 1, 0
    for head, after in itertools.pairwise(itertools.chain(_VARIABLE.finditer(text), [None])):
        assert head is not None
        budget.spend_item()
        line += text.count("\n", counted, head.end())
        counted = head.end()
        yield head[1], head[2].strip(), text[head.end() : after and after.start()], line


def _value(entry: _Entry, rest: Iterator[_Entry], budget: Budget, depth: int) -> Value:
    """The members of a struct or cell array are the entries that follow it."""
    check_nesting(depth)
    _, kind, text, line = entry
    settings, shape, start = _settings(text)
    if kind in ("cell", "struct", "scalar struct"):
        count = math.prod(shape) if kind == "cell" else settings.get("length", 0)
        members, cells = Struct(), []
        for _ in range(count):
            if (member := next(rest, None)) is None:
                raise CaseError("the file ends before this value does", line)
            cells.append(_value(member, rest, budget, depth + 1))
            members.set(member[0], cells[-1])
        if kind == "cell":
            return cell_array(cells[row :: shape[0]] for row in range(min(shape[0], count)))
        return members if kind == "scalar struct" else Opaque("an array of structs", not count)
    if kind.endswith("string"):
        return text[start:].strip()
    if not _NUMERIC.fullmatch(kind) or len(shape) != 2:
        return Opaque("an Octave value that is no plain matrix", 0 in shape)

    budget.spend_matrix(*shape)
    line += text.count("\n", 0, start)
    by_rows = "rows" in settings
    try:
        words = text[start:].replace("NA", "NaN").split(maxsplit=math.prod(shape))
        numbers = np.array(words, np.float64).reshape(shape, order="C" if by_rows else "F")
    except ValueError:
        raise CaseError(f"expected {shape[0]} by {shape[1]} numbers here", line) from None
    return Matrix(numbers, line + np.arange(shape[0]) if by_rows else None)


def _settings(text: str) -> tuple[dict[str, int], list[int], int]:
    """The `# rows: 3` lines at the top, the shape that they give, and where the data start."""
    settings: dict[str, int] = {}
    shape = None
    start = 0
    while (found := _SETTING.match(text, start)) and found[1] not in settings and start < 1000:
        settings[found[1]] = int(found[2])
        start = found.end()
        if found[1] == "ndims" and (sizes := _DIMENSIONS.match(text, start)):
            shape, start = [int(size) for size in sizes[0].split()], sizes.end()
    return settings, shape or [settings.get("rows", 1), settings.get("columns", 1)], start
