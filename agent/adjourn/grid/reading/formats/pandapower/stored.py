"""The tables in pandapower's JSON.

Its own reader imports any module that a file names, also from within a table's cells, and takes
some texts for paths. So it never sees the file. Only numbers and texts come out of here.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from adjourn.errors import quoted
from adjourn.grid.reading.casefile.values import CaseError, check_size
from adjourn.grid.reading.formats import plain_json

_TYPES = ("float64", "float32", "int64", "int32", "uint32", "uint64", "Int64", "boolean")
_SAVE_AGAIN = "open it with pandapower, and save it again with to_json"


def read_tables(document: Mapping[str, Any]) -> dict[str, Any]:
    """The net's tables and plain values by name."""
    content = document.get("_object", document)
    if isinstance(content, str):
        content = plain_json.parse(content, "the net")
    if not isinstance(content, dict):
        raise CaseError(f"this pandapower file holds no tables: {_SAVE_AGAIN}")
    net = {}
    for name, value in content.items():
        if not isinstance(value, dict):
            net[name] = _plain(value)
        elif value.get("_class") == "DataFrame" and not _is_for_show(name):
            net[name] = _table(name, value)
        else:
            net[name] = _plain(value.get("_object")) if value.get("_module") == "numpy" else None
    return net


def _is_for_show(name: str) -> bool:
    return name.startswith(("res_", "_")) or name.endswith("_geodata")


def _plain(value: object) -> object:
    return None if isinstance(value, dict | list) else value


def _table(name: str, stored: Mapping[str, Any]) -> pd.DataFrame | None:
    """None if it has levels of rows or columns, as no table of elements does."""
    if stored.get("orient", "split") != "split":
        return None
    place, text = f"the table {quoted(name)}", stored.get("_object")
    parts = plain_json.parse(text, place) if isinstance(text, str) else text
    match parts:
        case {"columns": list(columns), "index": list(index), "data": list(rows)} if all(
            isinstance(row, list) and len(row) == len(columns) for row in rows
        ) and (len(rows) == len(index) or not columns):
            check_size(max(len(index), 1) * len(columns))
        case _:
            raise CaseError(f"{place} is damaged: its rows do not fit its columns and its index")
    types = stored.get("dtype")
    cells = {}
    for at, column in enumerate(map(str, columns)):
        # Only a piecewise-linear cost has lists in its cells.
        given = [row[at] if column == "points" else _plain(row[at]) for row in rows]
        kind = types.get(column) if isinstance(types, dict) else None
        cells[column] = _column(given, kind, f"the column {quoted(column)} of {place}")
    table = pd.DataFrame(cells, index=range(len(index)))
    return table.set_axis(pd.Index(list(map(_plain, index)), dtype=None if index else "int64"))


def _column(cells: list[Any], kind: object, place: str) -> pd.Series:
    series = pd.Series(cells, dtype=object)
    if kind == "bool" and not cells:
        return series.astype(bool)
    if kind not in _TYPES:
        return series if kind == "object" else series.infer_objects()
    try:
        if kind != "boolean":
            series = pd.to_numeric(series)
        # A column of whole numbers may have been given gaps or fractions since it was typed.
        return series if cells and kind.startswith(("int", "uint")) else series.astype(kind)
    except (TypeError, ValueError, OverflowError):
        raise CaseError(f"{place} holds something that is not of its type, {kind}") from None
