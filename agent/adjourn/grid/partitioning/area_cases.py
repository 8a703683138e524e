"""A case cut into the cases that its areas' owners would hold."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from adjourn.grid.case import (
    POLYNOMIAL,
    Branch,
    Bus,
    Case,
    Cost,
    DcLine,
    Gen,
    Table,
    agent_order,
    cost_widths,
)
from adjourn.grid.network import Mask

# What the `soc` model of a tie needs of its far bus, and what makes its per-unit data readable.
_KNOWN_OF_FAR_BUS = [Bus.ID, Bus.AREA, Bus.BASE_KV, Bus.VMAX, Bus.VMIN]
_CONVERTERS = {
    DcLine.FROM: ([DcLine.QF, DcLine.QMINF, DcLine.QMAXF], DcLine.VF),
    DcLine.TO: ([DcLine.QT, DcLine.QMINT, DcLine.QMAXT], DcLine.VT),
}


def area_cases(
    case: Case, area_of: Mapping[int, str], names: Mapping[str, str] | None = None
) -> dict[str, Case]:
    """By agent. A bus that is in no area is left out, with all that is attached to it.

    `names` are those of the agents' areas.
    """
    numbers = _area_numbers(sorted(set(area_of.values()), key=agent_order))
    bus = case.bus[np.isin(case.bus[:, Bus.ID], list(area_of))]
    bus[:, Bus.AREA] = [numbers[area_of[int(each)]] for each in bus[:, Bus.ID]]
    case = replace(case, area_names={numbers[agent]: it for agent, it in (names or {}).items()})
    return {agent: _area_case(case, bus, agent, numbers) for agent in numbers}


def _area_numbers(agents: list[str]) -> dict[str, int]:
    """An agent whose id is no number gets the first that is free."""
    taken = {int(agent) for agent in agents if agent.isdecimal()}
    free = itertools.filterfalse(taken.__contains__, itertools.count(1))
    return {agent: int(agent) if agent.isdecimal() else next(free) for agent in agents}


def _area_case(case: Case, bus: Table, agent: str, numbers: Mapping[str, int]) -> Case:
    own = bus[bus[:, Bus.AREA] == numbers[agent]]

    def held(lines: Table) -> Mask:
        ends = lines[:, [Branch.FROM, Branch.TO]]
        touches = np.isin(ends, own[:, Bus.ID]).any(axis=1)
        return np.asarray(touches & np.isin(ends, bus[:, Bus.ID]).all(axis=1))

    branch, dcline = case.branch[held(case.branch)], case.dcline[held(case.dcline)]
    ends = np.vstack([lines[:, [Branch.FROM, Branch.TO]] for lines in (branch, dcline)])
    far = _far_buses(bus[np.isin(bus[:, Bus.ID], np.setdiff1d(ends, own[:, Bus.ID]))])

    generates = np.isin(case.gen[:, Gen.BUS], own[:, Bus.ID])
    dclinecost = case.dclinecost[held(case.dcline)] if len(case.dclinecost) else case.dclinecost
    for end, (powers, voltage) in _CONVERTERS.items():
        theirs = np.isin(dcline[:, end], far[:, Bus.ID])
        dcline[np.ix_(theirs, np.array(powers))], dcline[theirs, voltage] = 0.0, 1.0
        if end is DcLine.FROM and len(dclinecost):
            dclinecost[theirs] = 0.0
            dclinecost[theirs, Cost.MODEL], dclinecost[theirs, Cost.COUNT] = POLYNOMIAL, 1

    present = {numbers[agent], *far[:, Bus.AREA].tolist()}
    kept = {
        "bus": np.isin(case.bus[:, Bus.ID], own[:, Bus.ID]),
        "gen": generates,
        "branch": held(case.branch),
        "dcline": held(case.dcline),
    }
    names = {table: tuple(itertools.compress(it, kept[table])) for table, it in case.names.items()}
    if "bus" in names:
        names["bus"] += ("",) * len(far)
    return Case(
        name=agent,
        base_mva=case.base_mva,
        bus=np.vstack([own, far]),
        gen=case.gen[generates],
        branch=branch,
        gencost=_narrowed(case.gencost[np.resize(generates, len(case.gencost))]),
        dcline=dcline,
        dclinecost=_narrowed(dclinecost),
        agents={n: name for name, n in numbers.items() if n in present and name != str(n)},
        switches=int(kept["branch"][len(case.branch) - case.switches :].sum()),
        names={table: each for table, each in names.items() if any(each)},
        area_names={n: name for n, name in case.area_names.items() if n in present},
        zone_names={n: name for n, name in case.zone_names.items() if n in own[:, Bus.ZONE]},
    )


def _far_buses(rows: Table) -> Table:
    far = np.zeros_like(rows)
    far[:, [Bus.TYPE, Bus.VM, Bus.ZONE]] = 1
    far[:, _KNOWN_OF_FAR_BUS] = rows[:, _KNOWN_OF_FAR_BUS]
    return np.asarray(far[np.argsort(far[:, Bus.ID])])


def _narrowed(costs: Table) -> Table:
    """Even the table's width would tell of another owner's curves."""
    return costs[:, : int(cost_widths(costs).max(initial=len(Cost)))]
