"""Cases as MATPOWER files that read back to the same bits."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from enum import IntEnum
from pathlib import Path

import numpy as np

from adjourn.errors import InputError
from adjourn.files import file_error, make_folder
from adjourn.grid.case import (
    AGENTS_FIELD,
    BRANCH_FIELDS,
    COLUMNS,
    Branch,
    Case,
    Cost,
    Gen,
    Switch,
    Table,
)

_NEEDED = ("bus", "gen", "branch")


def write_cases(cases: Mapping[Path, Case]) -> None:
    """Write all of the files or none, and never over one that exists."""
    with ExitStack() as undo:
        for path, case in cases.items():
            make_folder(path.parent)
            try:
                with path.open("x", encoding="utf-8") as file:
                    undo.callback(path.unlink, missing_ok=True)
                    file.write(case_text(case))
            except FileExistsError:
                raise InputError(f"{path} exists; remove it or name another folder") from None
            except OSError as error:
                raise file_error(f"{path}: cannot be written", error) from None
        undo.pop_all()


def case_text(case: Case) -> str:
    name = re.sub(r"[^A-Za-z0-9]", "_", case.name)
    lines = [
        f"function mpc = {name if name[:1].isalpha() else f'area_{name}'}",
        "mpc.version = '2';",
        f"mpc.baseMVA = {_number(case.base_mva)};",
    ]
    if case.agents:
        pairs = " ".join(f"{area}={agent}" for area, agent in sorted(case.agents.items()))
        lines += ["", "% The agent of each area", f"mpc.{AGENTS_FIELD} = '{pairs}';"]
    for field, (columns, table) in _tables(case).items():
        if len(table) or field in _NEEDED:
            lines += ["", *_table(field, columns, table)]
    for field, rows in _names(case).items():
        lines += ["", f"mpc.{field}_name = {{", *(f"\t{row};" for row in rows), "};"]
    if len(case.dcline):
        lines += ["", "mpc = toggle_dcline(mpc, 'on');"]
    return "\n".join(lines) + "\n"


def _tables(case: Case) -> dict[str, tuple[type[IntEnum] | None, Table]]:
    """Columns and vectors that few cases have are written only for those."""
    branch, closers = np.split(case.branch, [len(case.branch) - case.switches])
    switch = np.ones((case.switches, len(Switch)))
    switch[:, [Switch.PSW, Switch.QSW]] = 0
    shared = [Branch.FROM, Branch.TO, Branch.STATUS, Branch.RATE_A]
    switch[:, [Switch.FROM, Switch.TO, Switch.STATE, Switch.RATE_A]] = closers[:, shared]
    return {
        **{field: (columns, getattr(case, field)) for field, columns in COLUMNS.items()},
        "gen": (Gen, case.gen if case.gen[:, Gen.PC1 :].any() else case.gen[:, : Gen.PC1]),
        "branch": (Branch, branch[:, : Branch.G]),
        "gencost": (Cost, case.gencost if case.gencost.any() else case.gencost[:0]),
        **{it: (None, branch[:, [at]]) for it, at in BRANCH_FIELDS.items() if branch[:, at].any()},
        "switch": (Switch, switch),
    }


def _names(case: Case) -> dict[str, list[str]]:
    names = {table: list(map(_text, each)) for table, each in case.names.items()}
    if case.switches and "branch" in names:
        both = names["branch"]
        names["branch"], names["switch"] = both[: -case.switches], both[-case.switches :]
    for group, named in (("area", case.area_names), ("zone", case.zone_names)):
        names[group] = [f"{number}, {_text(name)}" for number, name in sorted(named.items())]
    return {field: rows for field, rows in names.items() if set(rows) - {_text("")}}


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _table(field: str, columns: type[IntEnum] | None, table: Table) -> Iterator[str]:
    if columns:
        yield "%\t" + "\t".join(list(columns.__members__)[: table.shape[1]]).replace("FIRST", "...")
    if not len(table):
        yield f"mpc.{field} = zeros(0, {table.shape[1]});"
        return
    yield f"mpc.{field} = ["
    for row in table.tolist():
        yield "\t" + "\t".join(map(_number, row)) + ";"
    yield "];"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
