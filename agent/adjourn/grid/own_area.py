"""An owner's own case file as the area that its agent models.

All that the file says beyond the owner's elements and its ties is set aside before anything is
built. Rows stay where they are, so that errors and results name the file's own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adjourn.errors import InputError, quoted, some
from adjourn.grid import ties
from adjourn.grid.case import ISOLATED_BUS, Branch, Bus, Case, Cost, DcLine, Gen, Table, agent_order
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.rebase import rebase
from adjourn.grid.network import Area, Indices, Mask, cut_area
from adjourn.grid.notes import notes_on
from adjourn.grid.per_unit import build_network


def read_area(case: Case, agent: str, formulation: Formulation) -> tuple[Area, tuple[str, ...]]:
    """The area, and what its owner should know of how the file was read."""
    owners = np.array([case.agent_of(area) for area in case.bus[:, Bus.AREA]])
    own, live = owners == agent, case.bus[:, Bus.TYPE] != ISOLATED_BUS
    if not (own & live).any():
        found = sorted(set(owners[live].tolist()), key=agent_order)
        raise InputError(
            f"{case.name} has no bus in service in area {quoted(agent)}, only in {some(found)}."
            " An agent's id is the area of its buses, in column 7 of the bus table."
        )
    held = _without_others(case, own)

    def cut(model: Formulation) -> Area:
        network = build_network(held, model, far=case.bus[~own, Bus.ID])
        area = cut_area(network, owners[held.bus[:, Bus.TYPE] != ISOLATED_BUS], agent)
        return rebase(area, ties.BASE_MVA / area.base_mva)

    written = cut(Formulation.DC if formulation is Formulation.DC_PGLIB else formulation)
    if formulation is Formulation.SOC:
        _restore_needed_limits(written, case, formulation)
    area = replace(
        cut(formulation) if formulation is Formulation.DC_PGLIB else written,
        branch_ties=ties.branch_ties(written, formulation),
        dcline_ties=ties.dcline_ties(written),
        from_own_file=True,
    )
    area = _with_open_ends(area)
    notes = [*case.notes, *_set_aside(case, own, area), *_cut_off(case, own), *notes_on(area)]
    if area.own_count == len(area.buses):
        notes.append(f"Area {agent} has no tie in service, so its agent has no neighbor.")
    return area, tuple(notes)


def _without_others(case: Case, own: Mask) -> Case:
    ids = case.bus[own, Bus.ID]
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    dcline, dclinecost = case.dcline.copy(), case.dclinecost.copy()
    bus[~own, Bus.PD : Bus.BS + 1] = 0.0
    bus[~own, Bus.VMIN], bus[~own, Bus.VMAX] = 0.0, np.inf
    gen[~np.isin(gen[:, Gen.BUS], ids), Gen.STATUS] = 0
    branch[~np.isin(branch[:, [Branch.FROM, Branch.TO]], ids).any(axis=1), Branch.STATUS] = 0
    sends, receives = np.isin(dcline[:, [DcLine.FROM, DcLine.TO]], ids).T
    dcline[~sends & ~receives, DcLine.STATUS] = 0
    dcline[np.ix_(~sends, [DcLine.QMINF, DcLine.QMAXF])] = 0.0
    dcline[np.ix_(~receives, [DcLine.QMINT, DcLine.QMAXT])] = 0.0
    if len(dclinecost):
        dclinecost[~sends, Cost.FIRST :] = 0.0
    return replace(case, bus=bus, gen=gen, branch=branch, dcline=dcline, dclinecost=dclinecost)


def _with_open_ends(area: Area) -> Area:
    """Give each tie a copy of its far bus, so that only that bus's owner joins the ties there.

    If both owners did, each with its own rounding of the impedances, their two equations would be
    almost the same and yet have no solution in common but one with no flow.
    """
    branches, at = area.branches, area.ties(area.branches)
    far = np.maximum(branches.from_bus[at], branches.to_bus[at])
    repeats = np.setdiff1d(np.arange(len(at)), np.unique(far, return_index=True)[1])
    copy = np.zeros(len(branches), dtype=np.int64)
    copy[at[repeats]] = len(area.buses) + np.arange(len(repeats))
    start, end = (
        np.where((bus >= area.own_count) & (copy > 0), copy, bus)
        for bus in (branches.from_bus, branches.to_bus)
    )
    kept = np.concatenate([np.arange(len(area.buses)), far[repeats]])
    return replace(
        area,
        buses=area.buses[kept],
        bus_area=area.bus_area[kept],
        branches=replace(branches, from_bus=start, to_bus=end),
    )


def _restore_needed_limits(area: Area, case: Case, formulation: Formulation) -> None:
    """These far voltage limits are terms of their ties, so the neighbor vouches for them."""
    needing = area.branches[ties.needs_far_limits(area.branches, formulation)]
    row_of = {bus: row for row, bus in enumerate(case.bus[:, Bus.ID].tolist())}
    ends = np.union1d(needing.from_bus, needing.to_bus)
    for far in ends[ends >= area.own_count]:
        row = row_of[area.buses.id[far]]
        low, high = case.bus[row, [Bus.VMIN, Bus.VMAX]]
        if low > high or high <= 0:
            raise InputError(
                f"{case.name}: bus row {row + 1}: the soc model needs the voltage limits of bus"
                f" {area.buses.id[far]} as its owner has them, since a tie to it has angle limits"
            )
        area.buses.v_min[far], area.buses.v_max[far] = max(low, 0.0), high


def _set_aside(case: Case, own: Mask, area: Area) -> Iterator[str]:
    ids, others = case.bus[own, Bus.ID], case.bus[~own]
    loaded = others[:, [Bus.PD, Bus.QD, Bus.GS, Bus.BS]].any(axis=1)
    found = {
        "loads or shunts at buses": others[loaded, Bus.ID].astype(np.int64),
        "gen rows": _rows(~np.isin(case.gen[:, Gen.BUS], ids)),
        "branch rows": _rows(~_ends_among(case.branch, ids).any(axis=1)),
        "dcline rows": _rows(~_ends_among(case.dcline, ids).any(axis=1)),
    }
    if listed := [f"{what} {some(which.tolist())}" for what, which in found.items() if len(which)]:
        yield f"These belong to other areas and are left out: {'; '.join(listed)}."
    if len(case.dclinecost):
        for row in area.dclines.row[area.dclines.from_bus >= area.own_count]:
            if case.dclinecost[row - 1, Cost.FIRST :].any():
                yield f"The cost of dcline row {row} is left out: the area that it starts in pays."


def _cut_off(case: Case, own: Mask) -> Iterator[str]:
    """Ties that are in service but for what the file says of their far bus."""
    isolated = case.bus[:, Bus.TYPE] == ISOLATED_BUS
    near, far = case.bus[own & ~isolated, Bus.ID], case.bus[~own & isolated, Bus.ID]
    for name, table, status in (
        ("branch", case.branch, Branch.STATUS),
        ("dcline", case.dcline, DcLine.STATUS),
    ):
        joins = _ends_among(table, near).any(axis=1) & _ends_among(table, far).any(axis=1)
        for row in _rows(joins & (table[:, status] > 0)):
            yield f"The tie in {name} row {row} is out of service: its far bus has type 4."


def _ends_among(lines: Table, ids: Table) -> Mask:
    return np.isin(lines[:, [Branch.FROM, Branch.TO]], ids)


def _rows(chosen: Mask | np.bool_) -> Indices:
    return np.flatnonzero(chosen) + 1
