"""From a net to tables whose rows are named for the net's own tables and indices."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from pandapower.pypower import idx_brch

from adjourn.grid.case import POLYNOMIAL, Gen
from adjourn.grid.naming import tidy
from adjourn.grid.reading.casefile.values import CaseError
from adjourn.grid.reading.formats.pandapower import notes
from adjourn.grid.reading.formats.pandapower.buses import Buses
from adjourn.grid.reading.formats.pandapower.costs import Costs, over_power_sent
from adjourn.grid.reading.formats.pandapower.posing import Posed, pose
from adjourn.grid.reading.formats.pandapower.working_copy import WorkingCopy, column, working_copy
from adjourn.grid.reading.formats.rows import Rows

_UNLIMITED_MW = 1e9
_PARTS = {"trafo3w": (" hv", " mv", " lv"), "xward": (" impedance",)}
_BRANCH_COLUMNS = {
    **{name: getattr(idx_brch, name.upper()) for name in ("tap", "shift", "rate_a")},
    **{
        name: getattr(idx_brch, f"BR_{name.upper()}")
        for name in ("status", "r", "x", "b", "g", "r_asym", "x_asym", "b_asym", "g_asym")
    },
}


def read_net(source: Mapping[str, Any]) -> tuple[Rows, list[str]]:
    """The tables, and notes on what they lack. `source` is left as it is."""
    with _quietly():
        try:
            return _convert(source)
        except CaseError:
            raise
        # Tables may hold anything, and pandapower and pandas then raise anything.
        except Exception as error:
            missing = "it lacks " * isinstance(error, KeyError)
            cause = tidy(missing + str(error)) or type(error).__name__
            raise CaseError(f"this pandapower net cannot be converted: {cause}") from error


@contextmanager
def _quietly() -> Iterator[None]:
    """Its remarks are about the working copy, whose indices are not the user's."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _convert(source: Mapping[str, Any]) -> tuple[Rows, list[str]]:
    copy = working_copy(source)
    remarks = list(notes.of_net(copy, source))
    posed, costs, rows = pose(copy, source), Costs(copy.net), Rows(float(copy.net.sn_mva))
    buses, branches = Buses(copy, posed), _branches(copy)
    buses.add_to(rows, branches)
    _add_generators(rows, copy, posed, buses, costs)
    _add_branches(rows, copy, posed, buses, branches)
    _add_dclines(rows, copy, costs)
    return rows, [*remarks, *buses.notes(), *posed.notes(), *costs.notes()]


def _add_generators(
    rows: Rows, copy: WorkingCopy, posed: Posed, buses: Buses, costs: Costs
) -> None:
    table = posed.ppc["gen"]
    table = np.where(np.abs(table) >= _UNLIMITED_MW, np.copysign(np.inf, table), table)
    for row, (kind, at) in zip(table, posed.generators, strict=True):
        limits = {it.name.lower(): row[it] for it in (Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX)}
        rows.add_gen(copy.label(kind, at), buses.numbers[int(row[Gen.BUS])], **limits)
    for power in costs.powers:
        for kind, at in posed.generators:
            if kind in posed.fixed and posed.fixed[kind][at]:
                cost: list[float] = [POLYNOMIAL]
            elif costs.are_given:
                cost = costs.of(f"{kind} {copy.index[kind][at]}", power)
            else:
                cost = [POLYNOMIAL, 2, 1.0, 0.0]
            rows.costs["gencost"].append(cost)


def _branches(copy: WorkingCopy) -> list[tuple[str, int, str]]:
    """The table, the position and the part of each of the converter's branches."""
    net, found = copy.net, []
    for table in net._pd2ppc_lookups["branch"]:
        which = net._impedance_bb_switches if table == "switch" else np.ones(len(net[table]))
        parts = _PARTS.get(table, ("",))
        found += [(table, at, part) for part in parts for at in np.flatnonzero(which).tolist()]
    return found


def _add_branches(
    rows: Rows, copy: WorkingCopy, posed: Posed, buses: Buses, branches: list[tuple[str, int, str]]
) -> None:
    for row, (table, at, part) in zip(posed.ppc["branch"].tolist(), branches, strict=True):
        if table == "switch" and posed.joins[at]:
            continue
        columns = {name: row[place] for name, place in _BRANCH_COLUMNS.items()}
        if np.isnan(columns["rate_a"]):
            columns["rate_a"] = 0.0
        if not columns["status"]:
            columns = {name: float(np.nan_to_num(value)) for name, value in columns.items()}
        ends = [buses.numbers[int(row[end])] for end in (idx_brch.F_BUS, idx_brch.T_BUS)]
        rows.add_line("branch", copy.label(table, at, part), ends, rate_is_current=1, **columns)
    for switch in copy.net.switch.loc[posed.joins, ["bus", "element", "closed"]].itertuples():
        ends = [copy.index["bus"][end] for end in (switch.bus, switch.element)]
        rows.add_line("switch", copy.label("switch", switch.Index), ends, state=switch.closed)


def _add_dclines(rows: Rows, copy: WorkingCopy, costs: Costs) -> None:
    """`runopp` takes the share that is lost from what arrives, and the direction from `p_mw`."""
    lines = copy.net.dcline
    most = column(lines, "max_p_mw", np.inf)
    for at, line in enumerate(lines.to_dict("records")):
        kept = 1 / (1 + line["loss_percent"] / 100)
        loss0, loss1 = line["loss_mw"] * kept, 1 - kept
        # Each end's power has the direction's sign, and is within `max_p_mw`.
        low, high = (0.0, most[at]) if line["p_mw"] > 0 else (-most[at], 0.0)
        reactive = {
            f"q{limit}{end[0]}": column(lines, f"{limit}_q_{end}_mvar", unlimited)[at]
            for limit, unlimited in (("min", -np.inf), ("max", np.inf))
            for end in ("from", "to")
        }
        rows.add_line(
            "dcline",
            copy.label("dcline", at),
            [copy.index["bus"][line[end]] for end in ("from_bus", "to_bus")],
            status=line["in_service"],
            pmin=max(low, (low + loss0) / kept),
            pmax=min(high, (high + loss0) / kept),
            loss0=loss0,
            loss1=loss1,
            **reactive,
        )
        cost = over_power_sent(costs.of(f"dcline {copy.index['dcline'][at]}"))
        rows.costs["dclinecost"].append(cost)
