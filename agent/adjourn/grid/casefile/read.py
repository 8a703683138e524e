"""A case file of any supported kind, read into checked tables."""

import re
from pathlib import Path

import numpy as np

from adjourn.grid.case import Branch, Bus, Case, DcLine, Gen, Table


def read_case(path: Path) -> Case:
    text = re.sub(r"%.*", "", path.read_text(errors="replace"))

    def table(name: str, width: int | None = None) -> Table:
        found = re.search(rf"mpc\.{name}\s*=\s*\[([^\]]*)\]", text)
        if not found:
            return np.empty((0, width or 4))
        return np.loadtxt(found[1].replace(";", "").splitlines(), ndmin=2)[:, :width]

    return Case(
        path.stem,
        float(re.findall(r"baseMVA\s*=\s*([\d.]+)", text)[0]),
        table("bus", len(Bus)),
        table("gen", len(Gen)),
        table("branch", len(Branch)),
        table("gencost"),
        table("dcline", len(DcLine)),
        table("dclinecost"),
    )
