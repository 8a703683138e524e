"""What a case calls its elements, kept beside a run and added to the rows of its result.

Names are in no compiled problem, so they never reach a neighbor.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adjourn.grid.case import ISOLATED_BUS, Branch, Bus, Case, Gen
from adjourn.series.names import Names

Labels = dict[str, dict[str, dict[int, str]]]
"""Of one agent: by table and key of the result, the text for a bus's number or an element's row."""

_BUSES_OF = {
    "generators": ("gen", [Gen.BUS]),
    "branches": ("branch", [Branch.FROM, Branch.TO]),
    "dclines": ("dcline", [Branch.FROM, Branch.TO]),
}


def labels_of(case: Case, area_of: Mapping[int, str]) -> dict[str, Labels]:
    """By agent, for those that have any."""
    labels: dict[str, Labels] = defaultdict(dict)

    def add(bus: int, table: str, key: str, number: int, text: str) -> None:
        if text and bus in area_of:
            labels[area_of[bus]].setdefault(table, {}).setdefault(key, {})[number] = text

    for bus, keys in _bus_labels(case, area_of):
        for key, text in keys.items():
            add(bus, "buses", key, bus, text)
    for table, (field, ends) in _BUSES_OF.items():
        places = getattr(case, field)[:, ends].tolist()
        for row, (name, buses) in enumerate(
            zip(case.names.get(field, ()), places, strict=False), 1
        ):
            for bus in buses:
                add(bus, table, "name", row, name)
    return dict(labels)


def _bus_labels(case: Case, area_of: Mapping[int, str]) -> Iterator[tuple[int, dict[str, str]]]:
    """A column that says the same of every bus, as most files' zones do, says nothing."""
    ids, areas = case.bus[:, [Bus.ID, Bus.AREA]].astype(np.int64).T.tolist()
    zones = case.bus[:, Bus.ZONE]
    zoned = case.zone_names or len(np.unique(zones)) > 1
    recut = (case.area_names or len(set(areas)) > 1) and any(
        area_of[bus] != case.agent_of(area)
        for bus, area in zip(ids, areas, strict=True)
        if bus in area_of
    )
    names = case.names.get("bus", [""] * len(ids))
    for bus, name, area, zone in zip(ids, names, areas, zones.tolist(), strict=True):
        keys = {
            "name": name,
            "zone": case.zone_names.get(zone, f"{zone:.16g}")
            if zoned and np.isfinite(zone)
            else "",
            "case_area": case.area_names.get(area, case.agent_of(area)) if recut else "",
        }
        yield bus, keys


def add_labels(
    tables: Mapping[str, Any], labels: Mapping[str, Labels], area_names: Mapping[str, str]
) -> None:
    """Every row of a table gets each key that any of them has."""
    for table in ("buses", *_BUSES_OF) if labels or area_names else ():
        found = [_labels_for(table, row, labels, area_names) for row in tables[table]]
        blank = dict.fromkeys(key for keys in found for key in keys)
        for row, keys in zip(tables[table], found, strict=True):
            row |= blank | keys


def _labels_for(
    table: str, row: Mapping[str, Any], labels: Mapping[str, Labels], area_names: Mapping[str, str]
) -> dict[str, str]:
    # Separate owners count rows each in its own file, and their lines say whose it is.
    holders = [row["area"]] if "area" in row else [row["from_area"], row["to_area"]]
    number = row["id" if table == "buses" else "row"]
    keys: dict[str, str] = {}
    for agent in holders:
        columns = labels.get(agent, {}).get(table, {})
        keys |= {key: texts[number] for key, texts in columns.items() if number in texts}
    if area_names:
        for key in ("from_area", "to_area") if "from_area" in row else ("area",):
            keys[f"{key}_name"] = area_names.get(row[key], row[key])
    return keys


def named_areas(
    case: Case, area_of: Mapping[int, str], names: Mapping[str, str]
) -> dict[str, NDArray[np.bool_]]:
    """The rows of the bus table that each name or id stands for: the case's areas, and the agents'.

    A name that is a number, or that the case gives two areas, stands for none.
    """
    live = case.bus[:, Bus.TYPE] != ISOLATED_BUS
    given = list(case.area_names.values())
    named = {
        name: live & (case.bus[:, Bus.AREA] == number)
        for number, name in case.area_names.items()
        if given.count(name) == 1
    }
    owner = np.array([area_of.get(bus, "") for bus in case.bus[:, Bus.ID].tolist()])
    for agent in dict.fromkeys(area_of.values()):
        if given.count(name := names.get(agent, agent)) < 2:
            named[name] = owner == agent
        # A heading that fits both would stand for neither.
        if Names([name]).find(agent) is None:
            named[agent] = owner == agent
    return {name: buses for name, buses in named.items() if not name.isdecimal()}
