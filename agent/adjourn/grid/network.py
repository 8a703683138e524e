"""The elements in service, in per unit and radians, and the part of them that one area knows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from adjourn.problems.base import Vector

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Columns:
    """Arrays with an entry for each element."""

    def __getitem__(self, which: Indices | Mask | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[which] for column in fields(self)))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))


@dataclass(frozen=True)
class Costs(_Columns):
    """Convex curves in $/h: a polynomial, plus the highest of some lines where there are any."""

    quadratic: Vector
    linear: Vector
    constant: Vector
    slopes: Vector
    """A row for each curve and a column for each line, padded with NaN. No curve is flat."""
    intercepts: Vector

    @classmethod
    def free(cls, count: int) -> Self:
        return cls(*np.zeros((3, count)), *np.zeros((2, count, 0)))


@dataclass(frozen=True)
class Buses(_Columns):
    id: Indices
    p_load: Vector
    q_load: Vector
    shunt_g: Vector
    shunt_b: Vector
    v_min: Vector
    v_max: Vector
    reference_id: Indices
    """The reference bus of this bus's island."""
    reference_angle: Vector
    is_marked: Mask
    """Whether the file marks it as a reference bus."""
    idle_angle: Vector
    """The angle from the reference bus that transformers' vector groups cause with no load."""


@dataclass(frozen=True)
class Generators(_Columns):
    row: Indices
    bus: Indices
    """A position in `Network.buses`, as are the ends of branches and dclines."""
    p_min: Vector
    p_max: Vector
    q_min: Vector
    q_max: Vector
    p_cost: Costs
    q_cost: Costs
    curve_slope: Vector
    """A capability curve is a lower and an upper line over active power: a column for each."""
    curve_intercept: Vector
    """Infinite where there is no such line."""


@dataclass(frozen=True)
class Branches(_Columns):
    """A limit that does not apply is infinite."""

    row: Indices
    from_bus: Indices
    to_bus: Indices
    r: Vector
    x: Vector
    charging: Vector
    tap: Vector
    shift: Vector
    rate: Vector
    angle_min: Vector
    angle_max: Vector
    conductance: Vector
    conductance_asym: Vector
    """What is added to `conductance` as the to end sees it. So for the next three."""
    charging_asym: Vector
    r_asym: Vector
    x_asym: Vector
    rates_current: Mask
    """Whether `rate` limits the current at each end, and not the power."""

    @property
    def reactance(self) -> Vector:
        """The angle difference per unit of DC flow: 0 for a short, infinite for no flow."""
        return self.x * self.tap

    def incidence(self, bus_count: int) -> sparse.csr_array:
        """The matrix that takes each branch's to end from its from end."""
        return selection(self.from_bus, bus_count) - selection(self.to_bus, bus_count)


@dataclass(frozen=True)
class DcLines(_Columns):
    """Limits on reactive power are on what each converter injects into its bus."""

    row: Indices
    from_bus: Indices
    to_bus: Indices
    p_min: Vector
    p_max: Vector
    q_from_min: Vector
    q_from_max: Vector
    q_to_min: Vector
    q_to_max: Vector
    fixed_loss: Vector
    loss_rate: Vector
    cost: Costs


@dataclass(frozen=True, slots=True)
class Network:
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    dclines: DcLines


@dataclass(frozen=True, slots=True)
class Tie:
    """How both of its areas speak of a branch or dcline."""

    name: str
    sign: int = 1
    """-1 if this area's from end is the second end of the name."""
    circuit: int = 1
    """Tells parallel ties apart, where rows do not."""
    terms: Mapping[str, float] = field(default_factory=dict)
    """The data to compare, unless both areas were cut from one file."""


@dataclass(frozen=True, slots=True)
class Area(Network):
    """An agent's own elements and its ties.

    Its own buses come first. The far ends of its ties follow, with no load and no shunt. An
    area that comes from its own file has a copy of the far bus for each tie.
    """

    own_count: int
    bus_area: NDArray[np.str_]
    """The agent that owns each bus."""
    branch_ties: Mapping[int, Tie]
    """By position in `branches`."""
    dcline_ties: Mapping[int, Tie]
    from_own_file: bool = False
    """Then its rows, inner bus numbers, references and idle angles mean nothing to other areas."""

    @property
    def own_buses(self) -> Buses:
        return self.buses[: self.own_count]

    def ties(self, lines: Branches | DcLines) -> Indices:
        """The positions of the lines that end in another area."""
        return np.flatnonzero(np.maximum(lines.from_bus, lines.to_bus) >= self.own_count)

    def neighbors(self) -> dict[str, str]:
        """The agent at the far end of each tie, by the tie's name."""
        return {
            tie.name: str(self.bus_area[max(lines.from_bus[at], lines.to_bus[at])])
            for lines, ties in ((self.branches, self.branch_ties), (self.dclines, self.dcline_ties))
            for at, tie in ties.items()
        }

    def tie_ends(self) -> dict[str, tuple[int, int]]:
        """The buses at the ends of ties, by name, each with one of those ties.

        Each pair of areas has its own name for a bus, so that only ties make neighbors.
        """
        named: dict[str, tuple[int, int]] = {}
        for tie in self.ties(self.branches):
            ends = [self.branches.from_bus[tie], self.branches.to_bus[tie]]
            pair = " and ".join(sorted(self.bus_area[ends]))
            named |= {f"bus {self.buses.id[end]} in {pair}": (end, tie) for end in ends}
        return named

    def gather(self, bus: Indices) -> sparse.csr_array:
        """The matrix that sums, at each own bus, a quantity of the elements that stand at `bus`."""
        own = np.flatnonzero(bus < self.own_count)
        entries = (np.ones(len(own)), (bus[own], own))
        return sparse.csr_array(entries, shape=(self.own_count, len(bus)))

    def references(self, *, untied_only: bool = True) -> Indices:
        """The own reference buses, by default only of islands that no other area has a part in."""
        own = self.own_buses
        found = own.id == own.reference_id
        if untied_only:
            tied = self.buses.reference_id[self.branches.from_bus[self.ties(self.branches)]]
            found &= ~np.isin(own.id, tied)
        return np.flatnonzero(found)


def selection(index: Indices, width: int) -> sparse.csr_array:
    """The matrix that picks the entries `index` from a vector of `width`."""
    count = len(index)
    return sparse.csr_array((np.ones(count), index, np.arange(count + 1)), shape=(count, width))


def cut_area(network: Network, bus_area: NDArray[np.str_], agent: str) -> Area:
    """What `agent` knows of the network, given the owner of each bus."""
    owned = bus_area == agent
    generators = network.generators[owned[network.generators.bus]]
    branches = network.branches[owned[network.branches.from_bus] | owned[network.branches.to_bus]]
    dclines = network.dclines[owned[network.dclines.from_bus] | owned[network.dclines.to_bus]]

    ends = np.concatenate([branches.from_bus, branches.to_bus, dclines.from_bus, dclines.to_bus])
    kept = np.concatenate([np.flatnonzero(owned), np.unique(ends[~owned[ends]])])
    position = np.zeros(len(owned), dtype=np.int64)
    position[kept] = np.arange(len(kept))

    buses = network.buses[kept]
    for private in (buses.p_load, buses.q_load, buses.shunt_g, buses.shunt_b):
        private[~owned[kept]] = 0.0

    def by_row(kind: str, lines: Branches | DcLines) -> dict[int, Tie]:
        ties = np.flatnonzero(owned[lines.from_bus] != owned[lines.to_bus])
        return {tie: Tie(f"{kind} {lines.row[tie]}") for tie in ties.tolist()}

    return Area(
        base_mva=network.base_mva,
        buses=buses,
        generators=replace(generators, bus=position[generators.bus]),
        branches=replace(
            branches, from_bus=position[branches.from_bus], to_bus=position[branches.to_bus]
        ),
        dclines=replace(
            dclines, from_bus=position[dclines.from_bus], to_bus=position[dclines.to_bus]
        ),
        own_count=int(owned.sum()),
        bus_area=bus_area[kept],
        branch_ties=by_row("branch", branches),
        dcline_ties=by_row("dcline", dclines),
    )
