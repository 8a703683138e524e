"""From a case's tables to a network: MATPOWER's conventions, and what cannot be modelled."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from adjourn.errors import InputError, some
from adjourn.grid.case import (
    ISOLATED_BUS,
    NO_COST,
    REFERENCE_BUS,
    UNLIMITED_MW,
    Branch,
    Bus,
    Case,
    Cost,
    DcLine,
    Gen,
    Table,
)
from adjourn.grid.costs import read_costs
from adjourn.grid.formulation import Formulation
from adjourn.grid.islands import idle_angles, references
from adjourn.grid.network import (
    Branches,
    Buses,
    Costs,
    DcLines,
    Generators,
    Indices,
    Mask,
    Network,
)
from adjourn.problems.base import Vector

_PGLIB_ANGLE_LIMIT = np.radians(60.0)


@dataclass(frozen=True, slots=True)
class _Rows:
    """The rows of one table that are in service."""

    place: str
    table: Table
    index: Indices
    base_mva: float
    names: tuple[str, ...] = ()

    def refuse(self, wrong: Mask, reason: str) -> None:
        if wrong.any():
            at = self.index[wrong.argmax()]
            name = f" ({self.names[at]})" if self.names and self.names[at] else ""
            raise InputError(f"{self.place} row {at + 1}{name}: {reason}")

    def __getitem__(self, column: IntEnum) -> Vector:
        return np.asarray(self.table[self.index, column])

    def limits(self, lower: IntEnum, upper: IntEnum) -> tuple[Vector, Vector]:
        low, high = self[lower], self[upper]
        self.refuse(low > high, f"{lower.name} is above {upper.name}")
        return low, high

    def power_limits(
        self, lower: IntEnum, upper: IntEnum, *, modelled: bool = True
    ) -> tuple[Vector, Vector]:
        if not modelled:
            return self.zeros(), self.zeros()
        low, high = self.limits(lower, upper)
        return (
            np.where(low <= -UNLIMITED_MW, -np.inf, low / self.base_mva),
            np.where(high >= UNLIMITED_MW, np.inf, high / self.base_mva),
        )

    def power(self, column: IntEnum) -> Vector:
        return self[column] / self.base_mva

    def zeros(self) -> Vector:
        return np.zeros(len(self.index))


def build_network(case: Case, formulation: Formulation, far: ArrayLike = ()) -> Network:
    """The elements in service. Limits that the formulation does not use are not checked.

    The `far` buses are other owners', and so no reference for this one's.
    """
    live = np.flatnonzero(case.bus[:, Bus.TYPE] != ISOLATED_BUS)
    ids = case.bus[live, Bus.ID]
    order = np.argsort(ids)

    def in_service(name: str, status: int, *ends: int) -> tuple[_Rows, list[Indices]]:
        table: Table = getattr(case, name)
        connected = np.isin(table[:, ends], ids).all(axis=1)
        index = np.flatnonzero((table[:, status] > 0) & connected)
        positions = [order[np.searchsorted(ids, table[index, end], sorter=order)] for end in ends]
        names = case.names.get(name, ())
        return _Rows(f"{case.name}: {name}", table, index, case.base_mva, names), positions

    voltages = formulation.has_voltages
    branches = _branches(
        *in_service("branch", Branch.STATUS, Branch.FROM, Branch.TO), formulation=formulation
    )
    return Network(
        base_mva=case.base_mva,
        buses=_buses(
            _Rows(f"{case.name}: bus", case.bus, live, case.base_mva), branches, voltages, far
        ),
        generators=_generators(case, *in_service("gen", Gen.STATUS, Gen.BUS), voltages),
        branches=branches,
        dclines=_dclines(
            case, *in_service("dcline", DcLine.STATUS, DcLine.FROM, DcLine.TO), voltages
        ),
    )


def _buses(rows: _Rows, branches: Branches, voltages: bool, far: ArrayLike) -> Buses:
    ids = rows[Bus.ID].astype(np.int64)
    marked = rows[Bus.TYPE] == REFERENCE_BUS
    reference = references(np.where(np.isin(ids, far), 2, ~marked), branches)
    v_min, v_max = rows.limits(Bus.VMIN, Bus.VMAX) if voltages else (rows.zeros(), rows.zeros())
    if voltages:
        rows.refuse(v_max <= 0, "VMAX must be positive")
    return Buses(
        id=ids,
        p_load=rows.power(Bus.PD),
        q_load=rows.power(Bus.QD),
        shunt_g=rows.power(Bus.GS),
        shunt_b=rows.power(Bus.BS),
        v_min=np.maximum(v_min, 0.0),
        v_max=v_max,
        reference_id=ids[reference],
        reference_angle=np.radians(rows[Bus.VA][reference]),
        is_marked=marked,
        idle_angle=idle_angles(reference, branches),
    )


def _generators(case: Case, rows: _Rows, at: list[Indices], voltages: bool) -> Generators:
    count, place = len(case.gen), f"{case.name}: gencost"
    if len(free := rows.index[case.gencost[rows.index, Cost.MODEL] == NO_COST]):
        raise InputError(
            f"{case.name}: an optimal power flow needs the generators' costs, and gencost has"
            f" none for gen rows {some((free + 1).tolist())}. Give them with --costs FILE.csv"
            " (costs= in Python):"
            f" the header gen,c2,c1,c0 and for each a line like {free[0] + 1},0.01,20,0,"
            " which costs c2 P^2 + c1 P + c0 an hour at P MW"
        )
    q_cost = Costs.free(len(rows.index))
    if voltages and len(case.gencost) == 2 * count:
        q_cost = read_costs(case.gencost, rows.index + count, case.base_mva, place)
    return Generators(
        rows.index + 1,
        at[0],
        *rows.power_limits(Gen.PMIN, Gen.PMAX),
        *rows.power_limits(Gen.QMIN, Gen.QMAX, modelled=voltages),
        read_costs(case.gencost, rows.index, case.base_mva, place),
        q_cost,
        *_capability_curves(rows, voltages),
    )


def _capability_curves(rows: _Rows, voltages: bool) -> tuple[Vector, Vector]:
    """As in MATPOWER, the lines through two points go on past them, within the usual limits."""
    slope = np.zeros((len(rows.index), 2))
    intercept = slope + np.array([-np.inf, np.inf])
    if not voltages:
        return slope, intercept
    points = rows.table[rows.index, Gen.PC1 :]
    p, first, second = points[:, :2], points[:, 2:4], points[:, 4:]
    is_fixed = (points[:, 2:] == rows[Gen.QMIN][:, None]).all(axis=1)
    drawn = np.nan_to_num(p).any(axis=1) & ~(is_fixed & (rows[Gen.QMIN] == rows[Gen.QMAX]))
    for wrong, reason in (
        (~np.isfinite(points).all(axis=1), "must be of finite numbers"),
        (p[:, 0] >= p[:, 1], "must have PC1 below PC2"),
        ((first[:, 0] >= first[:, 1]) & (second[:, 0] >= second[:, 1]), "leaves no reactive power"),
    ):
        rows.refuse(drawn & wrong, f"the capability curve in columns 11 to 16 {reason}")
    slope[drawn] = (second[drawn] - first[drawn]) / np.diff(p[drawn])
    intercept[drawn] = (first[drawn] - slope[drawn] * p[drawn, :1]) / rows.base_mva
    return slope, intercept


def _branches(rows: _Rows, ends: list[Indices], formulation: Formulation) -> Branches:
    rate, tap = rows[Branch.RATE_A], rows[Branch.TAP]
    rows.refuse(rate < 0, "RATE_A is negative; 0 means no limit")
    rows.refuse(tap < 0, "TAP is negative; 0 means no transformer")
    if formulation is Formulation.SOC:
        rows.refuse(ends[0] == ends[1], "the soc model needs its ends at different buses")
    if formulation.has_voltages:
        one_way = rows[Branch.R] + 1j * rows[Branch.X]
        other_way = one_way + rows[Branch.R_ASYM] + 1j * rows[Branch.X_ASYM]
        rows.refuse((one_way == 0) != (other_way == 0), "it has no impedance from one end only")
    low, high = rows.limits(Branch.ANGMIN, Branch.ANGMAX)
    unset = (low == 0) & (high == 0)
    branches = Branches(
        row=rows.index + 1,
        from_bus=ends[0],
        to_bus=ends[1],
        r=rows[Branch.R],
        x=rows[Branch.X],
        charging=rows[Branch.B],
        tap=np.where(tap == 0, 1.0, tap),
        shift=np.radians(rows[Branch.SHIFT]),
        rate=np.where((rate == 0) | (rate >= UNLIMITED_MW), np.inf, rate / rows.base_mva),
        angle_min=np.where(unset | (low <= -360), -np.inf, np.radians(low)),
        angle_max=np.where(unset | (high >= 360), np.inf, np.radians(high)),
        conductance=rows[Branch.G],
        conductance_asym=rows[Branch.G_ASYM],
        charging_asym=rows[Branch.B_ASYM],
        r_asym=rows[Branch.R_ASYM],
        x_asym=rows[Branch.X_ASYM],
        rates_current=rows[Branch.RATE_IS_CURRENT] != 0,
    )
    return _as_pglib(branches) if formulation is Formulation.DC_PGLIB else branches


def _as_pglib(branches: Branches) -> Branches:
    """The branches whose `dc` model is the DC model behind PGLib's table."""
    r, x, low, high = branches.r, branches.x, branches.angle_min, branches.angle_max
    return replace(
        branches,
        x=np.divide(r**2 + x**2, x, out=np.where(r == 0, 0.0, np.inf), where=x != 0),
        tap=np.ones(len(x)),
        shift=np.zeros(len(x)),
        angle_min=np.where(low <= -np.pi / 2, -_PGLIB_ANGLE_LIMIT, low),
        angle_max=np.where(high >= np.pi / 2, _PGLIB_ANGLE_LIMIT, high),
    )


def _dclines(case: Case, rows: _Rows, ends: list[Indices], voltages: bool) -> DcLines:
    cost, place = Costs.free(len(rows.index)), f"{case.name}: dclinecost"
    if len(case.dclinecost):
        cost = read_costs(case.dclinecost, rows.index, case.base_mva, place)
    return DcLines(
        rows.index + 1,
        ends[0],
        ends[1],
        *rows.power_limits(DcLine.PMIN, DcLine.PMAX),
        *rows.power_limits(DcLine.QMINF, DcLine.QMAXF, modelled=voltages),
        *rows.power_limits(DcLine.QMINT, DcLine.QMAXT, modelled=voltages),
        rows.power(DcLine.LOSS0),
        rows[DcLine.LOSS1],
        cost,
    )
