"""From a file's variables to a Case whose tables are whole and refer to each other rightly.

Whether the numbers make a problem that can be solved is for the power-flow models to judge.
"""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from adjourn.errors import quoted, some
from adjourn.grid.case import (
    BRANCH_FIELDS,
    ISOLATED_BUS,
    NO_COST,
    PIECEWISE_LINEAR,
    POLYNOMIAL,
    Branch,
    Bus,
    Case,
    Cost,
    DcLine,
    Gen,
    Switch,
    Table,
    cost_widths,
    padded,
)
from adjourn.grid.reading.casefile import names, unmodelled
from adjourn.grid.reading.casefile.values import CaseError, Matrix, Struct, describe, is_empty

_NO_ANGLE_LIMITS = (-360.0, 360.0)
# The models that use a capability curve check it.
_UNCHECKED = {"BASE_KV", "ZONE", "MBASE", "RATE_B", "RATE_C", "STARTUP", "SHUTDOWN", "PSW", "QSW"}
_UNCHECKED |= {column.name for column in Gen if column >= Gen.PC1}


def build_case(name: str, variables: Struct, *, whole: bool = True, matpower: bool = True) -> Case:
    """Only a `whole` grid needs a generator. `matpower` says whose file it is."""
    fields = _case_fields(variables)
    # The other variables of a script or of version 1 are its helpers.
    notes = [] if fields is variables else list(unmodelled.notes(fields))

    bus = _Checked(fields, "bus", Bus)
    _check_buses(bus)
    ids = bus.numbers[:, Bus.ID]
    gen = _Checked(fields, "gen", Gen, optional=not whole)
    gen.check_columns(ids, [Gen.BUS])
    branch, switch = _branches(fields, ids), _switches(fields, ids)
    dcline = _Checked(fields, "dcline", DcLine, optional=True)
    dcline.check_columns(ids, [DcLine.FROM, DcLine.TO])
    if matpower and (dcline.numbers[:, DcLine.STATUS] > 0).any():
        notes += unmodelled.dcline_notes(fields)

    gens, dclines = len(gen.numbers), len(dcline.numbers)
    gencost = _Checked(fields, "gencost", Cost, optional=True)
    if not len(gencost.numbers):
        gencost.numbers = np.zeros((gens, len(Cost)))
    counts = {"bus": len(ids), "gen": gens, "branch": len(branch), "dcline": dclines}
    named, doubts = names.of_elements(fields, counts | {"switch": len(switch)})
    return Case(
        name=name,
        base_mva=_base_mva(fields),
        bus=bus.numbers,
        gen=gen.numbers,
        branch=np.vstack([branch, switch]),
        gencost=_costs(gencost, "gen", (gens, 2 * gens)),
        dcline=dcline.numbers,
        dclinecost=_costs(
            _Checked(fields, "dclinecost", Cost, optional=True), "dcline", (dclines, 0)
        ),
        agents=names.agents(fields, bus.numbers[:, Bus.AREA]),
        switches=len(switch),
        names=named,
        area_names=names.of_groups(fields, "area", bus.numbers[:, Bus.AREA]),
        zone_names=names.of_groups(fields, "zone", bus.numbers[:, Bus.ZONE]),
        notes=(*notes, *doubts),
    )


def _branches(fields: Struct, bus_ids: Table) -> Table:
    if fields.get("branch") is None:
        raise CaseError("the branch table is missing")
    branch = _Checked(fields, "branch", Branch, optional=True)
    branch.check_columns(bus_ids, [Branch.FROM, Branch.TO])
    branch.require(Branch.STATUS, np.isin(branch.numbers[:, Branch.STATUS], (0, 1)), "0 or 1")
    count = len(branch.numbers)
    for field, column in BRANCH_FIELDS.items():
        if is_empty(value := fields.get(field)):
            continue
        if not isinstance(value, Matrix) or value.numbers.shape not in ((1, count), (count, 1)):
            raise CaseError(f"{field} must be a vector with a number for each of {count} branches")
        if len(odd := np.flatnonzero(~np.isfinite(value.numbers))):
            raise CaseError(f"entry {odd[0] + 1} of {field} must be a finite number")
        branch.numbers[:, column] = value.numbers.ravel()
    return branch.numbers


def _switches(fields: Struct, bus_ids: Table) -> Table:
    """As rows of the branch table. One that is open is out of service."""
    switch = _Checked(fields, "switch", Switch, optional=True)
    switch.check_columns(bus_ids, [Switch.FROM, Switch.TO])
    given = switch.numbers
    for column in (Switch.STATE, Switch.STATUS):
        switch.require(column, np.isin(given[:, column], (0, 1)), "0 or 1")
    switch.require(Switch.RATE_A, given[:, Switch.RATE_A] >= 0, "a rating, or 0 for none")
    rows = np.zeros((len(given), len(Branch)))
    for name in ("FROM", "TO", "RATE_A"):
        rows[:, Branch[name]] = given[:, Switch[name]]
    rows[:, Branch.STATUS] = given[:, Switch.STATE] * given[:, Switch.STATUS]
    rows[:, [Branch.ANGMIN, Branch.ANGMAX]] = _NO_ANGLE_LIMITS
    return rows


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
        if value is None or is_empty(value):
            if not optional:
                raise CaseError(f"the {name} table is missing or empty")
            value = Matrix(np.empty((0, len(columns))))
        if not isinstance(value, Matrix):
            raise CaseError(f"{name} must be a matrix of numbers, not {describe(value)}")
        self._lines = value.lines
        numbers = value.numbers
        width = numbers.shape[1]
        if columns is Branch and not _has_angle_limits(fields, width) and width >= Branch.ANGMIN:
            limits = np.tile(_NO_ANGLE_LIMITS, (len(numbers), 1))
            numbers = np.hstack([numbers[:, : Branch.ANGMIN], limits])
        needed = {"gen": Gen.PC1, "branch": Branch.G}.get(name, len(columns))
        if numbers.shape[1] < needed:
            raise self.error(0, f"{width} columns, where {needed:d} are needed")
        # Version 1 has results where a capability curve would be, in too few columns for one.
        used = len(Gen) if columns is Gen and width >= len(Gen) else needed
        kept = numbers if columns is Cost else numbers[:, :used]
        self.numbers: Table = padded(kept, len(columns))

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
        for column in (it for it in self.columns if it.name not in _UNCHECKED):
            values = self.numbers[:, column]
            if "MAX" in column.name or column.name == "RATE_A":
                self.require(column, values > -np.inf, "a number or Inf")
            elif "MIN" in column.name:
                self.require(column, values < np.inf, "a number or -Inf")
            else:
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
    allowed = [PIECEWISE_LINEAR, POLYNOMIAL] + [NO_COST] * (of == "gen")
    cost.require(Cost.MODEL, np.isin(models, allowed), "1 or 2")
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
