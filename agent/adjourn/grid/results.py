"""The grid's solution in MW and degrees, put together from the agents' solutions alone.

Stored plans keep the output names that are read here, so those names can never change. Each
agent's outputs are in per unit of its own `base_mva`. Separate owners' rows and bus numbers may
collide, so a bus is known by its area and its number, and their ties by their ends.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from adjourn.grid.case import agent_order
from adjourn.problems.base import Solution

if TYPE_CHECKING:
    from adjourn.grid.network import Area

_Record = dict[str, Any]
_Place = tuple[str, int]
"""A bus: its area and its number."""

# Outputs are numbers, so a neighbor's id stands in the name of one.
_FAR_BUSES = "far buses in "


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    _RARE_KEYS: ClassVar[tuple[str, ...]] = ()
    """Keys that only the results of owners, or of a case with names, have."""

    @model_serializer(mode="wrap")
    def _serialize(self, usual: SerializerFunctionWrapHandler) -> _Record:
        return {
            key: value
            for key, value in usual(self).items()
            if value is not None or key not in self._RARE_KEYS
        }


class BusResult(_Result):
    id: int
    area: str
    angle_deg: float | None = None
    """The `soc` model has no angles."""
    lmp: float
    """In $/MWh."""
    vm_pu: float | None = None
    reference_area: str | None = None
    reference_bus: int | None = None
    """The bus that `angle_deg` is counted from, which has the angle that its file gives it."""
    name: str | None = None

    _RARE_KEYS = ("reference_area", "reference_bus", "name")


class GeneratorResult(_Result):
    row: int
    bus: int
    area: str
    p_mw: float
    q_mvar: float | None = None


class _LineResult(_Result):
    """Powers flow into the line: `p_mw` at its from end and `p_to_mw` at its to end.

    Each end is as its own area has it, if that area is among the solutions.
    `mismatch_mw` is how far a tie's two areas disagree.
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
    area: str | None = None
    """The owner in whose file `row` counts."""
    circuit: int | None = None
    """Of owners' ties between the same two buses: which one, as both owners count them."""
    name: str | None = None

    _RARE_KEYS = ("area", "circuit", "name")


class BranchResult(_LineResult):
    limit_mw: float | None = None
    """The rating, which limits apparent power under `soc` and `ac`."""


class DcLineResult(_LineResult):
    pass


class GridResult(_Result):
    """Elements out of service are left out. `row` counts from 1 in the case file."""

    max_mismatch_mw: float | None
    """None if there are ties, and each is known from one end only."""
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
    if area.from_own_file:
        labels |= _owners_labels(area)
    return {name: values.astype(float) for name, values in labels.items()}


def _owners_labels(area: "Area") -> dict[str, NDArray[Any]]:
    labels: dict[str, NDArray[Any]] = {"bus_marked": area.own_buses.is_marked}
    for neighbor in np.unique(area.bus_area[area.own_count :]):
        labels[_FAR_BUSES + neighbor] = np.unique(area.buses.id[area.bus_area == neighbor])
    for kind, lines, ties in (
        ("branch", area.branches, area.branch_ties),
        ("dcline", area.dclines, area.dcline_ties),
    ):
        circuits = [ties[at].circuit if at in ties else 0 for at in range(len(lines))]
        labels[f"{kind}_circuit"] = np.array(circuits)
    return labels


def buses_of(solution: Solution) -> tuple[set[int], set[int]]:
    """The numbers of an area's own buses, and of those at the far ends of its ties."""
    own = set(map(int, np.ravel(solution.values["bus_id"])))
    ends = (f"{kind}_{end}" for kind in ("branch", "dcline") for end in ("from", "to"))
    return own, {int(bus) for end in ends for bus in np.ravel(solution.values[end])} - own


def assemble(
    solutions: Mapping[str, Solution], elsewhere: Mapping[int, str] | None = None
) -> GridResult:
    """Join the solutions of any of a run's agents.

    Those of a plan do not know whose their far buses are: `elsewhere` has the area of each one
    that is in none of the solutions.
    """
    separate = any("bus_marked" in solution.values for solution in solutions.values())
    if separate:
        solutions = {agent: solutions[agent] for agent in sorted(solutions, key=agent_order)}
    rank = {agent: index if separate else 0 for index, agent in enumerate(solutions)}

    def in_order(kind: str, key: str) -> list[_Record]:
        return sorted(_records(solutions, kind), key=lambda it: (rank[it["area"]], it[key]))

    buses = {(bus["area"], bus["id"]): bus for bus in in_order("bus", "id")}
    owners = _owners(solutions, separate, elsewhere or {})
    branches, dclines = (_copies(in_order(kind, "row"), owners) for kind in ("branch", "dcline"))
    # A series can split and join islands, which only all areas together show.
    switched = not elsewhere and any("branch_in_service" in it.values for it in solutions.values())
    pooled = separate or switched
    references = _pooled_references(buses, branches) if pooled else _planned_references(buses)

    branch_results = [
        # Rounding undoes the trip through per unit.
        BranchResult(**_line(copies), limit_mw=float(f"{copies[0]['limit_mw']:.12g}") or None)
        for copies in branches
    ]
    dcline_results = [DcLineResult(**_line(copies)) for copies in dclines]
    ties = [it for it in (*branch_results, *dcline_results) if it.from_area != it.to_area]
    mismatches = [tie.mismatch_mw for tie in ties if tie.mismatch_mw is not None]
    return GridResult(
        max_mismatch_mw=max(mismatches, default=None if ties else 0),
        buses=[_bus(bus, buses[references[place]]) for place, bus in buses.items()],
        generators=[
            GeneratorResult(
                row=record["row"],
                bus=record["bus"],
                area=record["area"],
                **_powers(record, p="p_mw", q="q_mvar"),
            )
            for record in in_order("generator", "row")
        ],
        branches=branch_results,
        dclines=dcline_results,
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
            record = dict(zip(columns, values, strict=True))
            if record.get("in_service", True):
                yield record | common


def _owners(
    solutions: Mapping[str, Solution], separate: bool, elsewhere: Mapping[int, str]
) -> dict[str, dict[int, str]]:
    """For each agent, the area of every bus number that it uses."""
    owners: dict[str, dict[int, str]] = {}
    in_common = dict(elsewhere)
    for agent, solution in solutions.items():
        owners[agent] = known = {} if separate else in_common
        for name, buses in solution.values.items():
            if name == "bus_id" or name.startswith(_FAR_BUSES):
                area = agent if name == "bus_id" else name.removeprefix(_FAR_BUSES)
                known |= dict.fromkeys(map(int, np.ravel(buses)), area)
    return owners


def _copies(lines: list[_Record], owners: Mapping[str, Mapping[int, str]]) -> list[list[_Record]]:
    """Each line's records, with the places of its `ends`. A tie has one from each of its areas."""
    copies: dict[Hashable, list[_Record]] = defaultdict(list)
    for line in lines:
        ends = tuple((owners[line["area"]][line[end]], line[end]) for end in ("from", "to"))
        copies[frozenset(ends), line.get("circuit") or line["row"]].append(line | {"ends": ends})
    return list(copies.values())


def _planned_references(buses: Mapping[_Place, _Record]) -> dict[_Place, _Place]:
    """Each island's own reference, or its first bus if the reference's area is left out."""
    chosen = {bus["id"]: place for place, bus in buses.items() if bus["id"] == bus["reference_id"]}
    return {place: chosen.setdefault(bus["reference_id"], place) for place, bus in buses.items()}


def _pooled_references(
    buses: Mapping[_Place, _Record], branches: list[list[_Record]]
) -> dict[_Place, _Place]:
    """In each island, the first owner's reference that is marked in its file, or else the first.

    An island that a series has cut off may have none, and takes its first bus.
    """
    graph = nx.empty_graph(buses)
    graph.add_edges_from(copies[0]["ends"] for copies in branches)
    local = [place for place, bus in buses.items() if bus["id"] == bus["reference_id"]]
    references: dict[_Place, _Place] = {}
    for place in (*sorted(local, key=lambda place: not buses[place].get("marked")), *buses):
        if place not in references:
            references |= dict.fromkeys(nx.node_connected_component(graph, place), place)
    return references


def _bus(bus: _Record, reference: _Record) -> BusResult:
    angles: _Record = {}
    if "angle" in bus:
        from_reference = bus["angle"] - reference["angle"]
        angles["angle_deg"] = math.degrees(from_reference + reference["reference_angle"])
        if "marked" in bus or reference["id"] != bus["reference_id"]:
            angles |= {"reference_area": reference["area"], "reference_bus": reference["id"]}
    return BusResult(
        id=bus["id"],
        area=bus["area"],
        lmp=bus["price"] / bus["base_mva"],
        vm_pu=math.sqrt(max(bus["v_squared"], 0.0)) if "v_squared" in bus else None,
        **angles,
    )


def _line(copies: list[_Record]) -> _Record:
    """In the row and the direction of its first copy."""
    first = copies[0]
    by_area = {it["area"]: it if it["ends"] == first["ends"] else _reversed(it) for it in copies}
    (from_area, _), (to_area, _) = first["ends"]
    start, end = by_area.get(from_area, first), by_area.get(to_area, first)
    here, there = (_powers(copy, p="p", p_to="p_to") for copy in (start, end))
    mismatch_mw = max(abs(here[name] - there[name]) for name in here)
    return {
        "row": first["row"],
        "from": first["from"],
        "to": first["to"],
        "from_area": from_area,
        "to_area": to_area,
        "area": first["area"] if "circuit" in first else None,
        "circuit": first.get("circuit") or None,
        "mismatch_mw": mismatch_mw if len(copies) > 1 else None,
        **_powers(start, p="p_mw", q="q_mvar"),
        **_powers(end, p_to="p_to_mw", q_to="q_to_mvar"),
    }


def _reversed(line: _Record) -> _Record:
    if "p_to" not in line:
        return line | {"p": -line["p"]}
    swapped = {"p": "p_to", "p_to": "p", "q": "q_to", "q_to": "q"}
    return {swapped.get(name, name): value for name, value in line.items()}


def _powers(record: _Record, **keys: str) -> dict[str, float]:
    """Those of the per-unit outputs that the model has, in MW and MVAr under their keys."""
    return {key: record[name] * record["base_mva"] for name, key in keys.items() if name in record}
