"""Writing a file for each area of a case, and saying what each holds."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adjourn.errors import some
from adjourn.grid.case import NO_COST, Branch, Bus, Case, Cost, DcLine, Gen, agent_order
from adjourn.grid.partitioning.area_cases import area_cases
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.cost_table import with_costs
from adjourn.grid.reading.load import load_case
from adjourn.grid.writing import write_cases


@dataclass(frozen=True, slots=True)
class AreaFile:
    path: Path
    buses: int
    generators: int
    ties: int
    """Those in service, which alone make neighbors."""
    neighbors: list[str]
    name: str
    """Of the area, or empty."""


def write_area_files(
    case: str | Path,
    folder: Path,
    *,
    areas: int | None = None,
    partition_file: Path | None = None,
    costs: Path | None = None,
) -> tuple[dict[str, AreaFile], list[str]]:
    """The files by agent, and what the user should know of the split."""
    grid = with_costs(load_case(case), costs)
    parts = partition(grid, areas, partition_file)
    cases = area_cases(grid, parts.area_of, parts.names)
    files = {agent: _describe(each, agent, folder / f"{agent}.m") for agent, each in cases.items()}
    write_cases({files[agent].path: each for agent, each in cases.items()})

    notes = list(filter(None, (*grid.notes, parts.note)))
    if (grid.gencost[: len(grid.gen), Cost.MODEL] == NO_COST)[grid.gen[:, Gen.STATUS] > 0].any():
        notes.append(
            "Generators have no costs. Give --costs here, or each owner to `adjourn init`."
        )
    if isolated := [bus for bus in map(int, grid.bus[:, Bus.ID]) if bus not in parts.area_of]:
        notes.append(f"Isolated buses (type 4) are in no area and in no file: {some(isolated)}.")
    return files, notes


def _describe(case: Case, agent: str, path: Path) -> AreaFile:
    owner = {bus: case.agent_of(area) for bus, area in case.bus[:, [Bus.ID, Bus.AREA]].tolist()}
    ends = np.concatenate(
        [
            lines[lines[:, status] > 0][:, [Branch.FROM, Branch.TO]]
            for lines, status in ((case.branch, Branch.STATUS), (case.dcline, DcLine.STATUS))
        ]
    )
    far = [owner[bus] for bus in ends.ravel().tolist() if owner[bus] != agent]
    buses = list(owner.values()).count(agent)
    neighbors, name = sorted(set(far), key=agent_order), case.named_agents().get(agent, "")
    return AreaFile(path, buses, len(case.gen), len(far), neighbors, name)
