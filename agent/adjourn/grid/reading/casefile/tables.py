"""From a file's variables to a Case whose tables are whole and refer to each other rightly.

Whether the numbers make a problem that can be solved is for the power-flow models to judge.
"""

import numpy as np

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
)
from adjourn.grid.reading.casefile import names, unmodelled
from adjourn.grid.reading.casefile.checked import NO_ANGLE_LIMITS, Checked
from adjourn.grid.reading.casefile.values import CaseError, Matrix, Struct, is_empty


def build_case(name: str, variables: Struct, *, whole: bool = True, matpower: bool = True) -> Case:
    """Only a `whole` grid needs a generator. `matpower` says whose file it is."""
    fields = _case_fields(variables)
    # The other variables of a script or of version 1 are its helpers.
    notes = [] if fields is variables else list(unmodelled.notes(fields))

    bus = Checked(fields, "bus", Bus)
    _check_buses(bus)
    ids = bus.numbers[:, Bus.ID]
    gen = Checked(fields, "gen", Gen, optional=not whole)
    gen.check_columns(ids, [Gen.BUS])
    branch, switch = _branches(fields, ids), _switches(fields, ids)
    dcline = Checked(fields, "dcline", DcLine, optional=True)
    dcline.check_columns(ids, [DcLine.FROM, DcLine.TO])
    if matpower and (dcline.numbers[:, DcLine.STATUS] > 0).any():
        notes += unmodelled.dcline_notes(fields)

    gens, dclines = len(gen.numbers), len(dcline.numbers)
    gencost = Checked(fields, "gencost", Cost, optional=True)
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
            Checked(fields, "dclinecost", Cost, optional=True), "dcline", (dclines, 0)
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
    branch = Checked(fields, "branch", Branch, optional=True)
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
    switch = Checked(fields, "switch", Switch, optional=True)
    switch.check_columns(bus_ids, [Switch.FROM, Switch.TO])
    given = switch.numbers
    for column in (Switch.STATE, Switch.STATUS):
        switch.require(column, np.isin(given[:, column], (0, 1)), "0 or 1")
    switch.require(Switch.RATE_A, given[:, Switch.RATE_A] >= 0, "a rating, or 0 for none")
    rows = np.zeros((len(given), len(Branch)))
    for name in ("FROM", "TO", "RATE_A"):
        rows[:, Branch[name]] = given[:, Switch[name]]
    rows[:, Branch.STATUS] = given[:, Switch.STATE] * given[:, Switch.STATUS]
    rows[:, [Branch.ANGMIN, Branch.ANGMAX]] = NO_ANGLE_LIMITS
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


def _check_buses(bus: Checked) -> None:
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


def _costs(cost: Checked, of: str, row_counts: tuple[int, int]) -> Table:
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
