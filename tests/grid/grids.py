"""Small grids written in code, and power-flow laws checked without the models."""

from dataclasses import replace

import numpy as np
import pytest

from adjourn.grid.case import Branch, Bus, Case, DcLine, Gen


def _row(columns, defaults, changes):
    values = dict.fromkeys(columns.__members__, 0.0) | defaults
    return [changes.pop(name.lower(), value) for name, value in values.items()] + list(changes)


def bus(number, **changes):
    defaults = {"ID": number, "TYPE": 1, "AREA": 1, "VM": 1, "VMAX": 1.1, "VMIN": 0.9}
    return _row(Bus, defaults, changes)


def gen(at, **changes):
    return _row(Gen, {"BUS": at, "STATUS": 1, "PMAX": 200, "QMAX": 150, "QMIN": -150}, changes)


def branch(start, end, **changes):
    return _row(Branch, {"FROM": start, "TO": end, "R": 0.01, "X": 0.1, "STATUS": 1}, changes)


def dcline(start, end, **changes):
    return _row(DcLine, {"FROM": start, "TO": end, "STATUS": 1, "PMAX": 50}, changes)


def polynomial(*coefficients):
    return [2, 0, 0, len(coefficients), *coefficients]


def piecewise(*points):
    return [1, 0, 0, len(points), *np.ravel(points)]


def _table(rows, width):
    width = max([width, *map(len, rows)])
    return np.array([[*row, *[0] * (width - len(row))] for row in rows], float).reshape(-1, width)


def grid(buses, gens, costs, branches=(), dclines=(), dcline_costs=()):
    return Case(
        "grid",
        100.0,
        _table(buses, len(Bus)),
        _table(gens, len(Gen)),
        _table(branches, len(Branch)),
        _table(costs, 5),
        _table(dclines, len(DcLine)),
        _table(dcline_costs, 5),
    )


def two_buses(*branches, costs=None, **more):
    """100 MW of load at bus 2, where power costs 30 $/MWh. At bus 1 it costs 10."""
    return grid(
        [bus(1, type=3), bus(2, pd=100, area=2)],
        [gen(1), gen(2)],
        costs or [polynomial(10, 0), polynomial(30, 0)],
        branches,
        **more,
    )


def meshed():
    """Three areas with a bit of everything on their ties. Area 3 has no generator."""
    return grid(
        [
            bus(7, pd=20, qd=5),
            bus(1, type=3, va=10),
            bus(3, pd=120, qd=30, gs=2, bs=10, area=2),
            bus(4, pd=60, qd=10, area=2),
            bus(5, pd=40, qd=10, area=3),
            bus(6, type=4, pd=999, area=4),
        ],
        [gen(1), gen(4, status=0), gen(3), gen(7, pmax=60), gen(6)],
        [
            polynomial(0.02, 10, 100),
            polynomial(1, 0),
            piecewise((0, 50), (50, 1300), (200, 7300)),
            polynomial(20, 0),
            polynomial(1, 0),
        ],
        [
            branch(1, 7, b=0.05),
            branch(1, 3, rate_a=50, tap=1.03, shift=2, b=0.02),
            branch(3, 1, x=0.2, angmin=-20, angmax=20),
            branch(7, 4, x=0.15),
            branch(3, 4, r=0, x=0),
            branch(1, 4, status=0, tap=0.9),
            branch(4, 5),
            branch(5, 6),
        ],
        [dcline(7, 5, pmax=20, loss0=1, loss1=0.02, qminf=-5, qmaxf=5, qmint=-5, qmaxt=5)],
        [polynomial(2, 7)],
    )


def changed(case, table, row, column, value):
    numbers = getattr(case, table).copy()
    numbers[row - 1, column] = value
    return replace(case, **{table: numbers})


def areas_of(case):
    return {int(row[Bus.ID]): f"{row[Bus.AREA]:.0f}" for row in case.bus}


def assert_obeys_physics(case, result, tolerance_mw):
    """The flows that the voltages cause are those reported, and each bus is in balance."""
    is_dc = result.buses[0].vm_pu is None
    buses = {each.id: each for each in result.buses}
    surplus = {}
    for row in case.bus[np.isin(case.bus[:, Bus.ID], list(buses))]:
        squared = (buses[row[Bus.ID]].vm_pu or 1) ** 2
        shunt = complex(row[Bus.GS], -row[Bus.BS]) * squared
        surplus[row[Bus.ID]] = -complex(row[Bus.PD], row[Bus.QD]) - shunt
    for each in result.generators:
        surplus[each.bus] += complex(each.p_mw, each.q_mvar or 0)
    for line in (*result.branches, *result.dclines):
        sent, sent_back = _end_powers(line)
        surplus[line.from_bus] -= sent
        surplus[line.to_bus] -= sent_back
    balance = np.array(list(surplus.values()))
    assert (balance.real if is_dc else balance) == pytest.approx(0, abs=tolerance_mw)

    for line in result.branches:
        row, start, end = case.branch[line.row - 1], buses[line.from_bus], buses[line.to_bus]
        if start.angle_deg is not None and row[Branch.X]:
            caused = case.base_mva * (_dc_flow if is_dc else _ac_flow)(row, start, end)
            assert _end_powers(line) == pytest.approx(caused, abs=tolerance_mw)


def _end_powers(line):
    p_to = -line.p_mw if line.p_to_mw is None else line.p_to_mw
    return np.array([complex(line.p_mw, line.q_mvar or 0), complex(p_to, line.q_to_mvar or 0)])


def _dc_flow(row, start, end):
    difference = np.radians(start.angle_deg - end.angle_deg - row[Branch.SHIFT])
    return np.array([1, -1]) * difference / (row[Branch.X] * (row[Branch.TAP] or 1))


def _ac_flow(row, start, end):
    voltage = np.array([at.vm_pu * np.exp(1j * np.radians(at.angle_deg)) for at in (start, end)])
    series = 1 / complex(row[Branch.R], row[Branch.X])
    total = series + 0.5j * row[Branch.B]
    tap = (row[Branch.TAP] or 1) * np.exp(1j * np.radians(row[Branch.SHIFT]))
    admittance = np.array([[total / abs(tap) ** 2, -series / tap.conj()], [-series / tap, total]])
    return voltage * (admittance @ voltage).conj()
