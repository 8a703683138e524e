"""Whatever a case holds beyond the tables that are modelled gets a note or a refusal.

A field passes in silence only if it is known to have no bearing on the answer.
"""

from collections.abc import Iterator, Sequence

from adjourn.errors import quoted, some
from adjourn.grid.case import AGENTS_FIELD, BRANCH_FIELDS, COLUMNS
from adjourn.grid.reading.casefile.values import (
    CaseError,
    Matrix,
    Opaque,
    Struct,
    Value,
    is_empty,
    scalar,
)

_READ = {"version", "basemva", "switch", "userfcn", AGENTS_FIELD, *COLUMNS, *BRANCH_FIELDS}
_DESCRIPTIONS = {"areas", "gentype", "genfuel", "time_elapsed", "internal"}
_RESULTS = {"success", "et", "iterations", "order", "om", "raw", "f", "x", "mu", "g", "dg"}
_RESULTS |= {"var", "lin", "nln", "nle", "nli", "qdc", "nlc", "cost"}

# MATPOWER acts on these without being asked, so passing over them would solve another problem.
_REFUSED = {
    "A": "extra linear constraints",
    "N": "extra costs",
    "user_constraints": "extra nonlinear constraints",
    "bus3p": "three-phase buses",
}
# MATPOWER's extensions, which are off until toggle_NAME is called: their fields and meanings.
_EXTENSIONS = {
    "iflims": ("if", "interface limits"),
    "reserves": ("reserves", "reserve requirements"),
    "softlims": ("softlims", "soft limits"),
}
_LEFT_OUT = {
    "storage": "storage",
    "ne_branch": "candidate branches",
    **dict.fromkeys(("svc", "ssc", "tcsc"), "FACTS devices"),
    **dict.fromkeys(("bus_dc", "branch_dc", "source_dc", "vsc"), "part of a DC grid"),
    **dict.fromkeys(("busdc", "branchdc", "convdc"), "part of a DC grid"),
}

TOGGLES = {f"toggle_{name}" for name in ("dcline", *_EXTENSIONS)}
CALLBACKS = (
    "the case has userfcn callbacks, which change the problem that MATPOWER solves. Adjourn runs"
    " no code from a file: remove them to solve the case without them"
)


def toggled(function: str, arguments: Sequence[Value]) -> Struct:
    """The case after `toggle_NAME(mpc, 'on')`, which MATPOWER records in `userfcn.status`."""
    match arguments:
        case [Struct() as case, str() as state] if state.lower() in ("on", "off"):
            name, on = function.removeprefix("toggle_"), state.lower() == "on"
        case _:
            raise CaseError(f"{function} takes a case, and 'on' or 'off'")
    if on and name in _EXTENSIONS:
        raise CaseError(_switched_on(name))
    return _with(case, ["userfcn", "status", name], scalar(on))


def _with(holder: Value | None, path: Sequence[str], value: Value) -> Struct:
    copy = Struct()
    for name, inner in holder.fields.items() if isinstance(holder, Struct) else ():
        copy.set(name, inner)
    copy.set(path[0], _with(copy.get(path[0]), path[1:], value) if path[1:] else value)
    return copy


def _switched_on(name: str) -> str:
    advice = " A limit on one branch can be its RATE_A." * (name == "iflims")
    return (
        f"toggle_{name} switches on {_EXTENSIONS[name][1]}, which Adjourn does not model.{advice}"
        " Switch them off only if you want the answer without them."
    )


def _is_on(fields: Struct, name: str) -> bool:
    value: Value | None = fields
    for step in ("userfcn", "status", name):
        value = value.get(step) if isinstance(value, Struct) else None
    return isinstance(value, Matrix) and bool(value.numbers.any())


def dcline_notes(fields: Struct) -> Iterator[str]:
    if not _is_on(fields, "dcline"):
        yield (
            "The case's dclines are modelled. MATPOWER would leave them out, since the file does"
            " not call toggle_dcline(mpc, 'on')."
        )


def notes(fields: Struct) -> Iterator[str]:
    """Raises CaseError for what MATPOWER would apply and we cannot."""
    _refuse_callbacks(fields)
    off = dict(_EXTENSIONS.values())
    unknown = []
    for name, value in fields.fields.items():
        word = name.lower()
        if is_empty(value) or word in _READ | _DESCRIPTIONS | _RESULTS:
            continue
        if name in _REFUSED:
            raise CaseError(
                f"the field {name} holds {_REFUSED[name]}, which Adjourn does not model"
            )
        if word in off:
            yield (
                f"The {off[word]} in the field {name} are off, as in MATPOWER until they are"
                " toggled on. Adjourn does not model them."
            )
        elif word in _LEFT_OUT:
            yield (
                f"The field {name} holds {_LEFT_OUT[word]}, which Adjourn does not model."
                " The answer is that of the grid without it."
            )
        elif _has_numbers(value) and not word.endswith(("_name", "_names")):
            unknown.append(quoted(name))
    if unknown:
        yield f"Adjourn does not know the data in these fields, and leaves it out: {some(unknown)}."


def _refuse_callbacks(fields: Struct) -> None:
    for name in _EXTENSIONS:
        if _is_on(fields, name):
            raise CaseError(_switched_on(name))
    callbacks = fields.get("userfcn")
    stages = callbacks.fields if isinstance(callbacks, Struct) else {"": callbacks}
    for stage, listed in stages.items():
        # One callback at a stage is a struct, and several are an array of them.
        is_dclines = isinstance(listed, Struct) and _is_on(fields, "dcline")
        if not (stage == "status" or is_empty(listed) or is_dclines):
            raise CaseError(CALLBACKS)


def _has_numbers(value: Value) -> bool:
    """Text only describes."""
    if isinstance(value, Struct):
        return any(map(_has_numbers, value.fields.values()))
    if isinstance(value, Opaque) and value.cells:
        # Not their cells in turn: variables can nest cell arrays without limit.
        return not all(isinstance(cell, str) for row in value.cells for cell in row)
    return not (isinstance(value, str) or is_empty(value))
