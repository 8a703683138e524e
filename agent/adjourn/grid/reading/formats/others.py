"""Formats that are not read, each named with a way forward."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_POWERIO = (
    "powerio, which comes with adjourn[formats], converts it:"
    " powerio.emit(powerio.parse(FILE), 'matpower', 'grid.m'). Read the diagnostics of both calls"
)
_TO_RAW = "Save it as a PSS/E RAW file of revision 33"
_UNBALANCED = (
    "Adjourn models balanced grids. Give a single-phase equivalent, such as that of powerio's"
    " parse(FILE).to_balanced()"
)


def _by_pandapower(call: str, caution: str = "") -> str:
    return f"Open it with pandapower's {call}{caution}, and pass the net or save it with to_json"


_CGMES = f"CGMES (CIM). {_by_pandapower('from_cim')}"
_PYPSA = (
    "a PyPSA network. Write it with export_to_csv_folder. Of one snapshot in such a folder, "
    + _POWERIO
)
_PICKLE = "a Python pickle, which runs code when it is opened. " + _by_pandapower(
    "from_pickle", " if you trust it"
)
_SQLITE = f"an SQLite database. {_by_pandapower('from_sqlite', ' if it wrote it')}"
_BY_SUFFIX = {
    ".py": (
        "Python code, which Adjourn never runs. If it is a PYPOWER case that you trust, import it"
        " and pass its dict: adjourn.solve(case30()). PYPOWER's savecase('grid.mat', case30())"
        " makes a file of it"
    ),
    **dict.fromkeys((".p", ".pkl", ".pickle"), _PICKLE),
    **dict.fromkeys(
        (".xlsx", ".xls"), f"an Excel workbook. {_by_pandapower('from_excel', ' if it wrote it')}"
    ),
    ".sav": f"a PSS/E or PSLF saved case. {_TO_RAW}",
    ".rawx": f"a PSS/E RAWX file. {_TO_RAW}",
    **dict.fromkeys((".pwb", ".aux"), f"a PowerWorld case. {_TO_RAW}. Or else {_POWERIO}"),
    ".epc": f"a PSLF case. {_TO_RAW}. Or else {_POWERIO}",
    **dict.fromkeys((".uct", ".ucte"), f"a UCTE-DEF file. {_by_pandapower('from_ucte')}"),
    **dict.fromkeys((".xiidm", ".jiidm", ".iidm"), f"a PowSyBl network. {_POWERIO}"),
    **dict.fromkeys((".pfd", ".dgs"), f"a PowerFactory project. {_TO_RAW}"),
    ".cdf": f"in IEEE Common Data Format. {_POWERIO}",
    ".dss": f"an OpenDSS script. {_UNBALANCED}",
    ".glm": "a GridLAB-D model. Adjourn models balanced grids: give a single-phase equivalent",
    ".nc": _PYPSA,
}
_BY_START = {
    re.compile(rb"\x80[\x02-\x05]"): _PICKLE,
    re.compile(rb"SQLite format 3"): _SQLITE,
    re.compile(rb"##C \d{4}\."): _BY_SUFFIX[".uct"],
    re.compile(rb"(?s)\W{0,8}<.*iec\.ch/TC57"): _CGMES,
    re.compile(rb"(?s)\W{0,8}<.*powsybl\.org/schema"): _BY_SUFFIX[".xiidm"],
    re.compile(rb"(?is)PK\x03\x04.{26}[^\0]{0,200}(?:EQ|TP|SSH|SV)[^\0]{0,40}\.xml"): _CGMES,
    re.compile(rb"[^\n]*\nBUS DATA FOLLOWS"): _BY_SUFFIX[".cdf"],
}
_BY_KEYS = {
    ("elements", "system"): f"an Egret model. {_POWERIO}",
    ("network", "time_series_input"): f"a GO Challenge 3 problem. {_POWERIO}",
    ("network", "general"): _BY_SUFFIX[".rawx"],
    ("solution", "termination_status"): "a PowerModels result. Give the network that was solved",
    ("substations", "version"): _BY_SUFFIX[".jiidm"],
}
_BY_MEMBER = {
    "buses.csv": f"a PyPSA folder. Of one snapshot, {_POWERIO}",
    "Node.csv": "a SimBench folder. Open it with simbench.csv2pp, and pass the net or its to_json",
}


def of_file(path: Path, head: bytes) -> str | None:
    """What the file is, to follow "this is"."""
    by_start = (what for start, what in _BY_START.items() if start.match(head))
    return _BY_SUFFIX.get(path.suffix.lower()) or next(by_start, None)


def of_folder(path: Path) -> str | None:
    return next((what for name, what in _BY_MEMBER.items() if any(path.glob(name))), None)


def of_json(document: Mapping[str, Any]) -> str:
    known = (what for keys, what in _BY_KEYS.items() if all(key in document for key in keys))
    return next(
        known, "JSON, but neither a pandapower net, a PowerModels network nor a PYPOWER case"
    )
