"""A net's buses, each under its own index, and those that its converter adds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandapower.pypower import idx_brch

from adjourn.grid.case import ISOLATED_BUS, Bus, Table
from adjourn.grid.reading.formats.pandapower.posing import Posed
from adjourn.grid.reading.formats.pandapower.working_copy import WorkingCopy, text_of
from adjourn.grid.reading.formats.rows import FREE_VOLTAGE, NO_GROUP, Rows, listed
from adjourn.problems.groups import connect

_INNER = {"trafo3w": " star point", "xward": " inner bus"}
_COPIED = (Bus.TYPE, Bus.PD, Bus.QD, Bus.GS, Bus.BS, Bus.VA, Bus.BASE_KV, Bus.VMAX, Bus.VMIN)


class Buses:
    def __init__(self, copy: WorkingCopy, posed: Posed) -> None:
        self._copy, self._posed = copy, posed
        self._table: Table = posed.ppc["bus"]
        self._lookups = copy.net._pd2ppc_lookups
        self._own = self._lookups["bus"][: len(copy.net.bus)]
        self._added = np.setdiff1d(np.arange(len(self._table)), self._own)
        numbers = np.zeros(len(self._table), dtype=np.int64)
        numbers[self._own] = copy.index["bus"]
        numbers[self._added] = numbers.max() + 1 + np.arange(len(self._added))
        self.numbers: list[int] = numbers.tolist()
        """By row of the converter's table."""
        self._unlike = self._free_joined_voltages()

    def _free_joined_voltages(self) -> list[str]:
        """A set point holds for all buses that switches join. Returns those whose limits differ."""
        net, limits = self._copy.net, [Bus.VMIN, Bus.VMAX]
        closed = net.switch[self._posed.joins & net.switch["closed"]]
        ends = self._own[closed[["bus", "element"]].to_numpy(dtype=np.int64)]
        ends = ends[(self._table[ends, Bus.TYPE] != ISOLATED_BUS).all(axis=1)]
        group = connect(ends[:, 0], ends[:, 1], len(self._table))
        is_set = self._table[:, Bus.VMIN] == self._table[:, Bus.VMAX]
        follows = np.isin(group, group[is_set]) & ~is_set
        self._table[np.ix_(follows, limits)] = FREE_VOLTAGE["vmin"], FREE_VOLTAGE["vmax"]
        start, end = (self._table[side][:, limits] for side in ends.T)
        unlike = (start != end).any(axis=1) & ~follows[ends].any(axis=1)
        return [f"bus {self.numbers[row]}" for row in np.unique(ends[unlike])]

    def add_to(self, rows: Rows, branches: list[tuple[str, int, str]]) -> None:
        """`branches` are the table, position and part of each of the converter's."""
        frame = self._copy.net.bus
        zones, rows.group_names["zone"] = _groups(frame.get("zone"), len(frame))
        areas, rows.group_names["area"] = _groups(frame.get("area"), len(frame))
        if areas.count(NO_GROUP) == len(areas):
            areas, rows.group_names["area"] = zones, rows.group_names["zone"]
        for at, row in enumerate(self._own):
            self._add(rows, row, self._copy.name("bus", at), area=areas[at], zone=zones[at])
        names = self._added_names(branches)
        for row in self._added:
            self._add(rows, row, names.get(row, ""))

    def _add(self, rows: Rows, row: int, name: str, **groups: int) -> None:
        columns = {it.name.lower(): self._table[row, it] for it in _COPIED}
        rows.add_bus(self.numbers[row], name, **columns, **groups)

    def _added_names(self, branches: list[tuple[str, int, str]]) -> dict[int, str]:
        names = {}
        ends = self._posed.ppc["branch"][:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(int)
        for branch, side in np.argwhere(np.isin(ends, self._added)):
            table, at, part = branches[branch]
            names[ends[branch, side]] = self._copy.label(table, at, f"{part} open end")
        for table, part in _INNER.items():
            for at, bus in enumerate(self._lookups["aux"].get(table, ())):
                names[self._lookups["bus"][bus]] = self._copy.label(table, at, part)
        return names

    def notes(self) -> Iterator[str]:
        cut_off = self._table[self._own, Bus.TYPE] == ISOLATED_BUS
        if lost := self._copy.labels("bus", cut_off & self._copy.net.bus["in_service"]):
            yield (
                "As in pandapower, buses with no path to an ext_grid or a slack gen are left out"
                f" with their loads: {listed(lost)}."
            )
        if self._unlike:
            yield (
                "Buses that closed switches join keep their own voltage limits, where pandapower"
                f" takes those of one of them: {listed(self._unlike)}."
            )


def _groups(cells: Any, count: int) -> tuple[list[int], dict[int, str]]:
    """Whole numbers stand for themselves. Else all are names, numbered in the order met."""
    texts = [""] * count if not isinstance(cells, pd.Series) else list(map(text_of, cells))
    given = [text for text in dict.fromkeys(texts) if text]
    numbered = all(text.isascii() and text.isdecimal() and len(text) < 16 for text in given)
    number_of = {text: int(text) if numbered else at for at, text in enumerate(given, 1)}
    names = {} if numbered else {number: text for text, number in number_of.items()}
    return [number_of.get(text, NO_GROUP) for text in texts], names
