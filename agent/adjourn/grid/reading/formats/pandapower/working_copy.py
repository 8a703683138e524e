"""A checked copy of a net's elements, with every index counted from 0.

pandapower's converter writes to the net that it gets, takes memory for the largest index, and
takes a bus that does not exist for the last one.
"""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower.convert_format import convert_format

from adjourn.errors import quoted
from adjourn.grid.reading.casefile.values import CaseError
from adjourn.grid.reading.formats.rows import label

# The tables that `runopp` uses, with the columns that would spoil other rows by having no number.
ELEMENTS = {
    "bus": ("vn_kv",),
    **dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "q_mvar", "scaling")),
    **dict.fromkeys(("ward", "xward"), ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar")),
    "shunt": ("p_mw", "q_mvar", "step"),
    "motor": ("pn_mech_mw", "cos_phi", "efficiency_percent", "loading_percent", "scaling"),
    **dict.fromkeys(("ext_grid", "gen", "line", "trafo", "trafo3w", "impedance", "dcline"), ()),
    "switch": (),
}
_OTHER_TABLES = (
    "poly_cost",
    "pwl_cost",
    *(f"{of}_characteristic_table" for of in ("trafo", "shunt")),
)
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


@dataclass(frozen=True, slots=True)
class WorkingCopy:
    net: Any
    index: Mapping[str, pd.Index]
    """The user's own, by table. The cost tables still refer to it."""

    def label(self, table: str, at: int, part: str = "") -> str:
        return label(table, f"{self.index[table][at]}{part}", self.name(table, at))

    def name(self, table: str, at: int) -> str:
        return text_of(self.net[table]["name"].iat[at]) if "name" in self.net[table] else ""

    def labels(self, table: str, which: Any) -> list[str]:
        return [self.label(table, at) for at in np.flatnonzero(which).tolist()]


def text_of(cell: object) -> str:
    """A column with gaps holds whole numbers as floats."""
    if cell is None or cell is pd.NA or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def column(table: pd.DataFrame, name: str, default: float = np.nan) -> Any:
    """As floats, with the default where it has gaps or is missing."""
    if name not in table:
        return np.full(len(table), default, dtype=float)
    values = table[name].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def working_copy(source: Mapping[str, Any]) -> WorkingCopy:
    net = _in_todays_format(source)
    copy = WorkingCopy(net, {table: net[table].index for table in ELEMENTS})
    for table, index in copy.index.items():
        whole = pd.api.types.is_integer_dtype(index) and 0 <= index.min() <= index.max() < 2**52
        if len(index) and not (whole and index.is_unique):
            raise CaseError(f"the index of the {table} table must be whole numbers, each once")
        net[table] = net[table].reset_index(drop=True)
    for table in ELEMENTS:
        _check_cells(copy, table)
        for name in (it for it in _BUS_COLUMNS if it in net[table]):
            net[table][name] = _positions(copy, table, name, "bus", net[table].index)
    elements = np.full(len(net.switch), -1)
    for kind, table in _SWITCHED.items():
        rows = net.switch.index[net.switch["et"] == kind]
        elements[rows] = _positions(copy, "switch", "element", table, rows)
    if (elements < 0).any():
        raise CaseError(f"{copy.labels('switch', elements < 0)[0]}: et must be b, l, t or t3")
    net.switch["element"] = elements
    return copy


@cache
def _empty_net() -> Any:
    """Making one takes ten times as long as copying it."""
    return pandapower.create_empty_network(add_stdtypes=False)


def _in_todays_format(source: Mapping[str, Any]) -> Any:
    version = str(source.get("format_version") or source.get("version"))
    if version.startswith(("0.", "1.")):
        raise CaseError(
            f"this net is of pandapower {quoted(version)}: open it with today's pandapower, and"
            " save it again with to_json"
        )
    if not isinstance(source.get("bus"), pd.DataFrame) or source["bus"].empty:
        raise CaseError("this pandapower net has no buses")
    net = deepcopy(_empty_net())
    for name in (it for it in (*ELEMENTS, *_OTHER_TABLES) if it in source):
        if not isinstance(source[name], pd.DataFrame):
            raise CaseError(f"{name} is not a plain table")
        net[name] = source[name].assign(geo=None)
    for name in ("sn_mva", "f_hz"):
        if not (isinstance(source.get(name), int | float | np.number) and source[name] > 0):
            raise CaseError(f"the net's {name} must be a number above 0")
        net[name] = source[name]
    net.version, net.format_version = source.get("version", version), version
    convert_format(net)
    return net


def _check_cells(copy: WorkingCopy, table: str) -> None:
    frame = copy.net[table]
    flag = "closed" if table == "switch" else "in_service"
    if odd := copy.labels(table, ~frame[flag].isin([True, False])):
        raise CaseError(f"{quoted(odd[0])}: {flag} must be true or false")
    frame[flag] = frame[flag].astype(bool)
    # A file has None for NaN in a column of objects, on which pandapower itself fails.
    for name in map(str, frame.select_dtypes(object)):
        if name.startswith(("min_", "max_")):
            frame[name] = column(frame, name)
        elif name.endswith("_dependency_table"):
            frame[name] = column(frame, name, 0) != 0
    for name in ELEMENTS[table]:
        unusable = ~np.isfinite(column(frame, name))
        if odd := copy.labels(table, unusable & frame[flag]):
            raise CaseError(f"{quoted(odd[0])}: {name} must be a finite number")
        frame.loc[unusable, name] = 1


def _positions(copy: WorkingCopy, table: str, name: str, target: str, rows: pd.Index) -> Any:
    given = copy.net[table][name][rows]
    found = copy.index[target].get_indexer(given)
    if (found < 0).any():
        at = rows[found.argmin()]
        raise CaseError(
            f"{quoted(copy.label(table, at))}: its {name}, {quoted(text_of(given[at]))}, is not in"
            f" the {target} table"
        )
    return found
