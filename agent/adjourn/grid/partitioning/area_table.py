"""A user's own areas: a table of bus,area rows."""

import re
from collections.abc import Sequence
from pathlib import Path

from adjourn.errors import InputError, quoted, some
from adjourn.grid.case import AREA_NAME, Bus, Case
from adjourn.grid.naming import agent_ids, tidy
from adjourn.sheets import Row, read_table, whole_number

_COLUMNS = (
    ("bus", "node", "id"),
    ("area", "busarea", "agent", "partition", "region", "areaname", "zone"),
)
_MISSING_VALUES = ("na", "n/a", "nan", "null", "<na>")
# A number that is not whole, or mere punctuation.
_NO_NAME = re.compile(r"[\W\d_]*")


def read_partition(
    path: Path, case: Case, buses: Sequence[int]
) -> tuple[dict[int, str], dict[str, str]]:
    """The agent of each of `buses`, and by agent those areas' names that could not be its id.

    The file may also list the case's other, isolated buses.
    """
    known = set(case.bus[:, Bus.ID].tolist())
    needed = set(buses)
    line_of: dict[int, int] = {}
    area_of: dict[int, str] = {}
    spelling: dict[str, str] = {}
    rows = read_table(path, _COLUMNS, lambda cells: whole_number(cells[0]) is not None)
    for row in rows:
        bus = whole_number(row.cells[0])
        if bus is None:
            raise row.error(f"{quoted(row.cells[0])} is not a bus number")
        if bus not in known:
            raise row.error(f"{case.name} has no bus {bus}")
        if bus not in needed:
            continue
        # Host names, and folders on some systems, do not tell North from north.
        name = _area_name(row)
        area = spelling.setdefault(name.casefold(), name)
        if area_of.setdefault(bus, area) != area:
            raise row.error(f"bus {bus} is already in area {area_of[bus]}, on line {line_of[bus]}")
        line_of.setdefault(bus, row.line)
    if missing := [bus for bus in buses if bus not in area_of]:
        # A first row with a mistyped bus looks like a header.
        start = f" (its data start on line {rows[0].line})" if rows and rows[0].line > 1 else ""
        raise InputError(f"{path} gives no area for these buses: {some(missing)}{start}")
    ids = agent_ids(spelling.values())
    names = {agent: name for name, agent in ids.items() if agent != name}
    return {bus: ids[area_of[bus]] for bus in buses}, names


def _area_name(row: Row) -> str:
    name = tidy(row.cells[1])
    if not name:
        raise row.error(f"bus {row.cells[0]} has no area")
    if name.lower() in _MISSING_VALUES or name.startswith("#"):
        raise row.error(f"bus {row.cells[0]} has no area: {name} stands for a missing value")
    if (number := whole_number(name)) is not None:
        return str(number)
    if "\ufffd" in name:
        raise row.error(f"cannot tell the letters of {quoted(name)}: save the file as UTF-8")
    if _NO_NAME.fullmatch(name) and not AREA_NAME.fullmatch(name):
        raise row.error(f"{quoted(name)} cannot name an area: use a whole number, or words")
    return name
