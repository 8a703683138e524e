"""Telling a grid's format by its content, and handing it to that format's reader."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from adjourn.files import decode, name_of
from adjourn.grid.case import Case
from adjourn.grid.naming import tidy
from adjourn.grid.reading.arrays import case_from_arrays
from adjourn.grid.reading.casefile.values import CaseError, faults_in
from adjourn.grid.reading.formats import extra, others, plain_json
from adjourn.grid.reading.formats.powermodels import read_powermodels
from adjourn.grid.reading.formats.rows import Rows

_HEAD_BYTES = 4096
_RAW_HEADER = re.compile(r"@!\s*IC\b|[01] *, *\d[\d.]* *[,/\n]")


def is_grid(source: object) -> bool:
    """Whether a Python object is a pandapower net, a PYPOWER case or a PowerModels network."""
    if not isinstance(source, Mapping):
        return False
    # Agents may have any ids, but no agent is a table or a number.
    return any(
        isinstance(source.get(key), Mapping | list | int | float)
        or hasattr(source.get(key), "shape")
        for key in ("bus", "baseMVA", "mpc", "nw")
    )


def read_object(source: Mapping[str, Any], *, whole: bool = True) -> Case:
    """`source` is left as it is."""
    given = source.get("name")
    name = (tidy(given) if isinstance(given, str) else "") or "grid"
    with faults_in(name):
        if hasattr(source.get("bus"), "columns") and "baseMVA" not in source:
            from adjourn.grid.reading.formats.pandapower.convert import read_net

            return _case(name, *read_net(source), whole=whole)
        # pandapower's to_mpc puts a case into a dict of its own.
        inner = source.get("mpc")
        return _of_dict(name, inner if isinstance(inner, Mapping) else source, whole)


def read_other_file(path: Path, data: bytes, *, whole: bool = True) -> Case | None:
    """None if the file is of no other tool than MATPOWER."""
    head = decode(data[:_HEAD_BYTES]).lstrip()
    with faults_in(path):
        if what := others.of_file(path, data[:_HEAD_BYTES]):
            raise CaseError(f"this is {what}")
        if head.startswith("{"):
            return _of_json(name_of(path), plain_json.parse(decode(data)), whole)
        if _RAW_HEADER.match(head) or (path.suffix.lower() == ".raw" and head):
            extra.require("powerio", "a PSS/E RAW file")
            from adjourn.grid.reading.formats.psse.convert import read_psse

            return _case(name_of(path), *read_psse(decode(data)), whole=whole)
    return None


def _of_json(name: str, document: Mapping[str, Any], whole: bool) -> Case:
    bus = document.get("bus")
    if document.get("_class") == "pandapowerNet" or (isinstance(bus, dict) and "_class" in bus):
        extra.require("pandapower", "a pandapower net")
        from adjourn.grid.reading.formats.pandapower.convert import read_net
        from adjourn.grid.reading.formats.pandapower.stored import read_tables

        return _case(name, *read_net(read_tables(document)), whole=whole)
    if bus is None and "nw" not in document:
        raise CaseError(f"this is {others.of_json(document)}")
    return _of_dict(name, document, whole)


def _of_dict(name: str, source: Mapping[str, Any], whole: bool) -> Case:
    if isinstance(source.get("bus"), Mapping) or "nw" in source:
        return _case(name, *read_powermodels(source), whole=whole)
    return case_from_arrays(name, source, whole=whole, matpower=True)


def _case(name: str, rows: Rows, notes: list[str], *, whole: bool) -> Case:
    return case_from_arrays(name, rows.fields(), notes=notes, whole=whole)
