"""pandapower's own converter, called as `runopp` calls it, so that the grid is the same.

The public `to_ppc` has other options, and renumbers what a result must map back.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pandapower.auxiliary import _init_runopp_options
from pandapower.pd2ppc import _pd2ppc

from adjourn.grid.network import Mask
from adjourn.grid.reading.casefile.values import CaseError
from adjourn.grid.reading.formats.pandapower.working_copy import WorkingCopy, column
from adjourn.grid.reading.formats.rows import listed


@dataclass(frozen=True, slots=True)
class Posed:
    ppc: Mapping[str, Any]
    """PYPOWER's tables, in which a bus's number is its row."""
    generators: list[tuple[str, int]]
    """The table and the position of each row of `gen`."""
    fixed: Mapping[str, Mask]
    """Which static generators and storage units are not controllable."""
    joins: Mask
    """Which switches are between buses, with no impedance."""
    curved: list[str]
    """The elements whose reactive limits are from a capability curve."""

    def notes(self) -> Iterator[str]:
        if self.curved:
            yield (
                "As in pandapower, a capability curve gives the reactive limits at the set point"
                f" p_mw, whatever the dispatch: {listed(self.curved)}."
            )


def pose(copy: WorkingCopy, source: Mapping[str, Any]) -> Posed:
    """This changes the copy."""
    net = copy.net
    for table in ("ext_grid", "gen", "sgen", "load", "storage"):
        net[table]["controllable"] = column(net[table], "controllable", table == "gen") != 0
    curved = [it for table in ("gen", "sgen") for it in _limit_by_curves(copy, table, source)]
    fixed = {table: _hold(net[table], clip=table == "sgen") for table in ("sgen", "storage")}
    for table in ("trafo", "trafo3w"):
        net[table] = net[table].drop(columns="tap_dependent_impedance", errors="ignore")
    # pandapower would fuse these switches' buses. With an impedance, each bus keeps its own row.
    impedance = column(net.switch, "z_ohm", 0.0)
    joins = (net.switch["et"] == "b").to_numpy() & (impedance <= 0)
    net.switch["z_ohm"] = np.where(joins, 1.0, impedance)
    slack = (column(net.gen, "slack", 0) != 0) & net.gen["in_service"]
    if not (net.ext_grid["in_service"].any() or slack.any()):
        raise CaseError(
            "the net has no ext_grid and no slack gen in service, so no bus is supplied"
        )

    costs = net.poly_cost, net.pwl_cost
    net.poly_cost, net.pwl_cost = (table[:0] for table in costs)
    _init_runopp_options(
        net,
        calculate_voltage_angles=True,
        check_connectivity=True,
        switch_rx_ratio=2,
        delta=0.0,
        init="flat",
        numba=False,
        trafo3w_losses="hv",
    )
    ppc, _ = _pd2ppc(net)
    net.poly_cost, net.pwl_cost = costs
    generators = [
        (kind.removesuffix("_controllable"), at)
        for kind in net._gen_order
        for at in np.flatnonzero(net._is_elements[kind]).tolist()
    ]
    return Posed(ppc, generators, fixed, joins, curved)


def _limit_by_curves(copy: WorkingCopy, table: str, source: Mapping[str, Any]) -> list[str]:
    """pandapower reads a curve at the set point, through objects that are made of this table."""
    frame, points = copy.net[table], source.get("q_capability_curve_table")
    if points is None or not any(
        f"q_capability{it}_characteristic" in source for it in ("", "_curve")
    ):
        return []
    curved = column(frame, "reactive_capability_curve", 0) != 0
    for at in np.flatnonzero(curved):
        curve = points[
            points["id_q_capability_curve"] == frame["id_q_capability_characteristic"][at]
        ]
        for limit, given in (("min_q_mvar", "q_min_mvar"), ("max_q_mvar", "q_max_mvar")):
            at_set_point = np.interp(frame["p_mw"][at], column(curve, "p_mw"), column(curve, given))
            frame.loc[at, limit] = at_set_point
    return copy.labels(table, curved & frame["in_service"])


def _hold(frame: Any, *, clip: bool) -> Mask:
    """pandapower would net these against their buses' load, where a series could not tell them."""
    fixed = ~frame["controllable"].to_numpy()
    for power in ("p_mw", "q_mvar"):
        low, high = column(frame, f"min_{power}", -np.inf), column(frame, f"max_{power}", np.inf)
        given = np.clip(column(frame, power), low, high) if clip else column(frame, power)
        given = given * column(frame, "scaling")
        frame[f"min_{power}"], frame[f"max_{power}"] = np.where(fixed, given, (low, high))
    frame["controllable"] = True
    return np.asarray(fixed)
