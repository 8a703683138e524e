"""Cases as MATPOWER files that read back to the same bits."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from enum import IntEnum
from pathlib import Path

from adjourn.errors import InputError
from adjourn.grid.case import AGENTS_FIELD, COLUMNS, Branch, Case, Table

_OPTIONAL = ("dcline", "dclinecost")


def write_cases(cases: Mapping[Path, Case]) -> None:
    """Write all of the files or none, and never over one that exists."""
    with ExitStack() as undo:
        for path, case in cases.items():
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"{path.parent}: cannot be made a folder: {error.strerror}"
                ) from None
            try:
                with path.open("x", encoding="ascii") as file:
                    undo.callback(path.unlink, missing_ok=True)
                    file.write(case_text(case))
            except FileExistsError:
                raise InputError(f"{path} exists; remove it or name another folder") from None
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from None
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
    for field, columns in COLUMNS.items():
        table = getattr(case, field)[:, : Branch.G if columns is Branch else None]
        if len(table) or field not in _OPTIONAL:
            lines += ["", *_table(field, columns, table)]
    return "\n".join(lines) + "\n"


def _table(field: str, columns: type[IntEnum], table: Table) -> Iterator[str]:
    yield "%\t" + "\t".join(columns.__members__).replace("FIRST", "...")
    if not len(table):
        yield f"mpc.{field} = zeros(0, {table.shape[1]});"
        return
    yield f"mpc.{field} = ["
    for row in table.tolist():
        yield "\t" + "\t".join(map(_number, row)) + ";"
    yield "];"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
