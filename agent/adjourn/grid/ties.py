"""Ties as separate owners speak of them: by their end buses, and by the data that both must have.

Nothing here depends on what is an owner's own: its rows, its base or the way it writes a line.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cmp_to_key

import numpy as np

from adjourn.grid.case import agent_order
from adjourn.grid.formulation import Formulation
from adjourn.grid.network import Area, Branches, DcLines, Mask, Tie

BASE_MVA = 100.0
"""Owners state a tie's data and its flows in this base, whatever their files have."""

# Rounding must not decide the order of parallel ties where other data can.
_ROUNDING = 1e-4
_DC_TERMS = {
    Formulation.DC: ("reactance", "tap", "phase shift", "rating", "angle limit"),
    Formulation.DC_PGLIB: ("reactance", "resistance", "rating", "angle limit"),
}

Terms = dict[str, float]


def branch_ties(area: Area, formulation: Formulation) -> dict[int, Tie]:
    """`area` is in `BASE_MVA`, with its branches as the file gives them."""
    return _named(
        area, area.branches, "tie", lambda at, sign: _branch_terms(area, at, sign, formulation)
    )


def dcline_ties(area: Area) -> dict[int, Tie]:
    lines = area.dclines

    def terms(at: int, sign: int) -> Terms:
        return {
            "direction": sign,
            "least power": BASE_MVA * lines.p_min[at],
            "greatest power": BASE_MVA * lines.p_max[at],
            "fixed loss": BASE_MVA * lines.fixed_loss[at],
            "loss rate": lines.loss_rate[at],
        }

    return _named(area, lines, "dcline", terms)


def needs_far_limits(branches: Branches, formulation: Formulation) -> Mask:
    """Where the model of a branch is made of both ends' voltage limits: in `soc`'s lifted cuts."""
    limited = np.isfinite(branches.angle_min) | np.isfinite(branches.angle_max)
    return np.asarray(limited & (formulation is Formulation.SOC))


def _named(
    area: Area, lines: Branches | DcLines, kind: str, describe: Callable[[int, int], Terms]
) -> dict[int, Tie]:
    """The first agent's bus comes first, so two owners who claim one bus differ in the name."""
    parallel: dict[str, dict[int, Tie]] = defaultdict(dict)
    for at in area.ties(lines).tolist():
        ends = [lines.from_bus[at], lines.to_bus[at]]
        first, second = sorted(ends, key=lambda bus: agent_order(str(area.bus_area[bus])))
        name = f"{kind} {area.buses.id[first]}-{area.buses.id[second]}"
        sign = 1 if first == ends[0] else -1
        terms = {term: float(value) for term, value in describe(at, sign).items()}
        parallel[name][at] = Tie(name, sign, terms=terms)
    return {at: tie for group in parallel.values() for at, tie in _numbered(group).items()}


def _numbered(parallel: Mapping[int, Tie]) -> dict[int, Tie]:
    """In the order of their data. Which of two equal circuits is which does not matter."""

    def compare(one: int, other: int) -> int:
        pairs = list(
            zip(parallel[one].terms.values(), parallel[other].terms.values(), strict=False)
        )
        clear = [(a, b) for a, b in pairs if not math.isclose(a, b, rel_tol=_ROUNDING)]
        return next((-1 if a < b else 1 for a, b in clear + pairs if a != b), 0)

    numbered = {}
    for circuit, at in enumerate(sorted(parallel, key=cmp_to_key(compare)), 1):
        name = parallel[at].name + f" #{circuit}" * (circuit > 1)
        numbered[at] = replace(parallel[at], name=name, circuit=circuit)
    return numbered


def _branch_terms(area: Area, at: int, sign: int, formulation: Formulation) -> Terms:
    """As if the branch were written in the direction of its name."""
    branch, buses = area.branches[at : at + 1], area.buses
    ends = [branch.from_bus[0], branch.to_bus[0]][::sign]
    low, high = sorted(sign * np.degrees([branch.angle_min[0], branch.angle_max[0]]))
    taps = zip(buses.id[ends], [branch.tap[0], 1.0][::sign], strict=True)
    groups = {
        "reactance": {"reactance": branch.x[0]},
        "resistance": {"resistance": branch.r[0]},
        "charging": {"charging susceptance": branch.charging[0] + branch.charging_asym[0] / 2},
        "tap": {f"tap ratio at bus {bus}": tap for bus, tap in taps},
        "phase shift": {"phase shift": sign * np.degrees(branch.shift[0])},
        "rating": {"rating": BASE_MVA * branch.rate[0]},
        "angle limit": {"lower angle limit": low, "upper angle limit": high},
    }
    terms = {
        term: value
        for group in _DC_TERMS.get(formulation, groups)
        for term, value in groups[group].items()
    }
    if formulation.has_voltages:
        terms |= _uncommon_terms(branch, buses.id[ends].tolist(), sign)
    if needs_far_limits(branch, formulation)[0]:
        for bus in ends:
            terms[f"lower voltage limit at bus {buses.id[bus]}"] = buses.v_min[bus]
            terms[f"upper voltage limit at bus {buses.id[bus]}"] = buses.v_max[bus]
    return terms


def _uncommon_terms(branch: Branches, ends: list[int], sign: int) -> Terms:
    """Only those that it has. An asymmetric impedance fixes its direction, as a tap does."""
    conductance, charging = branch.conductance[0], branch.charging[0]
    terms: Terms = {}
    for name, value, excess, stated in (
        ("shunt conductance", conductance, branch.conductance_asym[0], conductance != 0),
        ("shunt susceptance", charging, branch.charging_asym[0], False),
    ):
        if stated or excess:
            halves = zip(ends, [value / 2, (value + excess) / 2][::sign], strict=True)
            terms |= {f"{name} at bus {bus}": half for bus, half in halves}
    if branch.rates_current[0] and np.isfinite(branch.rate[0]):
        terms["rating as a current"] = BASE_MVA * branch.rate[0]
    if branch.r_asym[0] or branch.x_asym[0]:
        to_bus = ends[::sign][1]
        terms[f"resistance seen from bus {to_bus}"] = branch.r[0] + branch.r_asym[0]
        terms[f"reactance seen from bus {to_bus}"] = branch.x[0] + branch.x_asym[0]
    return terms
