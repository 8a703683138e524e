"""A RAW file's sections, told by their order as PSS/E tells them.

powerio tells them by the comments that end them, and passes over those that have none. It also
takes a file that is cut short for a small grid. So it gets a text that is checked and labelled.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from adjourn.errors import quoted
from adjourn.grid.reading.casefile.values import CaseError

MAX_LINES = 1_000_000
_REVISIONS = (32, 33, 34, 35)
_LONGEST_LINE = 10_000
# Each with the first revision that has it. A file may end after the switched shunts.
_SECTIONS = {
    **dict.fromkeys(("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH"), 32),
    "SYSTEM SWITCHING DEVICE": 34,
    **dict.fromkeys(("TRANSFORMER", "AREA", "TWO-TERMINAL DC", "VSC DC LINE"), 32),
    **dict.fromkeys(("IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "MULTI-SECTION LINE"), 32),
    **dict.fromkeys(("ZONE", "INTER-AREA TRANSFER", "OWNER", "FACTS DEVICE"), 32),
    **dict.fromkeys(("SWITCHED SHUNT", "GNE"), 32),
    "INDUCTION MACHINE": 33,
    "SUBSTATION": 34,
}
_MAY_END_IN = ("GNE", "INDUCTION MACHINE", "SUBSTATION", "")
_FIELD = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s,/]*)\s*(,?)""")
_END_OF_SECTION = re.compile(r"0\s*,?\s*(?:$|[/A-Za-z])")
_END_OF_FILE = re.compile(r"[Qq]\s*(?:$|/)")
_NAMED_BRANCH_FIELDS = 24


@dataclass(frozen=True, slots=True)
class Raw:
    revision: int
    rates_current: Mapping[str, bool]
    """Of a branch and of a transformer: whether its ratings are currents, as MVA at 1 p.u."""
    records: Mapping[str, Sequence[str]]
    """The lines of each section."""
    text: str
    """For powerio. Each line is where the file has it."""


def fields(line: str) -> list[str]:
    return [field.strip("'\"").strip() for field in _written_fields(line)]


def _written_fields(line: str) -> Iterator[str]:
    at = 0
    while (found := _FIELD.match(line, at)) and (found[1] or found[2]):
        yield found[1]
        at = found.end()


def read_sections(text: str) -> Raw:
    if text.count("\n") > MAX_LINES:
        raise CaseError(f"more than the limit of {MAX_LINES:,} lines")
    lines = [line.strip() for line in text.split("\n")]
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        raise CaseError("this line is too long for a PSS/E record", lines.index(longest) + 1)
    head = next((at for at, line in enumerate(lines) if _has_data(line)), 0)
    revision, rates_current = _header(lines[head], head + 1)
    body = [at for at in range(head + 3, len(lines)) if _has_data(lines[at])]
    names = [name for name, since in _SECTIONS.items() if since <= revision]
    if revision >= 34 and body and not re.match("[1-9]", lines[body[0]]):
        names.insert(0, "SYSTEM-WIDE")

    order, records = iter(names), defaultdict(list)
    section, kept = next(order), lines[: head + 3] + [""] * (len(lines) - head - 3)
    for at in body:
        line = lines[at]
        if _END_OF_FILE.match(line):
            break
        if _END_OF_SECTION.match(line):
            section = next(order, "")
            kept[at] = f"0 / BEGIN {section} DATA" * (section not in ("BUS", "SUBSTATION", ""))
            continue
        records[section].append(line)
        if section not in ("SYSTEM-WIDE", "SUBSTATION", ""):
            kept[at] = _branch(line, revision) if section == "BRANCH" else line
    else:
        if section not in _MAY_END_IN:
            raise CaseError(
                f"this PSS/E file is cut short: it ends in its {section.lower()} data, with no Q"
            )
    return Raw(revision, rates_current, records, "\n".join(kept))


def _has_data(line: str) -> bool:
    return bool(line) and not line.startswith(("@!", "/"))


def _header(line: str, number: int) -> tuple[int, dict[str, bool]]:
    try:
        given = [float(field or 0) for field in fields(line)[:5]]
    except ValueError:
        given = []
    if len(given) < 2 or given[0] not in (0, 1):
        raise CaseError(f"a PSS/E file starts with IC, SBASE, REV, not {quoted(line)}", number)
    change, _, revision, transformers, branches = given + [0.0] * (5 - len(given))
    if change:
        raise CaseError(
            "this PSS/E file holds changes to another case (IC is 1): save the whole case", number
        )
    if revision not in _REVISIONS:
        which = f"is of revision {revision:g}" if revision else "gives no revision, as before 31"
        raise CaseError(
            f"this PSS/E file {which}, and {_REVISIONS[0]} to {_REVISIONS[-1]} are read. Save it"
            " as revision 33, or convert an older one with MATPOWER's psse2mpc",
            number,
        )
    return int(revision), {"branch": branches > 0, "transformer": transformers > 0}


def _branch(line: str, revision: int) -> str:
    """A minus only marks the metered end. powerio would take a short record for an older one."""
    written = list(_written_fields(line))
    written[:2] = [bus.removeprefix("-") for bus in written[:2]]
    return ",".join(written + [""] * (_NAMED_BRANCH_FIELDS - len(written)) * (revision >= 34)) + ","
