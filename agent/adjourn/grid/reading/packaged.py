"""Grids that ship in the package: JSON with a format version, a credit and a row on each line."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from adjourn.errors import refuse_newer
from adjourn.grid.case import COLUMNS, Branch, Case, Gen, padded

FORMAT_VERSION = 1
FOLDER = Path(__file__).parent / "data"
# No packaged grid has capability curves or pandapower's columns.
_WIDTHS = {"gen": Gen.PC1, "branch": Branch.G}


def dump_grid(case: Case, credit: str) -> str:
    head = {
        "format_version": FORMAT_VERSION,
        "name": case.name,
        "credit": credit,
        "base_mva": case.base_mva,
    }
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    for name in COLUMNS:
        rows = ",".join(
            "\n  " + json.dumps([int(x) if x.is_integer() else x for x in row], allow_nan=False)
            for row in getattr(case, name)[:, : _WIDTHS.get(name)].tolist()
        )
        entries.append(f'"{name}": [{rows}]')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def read_grid(path: Path) -> Case:
    stored = json.loads(path.read_bytes())
    refuse_newer(path, stored["format_version"], FORMAT_VERSION)
    tables: dict[str, Any] = {
        name: padded(np.array(stored[name] or np.empty((0, 0)), float), len(columns))
        for name, columns in COLUMNS.items()
    }
    return Case(stored["name"], stored["base_mva"], **tables, agents={})
