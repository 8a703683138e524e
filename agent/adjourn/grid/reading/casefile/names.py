"""The names that a case file gives its elements, areas, zones and agents."""

import re
from collections.abc import Mapping

import numpy as np

from adjourn.errors import quoted
from adjourn.grid.case import AGENTS_FIELD, AREA_NAME, Table
from adjourn.grid.naming import tidy
from adjourn.grid.reading.casefile.values import (
    CaseError,
    Matrix,
    Opaque,
    Struct,
    Value,
    describe,
    is_empty,
)


def of_elements(
    fields: Struct, counts: Mapping[str, int]
) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """The names by table, given how many rows each has, and a note on any that do not fit.

    A file that drops rows often forgets their names, and is no less a case for that.
    """
    names, notes = {}, []
    for table, count in counts.items():
        rows = _rows(fields, table)
        given = rows[0] if len(rows) == 1 and count > 1 else [row[0] for row in rows]
        if given and len(given) != count:
            notes.append(f"{table}_name has {len(given)} names for {count} rows, and is not used.")
        names[table] = tuple(map(_text, given if len(given) == count else [""] * count))
    switches = enumerate(names.pop("switch"), 1)
    names["branch"] += tuple(name or f"switch {row}" for row, name in switches)
    return {table: each for table, each in names.items() if any(each)}, notes


def of_groups(fields: Struct, group: str, column: Table) -> dict[int, str]:
    """From rows of a number and a name, or from a name for each number in rising order."""
    rows, numbers = _rows(fields, group), np.unique(column[np.isfinite(column)]).tolist()
    if all(len(row) == 2 and _is_number(row[0]) for row in rows):
        given = {float(_text(number)): name for number, name in rows}
    else:
        listed = [cell for row in rows for cell in row]
        given = dict(zip(numbers, listed, strict=True)) if len(listed) == len(numbers) else {}
    return {int(it): name for it in numbers if (name := _text(given.get(it, "")))}


def _rows(fields: Struct, of: str) -> tuple[tuple[Value, ...], ...]:
    value = fields.get(f"{of}_name") or fields.get(f"{of}_names")
    if isinstance(value, str):
        return ((value,),)
    return value.cells if isinstance(value, Opaque) else ()


def _is_number(value: Value) -> bool:
    return isinstance(value, Matrix) and value.numbers.size == 1


def _text(value: Value) -> str:
    if isinstance(value, Matrix) and _is_number(value):
        return f"{value.numbers[0, 0]:.16g}"
    return tidy(value) if isinstance(value, str) else ""


def agents(fields: Struct, areas: Table) -> dict[int, str]:
    text = fields.get(AGENTS_FIELD)
    if text is None or is_empty(text):
        return {}
    form = f"{AGENTS_FIELD} must be text such as '1=North 2=South'"
    if not isinstance(text, str):
        raise CaseError(f"{form}, not {describe(text)}")
    ids: dict[int, str] = {}
    for pair in re.findall(
        r"[^\s,;]+", " ".join(text.split()).replace(" =", "=").replace("= ", "=")
    ):
        if not (found := re.fullmatch(rf"([0-9]{{1,16}})=({AREA_NAME.pattern})", pair)):
            raise CaseError(
                f"{form}, with names of up to 40 of A-Z, a-z, 0-9, - and _; found {quoted(pair)}."
                " Give any other name as mpc.area_name = {1, 'New England'; 2, ...}"
            )
        if ids.setdefault(int(found[1]), found[2]) != found[2]:
            raise CaseError(f"{AGENTS_FIELD} gives area {found[1]} two names")
    # Host names, and folders on some systems, do not tell North from north.
    area_of: dict[str, int] = {}
    for area in map(int, np.unique(areas)):
        name = ids.get(area, str(area))
        if (other := area_of.setdefault(name.lower(), area)) != area:
            raise CaseError(f"{AGENTS_FIELD} leaves areas {other} and {area} with one name, {name}")
    return ids
