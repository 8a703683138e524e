"""From a file's variables to a Case whose tables are whole and refer to each other rightly.

Whether the numbers make a problem that can be solved is for the power-flow models to judge.
"""

import re
from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from adjourn.errors import quoted, some
from adjourn.grid.case import (
    AGENTS_FIELD,
    AREA_NAME,
    ISOLATED_BUS,
    PIECEWISE_LINEAR,
    POLYNOMIAL,
    Branch,
    Bus,
    Case,
    Cost,
    DcLine,
    Gen,
    Table,
    cost_widths,
)
from adjourn.grid.reading.casefile.values import CaseError, Matrix, Opaque, Struct, Value, describe

_NO_ANGLE_LIMITS = (-360.0, 360.0)

# MATPOWER acts on these without being asked, so passing over them would solve another problem.
_UNSUPPORTED = {
    "A": "extra linear constraints",
    "N": "extra costs",
    "bus3p": "three-phase buses",
}
_UNUSED = {"BASE_KV", "ZONE", "MBASE", "RATE_B", "RATE_C", "STARTUP", "SHUTDOWN"}


def build_case(name: str, variables: Struct, *, whole: bool = True) -> Case:
    """Only a `whole` grid needs a generator."""
    fields = _case_fields(variables)
    for field, meaning in _UNSUPPORTED.items():
        if fields is not variables and not _is_empty(fields.fields.get(field)):
            raise CaseError(f"the field {field} holds {meaning}, which Adjourn does not model")

    bus = _Checked(fields, "bus", Bus)
    _check_buses(bus)
    ids = bus.numbers[:, Bus.ID]
    gen = _Checked(fields, "gen", Gen, optional=not whole)
    gen.check_columns(ids, [Gen.BUS])
    branch = _Checked(fields, "branch", Branch, optional=True)
    branch.check_columns(ids, [Branch.FROM, Branch.TO])
    branch.require(Branch.STATUS, np.isin(branch.numbers[:, Branch.STATUS], (0, 1)), "0 or 1")
    dcline = _Checked(fields, "dcline", DcLine, optional=True)
    dcline.check_columns(ids, [DcLine.FROM, DcLine.TO])
    if fields.get("branch") is None:
        raise CaseError("the branch table is missing")

    gens, dclines = len(gen.numbers), len(dcline.numbers)
    gencost = _costs(_Checked(fields, "gencost", Cost, optional=not gens), "gen", (gens, 2 * gens))
    dclinecost = _costs(_Checked(fields, "dclinecost", Cost, optional=True), "dcline", (dclines, 0))
    tables = (bus.numbers, gen.numbers, branch.numbers, gencost, dcline.numbers, dclinecost)
    return Case(name, _base_mva(fields), *tables, _agents(fields, bus.numbers[:, Bus.AREA]))


def _agents(fields: Struct, areas: Table) -> dict[int, str]:
    text = fields.get(AGENTS_FIELD)
    if text is None or _is_empty(text):
        return {}
    form = f"{AGENTS_FIELD} must be text such as '1=North 2=South'"
    if not isinstance(text, str):
        raise CaseError(f"{form}, not {describe(text)}")
    agents: dict[int, str] = {}
    for pair in re.findall(
        r"[^\s,;]+", " ".join(text.split()).replace(" =", "=").replace("= ", "=")
    ):
        if not (found := re.fullmatch(rf"([0-9]{{1,16}})=({AREA_NAME.pattern})", pair)):
            raise CaseError(
                f"{form}, with names of up to 40 of A-Z, a-z, 0-9, - and _; found {quoted(pair)}"
            )
        if agents.setdefault(int(found[1]), found[2]) != found[2]:
            raise CaseError(f"{AGENTS_FIELD} gives area {found[1]} two names")
    # Host names, and folders on some systems, do not tell North from north.
    area_of: dict[str, int] = {}
    for area in map(int, np.unique(areas)):
        name = agents.get(area, str(area))
        if (other := area_of.setdefault(name.lower(), area)) != area:
            raise CaseError(f"{AGENTS_FIELD} leaves areas {other} and {area} with one name, {name}")
    return agents


def _case_fields(variables: Struct) -> Struct:
    """Version 2 keeps the tables in a struct of any name; version 1 in variables of their own."""
    structs = {
        name: value
        for name, value in variables.fields.items()
        if isinstance(value, Struct) and value.get("bus") is not None
    }
    if (usual := structs.get(variables.spelled("mpc"))) is not None:
        return usual
    if len(structs) > 1:
        raise CaseError(f"it holds several cases ({some(list(map(quoted, structs)))}): save one")
    if not structs and variables.get("bus") is None:
        raise CaseError("no MATPOWER case here: the bus table is missing")
    return next(iter(structs.values()), variables)


def _is_empty(value: Value | None) -> bool:
    if isinstance(value, Matrix):
        return value.numbers.size == 0
    return value is None or (isinstance(value, Opaque) and value.empty)


def _base_mva(fields: Struct) -> float:
    base = fields.get("baseMVA")
    if base is None:
        raise CaseError("baseMVA is missing")
    if not (isinstance(base, Matrix) and base.numbers.size == 1 and 0 < base.numbers < np.inf):
        raise CaseError("baseMVA must be one number above 0")
    return float(base.numbers[0, 0])


def _has_angle_limits(fields: Struct, width: int) -> bool:
    """Version 1 has results, or nothing, where version 2 has the limits."""
    version = fields.get("version")
    if isinstance(version, Matrix) and version.numbers.size == 1:
        version = f"{version.numbers[0, 0]:g}"
    if version not in (None, "1", "2"):
        shown = quoted(version) if isinstance(version, str) else describe(version)
        raise CaseError(f"the case format's version must be '1' or '2', not {shown}")
    if version is None and width in (15, 17):
        gen = fields.get("gen")
        return width == 17 and isinstance(gen, Matrix) and gen.numbers.shape[1] >= 21
    return version != "1" and width != Branch.ANGMIN


class _Checked:
    """One table, cut to the columns of its enum, and the means to name a fault in it."""

    def __init__(
        self, fields: Struct, name: str, columns: type[IntEnum], optional: bool = False
    ) -> None:
        self.name = name
        self.columns = columns
        value = fields.get(name)
        if value is None or _is_empty(value):
            if not optional:
                why = ": an optimal power flow needs the generators' costs" * (name == "gencost")
                raise CaseError(f"the {name} table is missing or empty{why}")
            value = Matrix(np.empty((0, len(columns))))
        if not isinstance(value, Matrix):
            raise CaseError(f"{name} must be a matrix of numbers, not {describe(value)}")
        self._lines = value.lines
        numbers = value.numbers
        width = numbers.shape[1]
        if columns is Branch and not _has_angle_limits(fields, width) and width >= Branch.ANGMIN:
            limits = np.tile(_NO_ANGLE_LIMITS, (len(numbers), 1))
            numbers = np.hstack([numbers[:, : Branch.ANGMIN], limits])
        if numbers.shape[1] < len(columns):
            raise self.error(0, f"{width} columns, where {len(columns)} are needed")
        self.numbers: Table = np.array(numbers if columns is Cost else numbers[:, : len(columns)])

    def line(self, row: int) -> int | None:
        return None if self._lines is None else int(self._lines[row])

    def error(self, row: int, message: str) -> CaseError:
        return CaseError(f"{self.name} row {row + 1}: {message}", self.line(row))

    def require(self, column: IntEnum, holds: NDArray[np.bool_], what: str) -> None:
        if not holds.all():
            row = int(holds.argmin())
            found = f"{self.numbers[row, column]:.15g}".replace("nan", "NaN").replace("inf", "Inf")
            raise self.error(
                row, f"column {column + 1} ({column.name}) must be {what}, not {found}"
            )

    def require_whole(self, column: IntEnum) -> None:
        values = self.numbers[:, column]
        whole = (values >= 0) & (values < 2**53) & (values == np.floor(values))
        self.require(column, whole, "a whole number, 0 or more")

    def check_columns(self, bus_ids: Table, buses: Iterable[IntEnum]) -> None:
        """Only a limit may be infinite, and only on its own side."""
        for column in buses:
            self.require(column, np.isin(self.numbers[:, column], bus_ids), "a bus of the case")
        for column in self.columns:
            values = self.numbers[:, column]
            if "MAX" in column.name or column.name == "RATE_A":
                self.require(column, values > -np.inf, "a number or Inf")
            elif "MIN" in column.name:
                self.require(column, values < np.inf, "a number or -Inf")
            elif column.name not in _UNUSED:
                self.require(column, np.isfinite(values), "a finite number")


def _check_buses(bus: _Checked) -> None:
    ids, types = bus.numbers[:, Bus.ID], bus.numbers[:, Bus.TYPE]
    bus.require_whole(Bus.ID)
    bus.require(Bus.TYPE, np.isin(types, (1, 2, 3, ISOLATED_BUS)), "1, 2, 3 or 4")
    bus.require_whole(Bus.AREA)
    bus.check_columns(ids, [])
    _, first, inverse = np.unique(ids, return_index=True, return_inverse=True)
    if (repeats := np.flatnonzero(first[inverse] != np.arange(len(ids)))).size:
        row = int(repeats[0])
        raise bus.error(row, f"bus {ids[row]:.0f} is already in row {first[inverse[row]] + 1}")
    if (types == ISOLATED_BUS).all():
        raise CaseError("every bus is isolated (type 4)")


def _costs(cost: _Checked, of: str, row_counts: tuple[int, int]) -> Table:
    table = cost.numbers
    if len(table) not in row_counts:
        raise CaseError(
            f"{cost.name} has {len(table)} rows, but {of} has {row_counts[0]}",
            cost.line(0),
        )
    models = table[:, Cost.MODEL]
    cost.require(Cost.MODEL, np.isin(models, (PIECEWISE_LINEAR, POLYNOMIAL)), "1 or 2")
    cost.require_whole(Cost.COUNT)
    counts = table[:, Cost.COUNT]
    piecewise = models == PIECEWISE_LINEAR
    cost.require(Cost.COUNT, ~piecewise | (counts >= 2), "2 or more for a piecewise-linear cost")
    needed = cost_widths(table)
    width = table.shape[1]
    cost.require(Cost.COUNT, needed <= width, f"a count that fits in the table's {width} columns")
    unusable = ~np.isfinite(table) & (np.arange(width) < needed[:, None])
    if (faults := np.argwhere(unusable[:, Cost.FIRST :])).size:
        row, column = faults[0]
        raise cost.error(row, f"column {Cost.FIRST + column + 1} must be a finite number")
    return table
