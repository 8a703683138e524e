"""Which generators and branches of a case a series may switch, and why not the others."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from adjourn.errors import InputError
from adjourn.grid.case import ISOLATED_BUS, Branch, Bus, Case, Gen, Table
from adjourn.grid.formulation import Formulation
from adjourn.grid.per_unit import build_network

_OPEN_TIE = (
    "it is a tie that is out of service in the case, so its areas share nothing on it."
    " Put it in service there, and give it status 0 in the series"
)
_RIGID = (
    "the soc model cannot switch parallel branches that differ in their angle limits,"
    " or of which one has no impedance"
)
_STATUS = {"gen": Gen.STATUS, "branch": Branch.STATUS}


@dataclass(frozen=True, slots=True)
class Switching:
    widened: Case
    """With every element in service that may be."""
    held: Mapping[str, Mapping[int, str]]
    """Why each of these rows of "gen" and of "branch" keeps its status. Rows count from 1."""


def switching(
    case: Case, area_of: Mapping[int, str], formulation: Formulation, *, branches: bool = True
) -> Switching:
    """Only elements at the buses in `area_of` are looked at."""
    live = set(case.bus[case.bus[:, Bus.TYPE] != ISOLATED_BUS, Bus.ID].tolist()) & set(area_of)
    held: dict[str, dict[int, str]] = {"gen": {}, "branch": {}}
    spare = {
        "gen": [at for at in _off(case, "gen") if case.gen[at, Gen.BUS] in live],
        "branch": [],
    }
    for at in _off(case, "branch") if branches else ():
        start, end = case.branch[at, [Branch.FROM, Branch.TO]].astype(int).tolist()
        if area_of.get(start) != area_of.get(end):
            held["branch"][at + 1] = _OPEN_TIE
        elif start in live and end in live:
            spare["branch"].append(at)
    for name, rows in spare.items():
        held[name] |= _faulty(rows, _checker(case, name, formulation))

    def widen() -> Case:
        tables = {
            name: _switched_in(case, name, [at for at in rows if at + 1 not in held[name]])
            for name, rows in spare.items()
        }
        return replace(case, gen=tables["gen"], branch=tables["branch"])

    if branches and formulation is Formulation.SOC:
        # Once the spare ones are left out, those in service may be alike.
        held["branch"] |= {at + 1: _RIGID for at in _rigid(widen()) if at in spare["branch"]}
        held["branch"] |= {at + 1: _RIGID for at in _rigid(widen())}
    return Switching(widen(), held)


def _off(case: Case, name: str) -> list[int]:
    return np.flatnonzero(getattr(case, name)[:, _STATUS[name]] <= 0).tolist()


def _switched_in(case: Case, name: str, rows: list[int]) -> Table:
    table: Table = getattr(case, name).copy()
    table[rows, _STATUS[name]] = 1
    return table


def _checker(case: Case, name: str, formulation: Formulation) -> Callable[[list[int]], object]:
    """Builds the network with these rows in service, and nothing else that could be at fault."""
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, Bus.VMIN], bus[:, Bus.VMAX], gen[:, Gen.STATUS], branch[:, Branch.STATUS] = 0, 1, 0, 0
    bare = replace(case, bus=bus, gen=gen, branch=branch, dcline=case.dcline[:0])

    def check(rows: list[int]) -> object:
        table = _switched_in(bare, name, rows)
        trial = replace(bare, gen=table) if name == "gen" else replace(bare, branch=table)
        return build_network(trial, formulation)

    return check


def _faulty(rows: list[int], check: Callable[[list[int]], object]) -> dict[int, str]:
    """A file may hold anything in a row that is out of service."""
    try:
        if rows:
            check(rows)
    except InputError as error:
        if len(rows) == 1:
            return {rows[0] + 1: str(error)}
        return _faulty(rows[::2], check) | _faulty(rows[1::2], check)
    return {}


def _rigid(case: Case) -> Iterator[int]:
    parallel = defaultdict(list)
    for at in np.flatnonzero(case.branch[:, Branch.STATUS] > 0).tolist():
        parallel[frozenset(case.branch[at, [Branch.FROM, Branch.TO]].tolist())].append(at)
    for rows in (it for it in parallel.values() if len(it) > 1):
        lines = case.branch[rows]
        sign = np.where(lines[:, Branch.FROM] < lines[:, Branch.TO], 1, -1)[:, np.newaxis]
        limits = np.sort(sign * lines[:, [Branch.ANGMIN, Branch.ANGMAX]])
        if (limits != limits[0]).any() or not lines[:, [Branch.R, Branch.X]].any(axis=1).all():
            yield from rows
