"""MATPOWER's tables, filled an element at a time."""

from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from adjourn.errors import some
from adjourn.grid.case import BRANCH_FIELDS, COLUMNS, Branch, Bus, Cost, Gen, Switch, Table
from adjourn.grid.reading.casefile.values import CaseError, check_size

NO_GROUP = -1
"""An area or zone that is to be that of the nearest bus that has one."""
FREE_VOLTAGE = {"vmin": 0.0, "vmax": 2.0}

_COLUMNS: dict[str, type[IntEnum]] = {"bus": Bus, "gen": Gen, "branch": Branch, "switch": Switch}
_COLUMNS["dcline"] = COLUMNS["dcline"]
_DEFAULTS = {"type": 1, "vm": 1, "vg": 1, "vf": 1, "vt": 1, "angmin": -360, "angmax": 360}
_DEFAULTS |= {"status": 1, "area": NO_GROUP, "zone": NO_GROUP}
_ALMOST_NOTHING_MW = 1e-9


def label(kind: str, number: object, name: object = None) -> str:
    """An element's name in results: its place in its own tool, and then what it is called."""
    return f"{kind} {number}: {name}" if name else f"{kind} {number}"


def listed(elements: Sequence[str]) -> str:
    """For a note, without what they are called."""
    return some([element.partition(":")[0] for element in elements])


def end_shunts(g_from: float, b_from: float, g_to: float, b_to: float) -> dict[str, float]:
    """A branch's columns for the admittances at its two ends."""
    asymmetry = {"g_asym": 2 * (g_to - g_from), "b_asym": 2 * (b_to - b_from)}
    return {"g": 2 * g_from, "b": 2 * b_from, **asymmetry}


class Rows:
    """Buses come first. Columns go by their names in lower case, in MW, MVAr and degrees."""

    def __init__(self, base_mva: float) -> None:
        self.base_mva = base_mva
        self.costs: dict[str, list[Sequence[float]]] = {"gencost": [], "dclinecost": []}
        self.group_names: dict[str, dict[int, str]] = {"area": {}, "zone": {}}
        self._rows: dict[str, list[dict[str, float]]] = defaultdict(list)
        self._names: dict[str, list[str]] = defaultdict(list)
        self._buses: dict[float, dict[str, float]] = {}

    def add_bus(self, number: int, name: str, **columns: float) -> None:
        if number in self._buses:
            raise CaseError(f"there are two buses {number}")
        self._buses[number] = {"id": number, **columns}
        self._append("bus", name, self._buses[number], f"bus {number}")

    def bus(self, number: float, user: str) -> dict[str, float]:
        if number not in self._buses:
            raise CaseError(f"{listed([user])} is at bus {number}, which does not exist")
        return self._buses[number]

    def add_to_bus(self, number: int, element: str, **columns: float) -> None:
        bus = self.bus(number, element)
        for column, value in columns.items():
            if not np.isfinite(value):
                raise CaseError(f"{listed([element])} has a power that is not a finite number")
            bus[column] = bus.get(column, 0.0) + value

    def add_gen(self, name: str, bus: int, **columns: float) -> None:
        self.bus(bus, name)
        # MATPOWER alone takes a greatest power of 0 to mean a load with a fixed power factor.
        if (columns["qmin"] or columns["qmax"]) and columns["pmin"] < 0:
            columns["pmax"] = columns["pmax"] or _ALMOST_NOTHING_MW
        self._append("gen", name, {"bus": bus, **columns}, name)

    def add_line(self, table: str, name: str, ends: Sequence[int], **columns: float) -> None:
        """`table` is branch, switch or dcline."""
        for end in ends:
            self.bus(end, name)
        self._append(table, name, {"from": ends[0], "to": ends[1], **columns}, name)

    def _append(self, table: str, name: str, row: dict[str, float], element: str) -> None:
        for column, value in row.items():
            if value != value:
                raise CaseError(f"{listed([element])}: its data give no number for {column}")
        self._rows[table].append(row)
        self._names[table].append(name)

    def fields(self) -> dict[str, Any]:
        """What `case_from_arrays` takes."""
        tables = {table: self._table(table) for table in _COLUMNS}
        lines = np.vstack([tables[it][:, [Branch.FROM, Branch.TO]] for it in ("branch", "switch")])
        for column in (Bus.AREA, Bus.ZONE):
            _spread(tables["bus"], column, lines)
        return {
            "baseMVA": self.base_mva,
            **tables,
            **{field: tables["branch"][:, column] for field, column in BRANCH_FIELDS.items()},
            **{field: _cost_table(rows) for field, rows in self.costs.items()},
            **{f"{of}_name": names for of, names in (self._names | self.group_names).items()},
        }

    def _table(self, table: str) -> Table:
        rows, columns = self._rows[table], [it.name.lower() for it in _COLUMNS[table]]
        numbers = [[row.get(it, _DEFAULTS.get(it, 0)) for it in columns] for row in rows]
        return np.array(numbers, dtype=float).reshape(len(rows), len(columns))


def _cost_table(rows: Sequence[Sequence[float]]) -> Table:
    """Each row is a model, a count and the numbers."""
    widest = max(map(len, rows), default=0)
    check_size(len(rows) * widest)
    table = np.zeros((len(rows), len(Cost) + widest))
    for filled, (model, *numbers) in zip(table, rows, strict=True):
        filled[Cost.MODEL], filled[Cost.COUNT : Cost.COUNT + len(numbers)] = model, numbers
    return table


def _spread(bus: Table, column: int, lines: Table) -> None:
    groups = bus[:, column]
    known, missing = np.flatnonzero(groups != NO_GROUP), groups == NO_GROUP
    if not len(known):
        groups[:] = 1
    elif missing.any():
        order = np.argsort(bus[:, Bus.ID])
        ends = order[np.searchsorted(bus[:, Bus.ID], lines, sorter=order)].astype(np.int32)
        graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(bus), len(bus)))
        *_, nearest = dijkstra(graph, False, known, True, unweighted=True, min_only=True)
        groups[missing] = groups[np.where(nearest < 0, known[0], nearest)][missing]
