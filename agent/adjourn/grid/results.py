"""The grid's solution in MW and degrees, put together from the agents' solutions alone.

Stored plans keep the output names that are read here, so those names can never change. Each
agent's outputs are in per unit of its own `base_mva`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from adjourn.problems.base import Solution

if TYPE_CHECKING:
    from adjourn.grid.network import Area

_Record = dict[str, Any]


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)


class BusResult(_Result):
    id: int
    area: str
    angle_deg: float | None = None
    """The `soc` model has no angles."""
    lmp: float
    """In $/MWh."""
    vm_pu: float | None = None


class GeneratorResult(_Result):
    row: int
    bus: int
    area: str
    p_mw: float
    q_mvar: float | None = None


class _LineResult(_Result):
    """Powers flow into the line: `p_mw` at its from end and `p_to_mw` at its to end.

    Each end is as its own area has it. `mismatch_mw` is how far a tie's two areas disagree.
    """

    row: int
    from_bus: int = Field(alias="from")
    to_bus: int = Field(alias="to")
    from_area: str
    to_area: str
    p_mw: float
    p_to_mw: float | None = None
    q_mvar: float | None = None
    q_to_mvar: float | None = None
    mismatch_mw: float | None = None


class BranchResult(_LineResult):
    limit_mw: float | None = None
    """The rating, which limits apparent power under `soc` and `ac`."""


class DcLineResult(_LineResult):
    pass


class GridResult(_Result):
    """Elements out of service are left out. `row` counts from 1 in the case file."""

    max_mismatch_mw: float
    buses: list[BusResult]
    generators: list[GeneratorResult]
    branches: list[BranchResult]
    dclines: list[DcLineResult]


def label_elements(area: "Area") -> dict[str, NDArray[Any]]:
    """The constant outputs by which `assemble` knows what an area's values belong to."""
    ids, own = area.buses.id, area.own_buses
    labels = {
        "base_mva": np.array([area.base_mva]),
        "bus_id": own.id,
        "bus_reference_id": own.reference_id,
        "bus_reference_angle": own.reference_angle,
        "generator_row": area.generators.row,
        "generator_bus": ids[area.generators.bus],
        # As in the file, 0 is no limit.
        "branch_limit_mw": np.nan_to_num(area.branches.rate * area.base_mva, posinf=0),
    }
    for kind, lines in (("branch", area.branches), ("dcline", area.dclines)):
        labels[f"{kind}_row"] = lines.row
        labels[f"{kind}_from"] = ids[lines.from_bus]
        labels[f"{kind}_to"] = ids[lines.to_bus]
    return {name: values.astype(float) for name, values in labels.items()}


def assemble(solutions: Mapping[str, Solution]) -> GridResult:
    """Join the solutions of all agents of a run."""
    buses = _buses(list(_records(solutions, "bus")))
    area_of = {bus.id: bus.area for bus in buses}
    generators = [
        GeneratorResult(
            row=record["row"],
            bus=record["bus"],
            area=record["area"],
            **_powers(record, p="p_mw", q="q_mvar"),
        )
        for record in _records(solutions, "generator")
    ]
    branches = [
        # Rounding undoes the trip through per unit.
        BranchResult(
            **_line(copies, area_of), limit_mw=float(f"{copies[0]['limit_mw']:.12g}") or None
        )
        for copies in _copies_by_row(solutions, "branch")
    ]
    dclines = [
        DcLineResult(**_line(copies, area_of)) for copies in _copies_by_row(solutions, "dcline")
    ]
    return GridResult(
        max_mismatch_mw=max((line.mismatch_mw or 0.0 for line in (*branches, *dclines)), default=0),
        buses=buses,
        generators=sorted(generators, key=lambda generator: generator.row),
        branches=branches,
        dclines=dclines,
    )


def _records(solutions: Mapping[str, Solution], kind: str) -> Iterator[_Record]:
    """One record for each element, from the outputs named `KIND_FIELD`."""
    for agent, solution in solutions.items():
        columns = {
            name.removeprefix(f"{kind}_"): np.ravel(values).tolist()
            for name, values in {**solution.values, **solution.duals}.items()
            if name.startswith(f"{kind}_")
        }
        common = {"area": agent, "base_mva": float(solution.values["base_mva"][0])}
        for values in zip(*columns.values(), strict=True):
            yield dict(zip(columns, values, strict=True)) | common


def _copies_by_row(solutions: Mapping[str, Solution], kind: str) -> list[list[_Record]]:
    copies = defaultdict(list)
    for record in _records(solutions, kind):
        copies[record["row"]].append(record)
    return [copies[row] for row in sorted(copies)]


def _buses(records: list[_Record]) -> list[BusResult]:
    by_id = {record["id"]: record for record in records}

    def angle_deg(bus: _Record) -> float:
        from_reference = bus["angle"] - by_id[bus["reference_id"]]["angle"]
        return math.degrees(from_reference + bus["reference_angle"])

    return [
        BusResult(
            id=bus["id"],
            area=bus["area"],
            angle_deg=angle_deg(bus) if "angle" in bus else None,
            lmp=bus["price"] / bus["base_mva"],
            vm_pu=math.sqrt(max(bus["v_squared"], 0.0)) if "v_squared" in bus else None,
        )
        for _, bus in sorted(by_id.items())
    ]


def _line(copies: list[_Record], area_of: Mapping[int, str]) -> _Record:
    by_area = {copy["area"]: copy for copy in copies}
    start, end = (by_area[area_of[copies[0][side]]] for side in ("from", "to"))
    here, there = (_powers(copy, p="p", p_to="p_to") for copy in (start, end))
    mismatch_mw = max(abs(here[name] - there[name]) for name in here)
    return {
        "row": start["row"],
        "from": start["from"],
        "to": start["to"],
        "from_area": start["area"],
        "to_area": end["area"],
        "mismatch_mw": mismatch_mw if len(copies) > 1 else None,
        **_powers(start, p="p_mw", q="q_mvar"),
        **_powers(end, p_to="p_to_mw", q_to="q_to_mvar"),
    }


def _powers(record: _Record, **keys: str) -> dict[str, float]:
    """Those of the per-unit outputs that the model has, in MW and MVAr under their keys."""
    return {key: record[name] * record["base_mva"] for name, key in keys.items() if name in record}
