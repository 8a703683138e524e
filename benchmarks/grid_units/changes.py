"""Changes to a case's tables, written without Adjourn's own conversions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adjourn.grid.case import REFERENCE_BUS, Branch, Bus, Case, Cost, DcLine, Gen, Table

_POLYNOMIAL = 2
_POWERS: dict[str, Sequence[int]] = {
    "bus": [Bus.PD, Bus.QD, Bus.GS, Bus.BS],
    "gen": [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX],
    "branch": [Branch.RATE_A],
    "dcline": range(DcLine.PMIN, DcLine.LOSS0 + 1),
}


def in_base(case: Case, base_mva: float) -> Case:
    ratio = base_mva / case.base_mva
    branch = _scaled(_scaled(case.branch, [Branch.R, Branch.X], ratio), [Branch.B], 1 / ratio)
    return replace(case, base_mva=base_mva, branch=branch)


def resized(case: Case, factor: float) -> Case:
    """All powers and the cost times `factor`, at the same voltages, prices and `baseMVA`."""
    tables: dict[str, Any] = {
        name: _scaled(getattr(case, name), it, factor) for name, it in _POWERS.items()
    }
    larger = replace(case, base_mva=case.base_mva * factor, **tables)
    return in_base(_repriced(larger, power=factor, money=factor), case.base_mva)


def in_currency(case: Case, rate: float) -> Case:
    return _repriced(case, money=rate)


def with_constant(case: Case, total: float) -> Case:
    """The generators in service share a further fixed cost."""
    gencost, running = case.gencost.copy(), np.flatnonzero(case.gen[:, Gen.STATUS] > 0)
    for index in running:
        count, numbers = int(gencost[index, Cost.COUNT]), gencost[index, Cost.FIRST :]
        polynomial = gencost[index, Cost.MODEL] == _POLYNOMIAL
        numbers[count - 1 if polynomial else slice(1, 2 * count, 2)] += total / len(running)
    return replace(case, gencost=gencost)


def with_impedance(case: Case, branches: Sequence[int], impedance: float) -> Case:
    """The branches, counted from 0, keep their ratio of resistance to reactance."""
    branch, entries = case.branch.copy(), np.ix_(branches, [Branch.R, Branch.X])
    branch[entries] *= impedance / np.linalg.norm(branch[entries], axis=1, keepdims=True)
    return replace(case, branch=branch)


def with_capacity(case: Case, factor: float) -> Case:
    return replace(case, gen=_scaled(case.gen, [Gen.PMAX, Gen.QMIN, Gen.QMAX], factor))


def overloaded(case: Case, excess: float) -> Case:
    """The load exceeds the capacity by this share."""
    capacity = case.gen[case.gen[:, Gen.STATUS] > 0, Gen.PMAX].sum()
    factor = (1 + excess) * capacity / case.bus[:, Bus.PD].sum()
    return replace(case, bus=_scaled(case.bus, [Bus.PD], factor))


def hung(grid: Case, feeder: Case, reactance: float) -> Case:
    """The feeder, as area 2 and without its source, on a tie from the grid's largest load."""
    feeder, offset = in_base(feeder, grid.base_mva), grid.bus[:, Bus.ID].max()
    bus, branch, host = feeder.bus.copy(), feeder.branch.copy(), grid.bus.copy()
    bus[:, Bus.ID] += offset
    branch[:, [Branch.FROM, Branch.TO]] += offset
    host[:, Bus.AREA], bus[:, Bus.AREA] = 1, 2
    head = (bus[:, Bus.TYPE] == REFERENCE_BUS).argmax()
    bus[head, [Bus.TYPE, Bus.VMIN, Bus.VMAX]] = 1, 0.9, 1.1
    tie = np.zeros(len(Branch))
    tie[[Branch.FROM, Branch.TO]] = host[host[:, Bus.PD].argmax(), Bus.ID], bus[head, Bus.ID]
    tie[[Branch.X, Branch.STATUS]] = reactance, 1
    return replace(grid, bus=np.vstack((host, bus)), branch=np.vstack((grid.branch, branch, tie)))


def _scaled(table: Table, columns: Sequence[int], factor: float) -> Table:
    table = table.copy()
    table[:, columns] *= factor
    return table


def _repriced(case: Case, *, power: float = 1.0, money: float) -> Case:
    """Each cost curve stretched along its two axes."""
    gencost, dclinecost = case.gencost.copy(), case.dclinecost.copy()
    for row in (*gencost, *dclinecost):
        count, numbers = int(row[Cost.COUNT]), row[Cost.FIRST :]
        if row[Cost.MODEL] == _POLYNOMIAL:
            numbers[:count] *= money / power ** np.arange(count)[::-1]
        else:
            numbers[: 2 * count] *= np.tile([power, money], count)
    return replace(case, gencost=gencost, dclinecost=dclinecost)
