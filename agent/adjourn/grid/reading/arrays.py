"""A Case from arrays, through the same checks as a MATPOWER file. Every other reader ends here."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from adjourn.grid.case import Case
from adjourn.grid.reading.casefile.tables import build_case
from adjourn.grid.reading.casefile.values import (
    CaseError,
    Matrix,
    Opaque,
    Struct,
    Value,
    cell_array,
    check_nesting,
    check_size,
    faults_in,
    scalar,
)


def case_from_arrays(
    name: str,
    fields: Mapping[str, Any],
    *,
    notes: Iterable[str] = (),
    whole: bool = True,
    matpower: bool = False,
) -> Case:
    """`fields` are those of a MATPOWER case of version 2, in its units and with its columns.

    - `baseMVA`, `bus`, `gen`, `branch`, and perhaps `dcline` and `dclinecost`. Areas and zones are
      the numbers in the bus table. A gen table of 16 columns or more has capability curves.
    - `gencost`: leave it out if there are no costs. A row of zeros is a cost that is not given.
    - `branch_g`, `branch_g_asym`, `branch_b_asym`, `branch_r_asym`, `branch_x_asym`: a number for
      each branch, as pandapower has them. See `case.Branch`.
    - `switch`: rows of from bus, to bus, 0, 0, 1 if closed, rating in MVA or 0, and status.
    - `bus_name`, `gen_name`, `branch_name`, `dcline_name`, `switch_name`: a text or None a row.
    - `area_name`, `zone_name`: texts by number.

    Any other field that holds numbers gets a note or a refusal, as it would in a file. The
    reader's own `notes` come first. Under `matpower`, dclines count as off in the case's own tool
    unless toggled on. Only a `whole` grid needs a generator. Raises InputError.
    """
    with faults_in(name):
        variables = Struct()
        variables.set("mpc", _value("", {"version": "2", **fields}, 0))
        case = build_case(name, variables, whole=whole, matpower=matpower)
    return replace(case, notes=(*notes, *case.notes))


def _value(field: str, given: Any, depth: int) -> Value:
    check_nesting(depth)
    if given is None or isinstance(given, str):
        return given or ""
    if field.endswith("_name") and isinstance(given, Mapping):
        return cell_array([scalar(number), _name(name)] for number, name in given.items())
    if field.endswith("_name") and isinstance(given, Iterable):
        return cell_array([_name(name)] for name in given)
    if isinstance(given, Mapping):
        struct = Struct()
        for name, inner in given.items():
            struct.set(str(name), _value(str(name), inner, depth + 1))
        return struct
    return Opaque("a sparse matrix", 0 in given.shape) if sparse.issparse(given) else _matrix(given)


def _name(given: object) -> str:
    """A table with gaps has None or NaN in them."""
    return "" if given is None or (isinstance(given, float) and np.isnan(given)) else str(given)


def _matrix(given: Any) -> Value:
    try:
        numbers = np.atleast_2d(given)
        check_size(numbers.size)
        if numbers.ndim == 2 and not np.imag(numbers).any():
            return Matrix(np.real(numbers).astype(np.float64))
    except CaseError:
        raise
    except (TypeError, ValueError):
        pass
    return Opaque(f"this {type(given).__name__}")
