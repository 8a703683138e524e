"""A user's costs for a case's generators: a table of coefficients, or of points on curves."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from adjourn.errors import InputError, quoted, some
from adjourn.grid.case import PIECEWISE_LINEAR, POLYNOMIAL, Case, padded
from adjourn.grid.costs import read_costs
from adjourn.grid.naming import folded
from adjourn.series.cells import Numbers, readings
from adjourn.sheets import Row, is_comment, read_rows, whole_number

_HEADINGS = {
    "row": ("row", "genrow"),
    "name": ("name", "genname", "generatorname", "unitname"),
    "gen": ("gen", "generator", "unit"),
    "c2": ("c2", "quadratic"),
    "c1": ("c1", "linear", "price", "marginalcost"),
    "c0": ("c0", "constant", "fixed", "fixedcost", "noload", "noloadcost"),
    "mw": ("mw", "p", "power"),
    "cost": ("cost", "totalcost"),
}
_MEANING = {heading: column for column, headings in _HEADINGS.items() for heading in headings}
_KEYS, _COEFFICIENTS, _POINT = ("row", "name", "gen"), ("c2", "c1", "c0"), ("mw", "cost")
_FORMS = "gen,c2,c1,c0 for polynomials, or gen,mw,cost for the points of piecewise-linear costs"
_OTHER_UNIT = re.compile(r"(?<![a-z])(?:[kg]wh?|p\.?u|cents?|ct)(?![a-z])", re.IGNORECASE)

_Cells = Mapping[str, str]


def with_costs(case: Case, path: Path | None) -> Case:
    """Generators that the table does not list keep their costs. Reactive costs stay too."""
    if path is None:
        return case
    rows, unused = _read(path)
    generators, numbers = _Generators(case), Numbers(",")
    for _, cells in rows:
        for column in (*_COEFFICIENTS, *_POINT):
            numbers.learn(cells.get(column, ""))
    given: dict[int, list[tuple[Row, dict[str, float]]]] = defaultdict(list)
    for row, cells in rows:
        try:
            at = generators.find(cells)
            if values := {k: numbers.read(it) for k, it in cells.items() if k not in _KEYS}:
                given[at].append((row, values))
        except InputError as error:
            # A name with no cost beside it looks like cells that were typed with spaces.
            if not generators.has(" ".join(row.cells)) or generators.has(row.cells[0]):
                raise row.error(str(error)) from None
    if not given:
        raise InputError(f"{path} has no costs under its header")

    curves = {at: _curve(lines) for at, lines in given.items()}
    gencost = padded(case.gencost, max(map(len, curves.values())))
    for at, curve in curves.items():
        gencost[at] = np.pad(curve, (0, gencost.shape[1] - len(curve)))
        read_costs(gencost, np.array([at]), 1.0, f"{path}, line {given[at][0][0].line}: gen")
    notes = [f"These columns of {path.name} are not used: {some(unused)}."] if unused else []
    return replace(case, gencost=gencost, notes=(*case.notes, *notes))


def _read(path: Path) -> tuple[list[tuple[Row, _Cells]], list[str]]:
    """The filled cells of each row by their meaning, and the headings of other numbers."""
    rows = read_rows(path)
    header = next((row for row in rows if _is_header(row)), None)
    if header is None:
        raise InputError(f"{path} needs a header: {_FORMS}")
    meanings = [_meaning(cell) for cell in header.cells]
    for heading, meaning in zip(header.cells, meanings, strict=True):
        if meaning and meanings.count(meaning) > 1:
            raise header.error(f"two columns stand for {meaning}")
        if meaning and _OTHER_UNIT.search(heading):
            raise header.error(f"{quoted(heading)}: power must be in MW, and costs for an hour")
        if re.fullmatch(r"c[3-9]|cubic", _word(heading)):
            raise header.error(f"{quoted(heading)}: at most a quadratic can be modelled")
    body = [row for row in rows if row.line > header.line and not is_comment(row.cells[0])]
    found: list[tuple[Row, _Cells]] = []
    unused: set[str] = set()
    for row in (row for row in body if row.cells != header.cells):
        if len(row.cells) > len(meanings):
            raise row.error(f"{len(row.cells)} columns, where the header has {len(meanings)}")
        cells = list(zip(header.cells, meanings, row.cells, strict=False))
        found.append((row, {meaning: cell for _, meaning, cell in cells if meaning and cell}))
        unused |= {
            quoted(it) for it, meaning, cell in cells if it and not meaning and readings(cell)
        }
    return found, sorted(unused)


def _is_header(row: Row) -> bool:
    meanings = set(map(_meaning, row.cells))
    return bool(meanings & set(_KEYS) and meanings & {*_COEFFICIENTS, *_POINT})


def _word(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", heading.lower())[0])


def _meaning(heading: str) -> str | None:
    return _MEANING.get(_word(heading))


class _Generators:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._named: dict[str, set[int]] = defaultdict(set)
        for at, name in enumerate(case.names.get("gen", ())):
            # Another tool's "sgen 3: Wind" also goes by either part.
            for each in (name, *name.split(": ", 1)):
                self._named[folded(each)].add(at)

    def has(self, name: str) -> bool:
        return folded(name) in self._named

    def find(self, cells: _Cells) -> int:
        """The position of the one generator that all of a row's keys fit."""
        keys = [key for key in _KEYS if key in cells]
        if len(keys) > 1 and not self._named:
            keys = [key for key in keys if key != "name"]
        if not keys:
            raise InputError("it names no generator")
        found = set.intersection(*(self._fitting(key, cells[key]) for key in keys))
        said = " and ".join(quoted(cells[key]) for key in keys)
        if len(found) > 1:
            raise InputError(
                f"{said} could be any of gen rows {some(sorted(at + 1 for at in found))}:"
                " say which in a column headed row"
            )
        if not found:
            names = " or their names" if self._named else "; the case gives them no names"
            raise InputError(
                f"no generator of {self._case.name} is {said}:"
                f" use their rows, from 1 to {len(self._case.gen)}{names}"
            )
        return found.pop()

    def _fitting(self, key: str, text: str) -> set[int]:
        named = set() if key == "row" else self._named.get(folded(text), set())
        number = None if key == "name" else whole_number(text)
        return named | ({number - 1} if number and number <= len(self._case.gen) else set())


def _curve(lines: Sequence[tuple[Row, Mapping[str, float]]]) -> list[float]:
    """One generator's row of gencost."""
    first, values = lines[0]
    for row, each in lines:
        if each.keys() & _POINT and each.keys() != set(_POINT):
            raise row.error(f"a point has mw and cost, and nothing else. Write {_FORMS}")
        if row is not first and not (each.keys() == values.keys() == set(_POINT)):
            raise row.error(f"this generator already has a cost, on line {first.line}")
    if not values.keys() & _POINT:
        return [POLYNOMIAL, 0, 0, 3, *(values.get(it, 0.0) for it in _COEFFICIENTS)]
    points = sorted({(each["mw"], each["cost"]) for _, each in lines})
    if len(points) < 2:
        raise first.error("a piecewise-linear cost needs a line for each of two points or more")
    return [PIECEWISE_LINEAR, 0, 0, len(points), *(it for point in points for it in point)]
