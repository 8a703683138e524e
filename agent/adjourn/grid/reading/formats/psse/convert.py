"""From a RAW file to tables. powerio reads the records, and brings them to the system's base."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import powerio

from adjourn.grid.case import POLYNOMIAL
from adjourn.grid.naming import tidy
from adjourn.grid.reading.casefile.values import CaseError
from adjourn.grid.reading.formats.psse import notes
from adjourn.grid.reading.formats.psse.elements import Element, circuit, machines
from adjourn.grid.reading.formats.psse.sections import Raw, fields, read_sections
from adjourn.grid.reading.formats.rows import FREE_VOLTAGE, Rows, end_shunts, label

_BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
_ROUNDING = 1e-12


def read_psse(text: str) -> tuple[Rows, list[str]]:
    """The tables, and notes on what they lack."""
    raw = read_sections(text)
    network, findings = _parsed(raw)
    rows = Rows(network["base_mva"])
    _add_buses(rows, network, raw)
    for name, gen, _ in machines(network, raw):
        limits = {limit: gen[limit] for limit in ("pmin", "pmax", "qmin", "qmax")}
        rows.add_gen(name, gen["bus"], status=gen["in_service"], **limits)
    _add_branches(rows, network, raw)
    first_star = max((bus["id"] for bus in network["buses"]), default=0) + 1
    for star, transformer in enumerate(network["transformers_3w"], first_star):
        _add_three_windings(rows, transformer, star, raw)
    for number, line in enumerate(network["hvdc"], 1):
        _add_dcline(rows, number, line)
    return rows, list(notes.of_network(network, raw, findings))


def _parsed(raw: Raw) -> tuple[Element, list[Any]]:
    data = raw.text.encode()
    try:
        module = powerio.parse(data, format="psse", name="case.raw")
        stored = powerio.serialize(module).text
    except powerio.PowerIOError as error:
        cause = tidy(str(error).rpartition("read error: ")[2])
        raise CaseError(f"this PSS/E file is damaged: {cause}", _line_of(cause, raw)) from None
    network = json.loads(stored)["value"]["data"]
    # One with a winding out of service is wrapped.
    network["transformers_3w"] = [it.get("value", it) for it in network["transformers_3w"]]
    return network, list(module.diagnostics)


def _line_of(cause: str, raw: Raw) -> int | None:
    """powerio quotes the field that it cannot read and counts its place, but gives no line."""
    if found := re.search(r'field (\d+) "(.+)"', cause):
        for number, line in enumerate(raw.text.split("\n"), 1):
            if found[2] in line and fields(line)[int(found[1]) :][:1] == [found[2]]:
                return number
    return None


def _add_buses(rows: Rows, network: Element, raw: Raw) -> None:
    for bus in network["buses"]:
        columns = {it: bus[it] for it in ("va", "base_kv", "vmin", "vmax")}
        groups = {it: bus[it] or 1 for it in ("area", "zone")}
        rows.add_bus(bus["id"], bus["name"], type=_BUS_TYPES[bus["kind"]], **columns, **groups)
    for load in (it for it in network["loads"] if it["in_service"]):
        # The part that is a constant admittance is a shunt.
        g, b = (load["extras"].get(part, 0.0) for part in ("psse_yp", "psse_yq"))
        rows.add_to_bus(load["bus"], "a load", pd=load["p"] - g, qd=load["q"] + b, gs=g, bs=b)
    for shunt in (it for it in network["shunts"] if it["in_service"]):
        rows.add_to_bus(shunt["bus"], "a shunt", gs=shunt["g"], bs=shunt["b"])
    rows.group_names["area"] = {area["number"]: area["name"] for area in network["areas"]}
    for zone in map(fields, raw.records["ZONE"]):
        if len(zone) > 1 and zone[0].isdecimal() and len(zone[0]) < 10:
            rows.group_names["zone"][int(zone[0])] = zone[1]


def _add_branches(rows: Rows, network: Element, raw: Raw) -> None:
    for at, branch in enumerate(network["branches"]):
        kind = "branch" if at < len(raw.records["BRANCH"]) else "transformer"
        impedance = complex(branch["r"], branch["x"])
        impedance *= _correction(branch["extras"].get("impedance_correction"), branch)
        rows.add_line(
            "branch",
            circuit(kind, branch),
            (branch["from"], branch["to"]),
            status=branch["in_service"],
            **_series(impedance, branch, raw.rates_current[kind]),
            **end_shunts(*(branch["charging"][it] for it in ("g_fr", "b_fr", "g_to", "b_to"))),
        )
    for switch in network["switches"]:
        rows.add_line(
            "branch",
            label("switch", switch["uid"], switch["extras"].get("psse_name")),
            (switch["from"], switch["to"]),
            status=switch["closed"],
            x=switch["extras"].get("psse_xpu", 0.0),
            rate_a=switch.get("thermal_rating") or 0.0,
            rate_is_current=raw.rates_current["branch"],
        )


def _series(impedance: complex, winding: Element, is_current: bool) -> dict[str, float]:
    settings = {it: winding[it] for it in ("tap", "shift", "rate_a")}
    return {"r": impedance.real, "x": impedance.imag, "rate_is_current": is_current, **settings}


def _correction(table: Mapping[str, Any] | None, winding: Element) -> complex:
    """The factor of an impedance correction table at a winding's present ratio or angle."""
    if not table or not table["points"]:
        return 1.0
    points = sorted(table["points"], key=lambda point: point["value"])
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    at = winding["shift" if table["variable"] == "angle" else "tap"]
    return complex(np.interp(at, [point["value"] for point in points], factors))


def _star_impedances(transformer: Element) -> Iterator[complex]:
    windings, extras = transformer["windings"], transformer["extras"]
    tables = extras.get("impedance_correction") or [None] * 3
    pairs = [complex(pair["r"], pair["x"]) for pair in transformer["z"]]
    if extras.get("psse_zcod") == 1 and any(tables):
        moved = next(it for it in windings if (it["control"] or {}).get("mode", "fixed") != "fixed")
        pairs = [z * _correction(table, moved) for z, table in zip(pairs, tables, strict=True)]
        tables = [None] * 3
    # The pairs are 1-2, 2-3 and 3-1, so the one without a winding is the next.
    for at, winding in enumerate(windings):
        impedance = sum(pairs) / 2 - pairs[(at + 1) % 3]
        cancels = abs(impedance) < _ROUNDING * abs(sum(pairs))
        yield 0j if cancels else impedance * _correction(tables[at], winding)


def _add_three_windings(rows: Rows, transformer: Element, star: int, raw: Raw) -> None:
    on, windings = transformer["in_service"], transformer["windings"]
    closed = transformer["extras"].get("winding_in_service", [True] * 3)
    fed = any(rows.bus(it["bus"], "a transformer")["type"] != 4 for it in windings)
    rows.add_bus(
        star,
        circuit("transformer", transformer, " star point"),
        type=1 if on and fed else 4,
        gs=transformer["mag_g"] * rows.base_mva,
        bs=transformer["mag_b"] * rows.base_mva,
        **FREE_VOLTAGE,
    )
    for at, impedance in enumerate(_star_impedances(transformer)):
        rows.add_line(
            "branch",
            circuit("transformer", transformer, f" winding {at + 1}"),
            (windings[at]["bus"], star),
            status=on and closed[at],
            **_series(impedance, windings[at], raw.rates_current["transformer"]),
        )


def _add_dcline(rows: Rows, number: int, line: Element) -> None:
    name = line["extras"].get("psse_dc_name") or line["extras"].get("psse_vsc_name")
    rows.add_line(
        "dcline",
        label("dcline", number, name),
        (line["from"], line["to"]),
        status=line["in_service"],
        pmin=line["pf"],
        pmax=line["pf"],
        loss0=line["pf"] - line["pt"],
        **{limit: line[limit] for limit in ("qminf", "qmaxf", "qmint", "qmaxt")},
    )
    rows.costs["dclinecost"].append([POLYNOMIAL])
