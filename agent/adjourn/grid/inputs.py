"""What a series may set in an area, and what that makes of the numbers in its model."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Self

import numpy as np

from adjourn.errors import InputError, quoted
from adjourn.grid.case import UNLIMITED_MW
from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices, Mask, connect
from adjourn.problems.program import Arrays

_PREFIX = "inputs/"
_TEXTS = ("base_mva", "unmodelled", "held")
_CONSUMERS = ("load ", "storage ")
_OPPOSITE = {"pmax": "pmin", "pmin": "pmax"}


@dataclass(frozen=True)
class AreaInputs:
    """The area as its file has it, in MW and MVAr, with the elements that may be switched in."""

    base_mva: float
    """Of the model."""
    unmodelled: Mapping[str, float]
    """The first values of the inputs of elements that the model leaves out."""
    held: Mapping[str, str]
    """Why each of these inputs must keep its first value."""
    area_id: Indices
    """The areas of the case's area column in which this agent has load."""
    area_mw: Vector
    """Their whole loads, of which other agents may have a part."""
    bus_id: Indices
    bus_area: Indices
    """A position in `area_id`, or one past its end."""
    load_mw: Vector
    load_mvar: Vector
    gen_row: Indices
    gen_status: Vector
    p_max_mw: Vector
    p_min_mw: Vector
    full_mvar: Vector
    """What a generator takes at `p_min_mw` if it is a load with a power factor, or else NaN."""
    branch_row: Indices
    """None at all if branches cannot be switched."""
    branch_status: Vector
    from_bus: Indices
    to_bus: Indices
    leader: Indices
    """The branch whose variables stand for the voltages of those parallel to it."""
    pin_order: Indices
    """Own and far buses, those first that had best be the reference of an island."""
    named_areas: Mapping[str, tuple[float, list[int]]] = field(default_factory=dict)
    """By input, the whole load of an area that has a name, and its positions in `bus_id`."""
    elements: Mapping[str, str] = field(default_factory=dict)
    """Where a series counts as the grid's own tool does: "sgen 0" for "gen 3", say."""

    @cached_property
    def first(self) -> dict[str, float]:
        return {it: sign * self._by_row[name] for it, (name, sign) in self._headings.items()}

    @cached_property
    def _by_row(self) -> dict[str, float]:
        by_name = {name: mw for name, (mw, _) in self.named_areas.items()}
        return dict(self._named()) | by_name | dict(self.unmodelled)

    @cached_property
    def _headings(self) -> dict[str, tuple[str, int]]:
        """Each input's name by row, and its sign. A consumer's limits are on what it takes."""
        headings = {}
        for name in self._by_row:
            element, _, quantity = name.rpartition(" ")
            own = self.elements.get(element, element)
            turned = own.startswith(_CONSUMERS) and quantity in _OPPOSITE
            headings[f"{own} {_OPPOSITE[quantity] if turned else quantity}"] = name, 1 - 2 * turned
        return headings

    def _named(self) -> Iterator[tuple[str, float]]:
        for name, numbers, values in self._kinds:
            yield from zip(map(name.format, numbers.tolist()), values.tolist(), strict=True)

    @property
    def _kinds(self) -> list[tuple[str, Indices, Vector]]:
        return [
            ("area {} load", self.area_id, self.area_mw),
            ("bus {} load", self.bus_id, self.load_mw),
            ("gen {} pmax", self.gen_row, self.p_max_mw),
            ("gen {} pmin", self.gen_row, self.p_min_mw),
            ("gen {} status", self.gen_row, self.gen_status),
            ("branch {} status", self.branch_row, self.branch_status),
        ]

    @cached_property
    def _places(self) -> dict[str, tuple[int, int]]:
        return {
            name.format(number): (kind, at)
            for kind, (name, numbers, _) in enumerate(self._kinds)
            for at, number in enumerate(numbers.tolist())
        }

    def numbers(self, values: Mapping[str, float]) -> dict[str, Vector]:
        """The model's parameters by name, in its per unit. Raises InputError."""
        columns = [first.copy() for _, _, first in self._kinds]
        own_load = np.zeros(self.bus_id.size, dtype=bool)
        for heading, value in values.items():
            self._check(heading, value)
            name, sign = self._headings[heading]
            if place := self._places.get(name):
                columns[place[0]][place[1]] = sign * value
                if name.startswith("bus"):
                    own_load[place[1]] = True
        area_mw, bus_mw, p_max_mw, p_min_mw, gen_status, branch_status = columns
        return {
            **self._loads(self._growth(area_mw, values), bus_mw, own_load),
            **self._generators(p_min_mw, p_max_mw, gen_status),
            **self._branches(branch_status),
        }

    def _check(self, name: str, value: float) -> None:
        if name not in self.first:
            raise InputError(f"this area has no input {quoted(name)}")
        if name.endswith("status") and value not in (0, 1):
            raise InputError(f"{name} is {value:g}, but must be 0 or 1")
        unlimited = {"pmax": np.inf, "pmin": -np.inf}.get(name[-4:])
        if not (abs(value) < np.inf or value == unlimited):
            raise InputError(f"{name} is {value:g}, but must be a finite number of MW")
        if (reason := self.held.get(self._headings[name][0])) and value != self.first[name]:
            raise InputError(f"{name} cannot be {value:g}: {reason}")

    def _growth(self, area_mw: Vector, values: Mapping[str, float]) -> Vector:
        """Of each bus's load. An area that is given by name replaces one given by number."""
        growth = np.ones(area_mw.size + 1)
        np.divide(area_mw, self.area_mw, out=growth[:-1], where=self.area_mw != 0)
        factor = growth[self.bus_area]
        for name, (whole_mw, buses) in self.named_areas.items():
            if name in values and whole_mw:
                factor[buses] = values[name] / whole_mw
        return factor

    def _loads(self, factor: Vector, bus_mw: Vector, own_load: Mask) -> dict[str, Vector]:
        """An area's load is spread first, and a bus's own then replaces that bus's share."""
        np.divide(bus_mw, self.load_mw, out=factor, where=own_load & (self.load_mw != 0))
        return {
            "p_load": np.where(own_load, bus_mw, factor * self.load_mw) / self.base_mva,
            "q_load": factor * self.load_mvar / self.base_mva,
        }

    def _generators(self, p_min_mw: Vector, p_max_mw: Vector, status: Vector) -> dict[str, Vector]:
        """The file's minimum gives way to a lower maximum, as for wind on a still day."""
        on = status > 0
        for at in np.flatnonzero(on & (p_min_mw > p_max_mw) & (p_min_mw != self.p_min_mw)):
            gen = self.elements.get(row := f"gen {self.gen_row[at]}", row)
            low, high = p_min_mw[at], p_max_mw[at]
            low, high = (-high, -low) if gen.startswith(_CONSUMERS) else (low, high)
            raise InputError(f"{gen} pmin is {low:g}, above its pmax of {high:g}")
        p_min_mw = np.minimum(p_min_mw, p_max_mw)
        fixed = on & (p_min_mw == p_max_mw)
        ranging, bounded = on & ~fixed, p_min_mw > -UNLIMITED_MW
        is_load = on & bounded & (p_min_mw < 0) & (p_max_mw == 0) & np.isfinite(self.full_mvar)
        return {
            "generator_on": status,
            "p_is_fixed": 1.0 * fixed,
            "p_fixed": np.where(fixed, p_min_mw, 0.0) / self.base_mva,
            "p_min": np.where(ranging & bounded, p_min_mw, -np.inf) / self.base_mva,
            "p_max": np.where(ranging & (p_max_mw < UNLIMITED_MW), p_max_mw, np.inf)
            / self.base_mva,
            "is_load": 1.0 * is_load,
            "q_per_p": np.divide(self.full_mvar, p_min_mw, out=0 * status, where=is_load),
        }

    def _branches(self, status: Vector) -> dict[str, Vector]:
        if status.tobytes() == self.branch_status.tobytes():
            return self._first_branches
        return self._switched(status)

    @cached_property
    def _first_branches(self) -> dict[str, Vector]:
        return self._switched(self.branch_status)

    def _switched(self, status: Vector) -> dict[str, Vector]:
        on, count = status > 0, self.pin_order.size
        modelled = status.copy()
        modelled[self.leader[on]] = 1.0
        start, end = self.from_bus[on], self.to_bus[on]
        island = connect(start, end, count)
        # An island that no tie reaches has no other area to set its angles.
        tied = island[start[np.maximum(start, end) >= self.bus_id.size]]
        _, firsts = np.unique(island[self.pin_order], return_index=True)
        pinned = np.zeros(count)
        pinned[self.pin_order[firsts]] = 1.0
        pinned[np.isin(island, tied)] = 0.0
        return {"branch_on": status, "branch_modelled": modelled, "is_reference": pinned}

    def to_arrays(self) -> Arrays:
        arrays = {it.name: getattr(self, it.name) for it in fields(self)}
        texts = {name: arrays.pop(name) for name in _TEXTS}
        # Without any, the arrays keep the digest that journals have of them.
        texts |= {name: it for name in ("named_areas", "elements") if (it := arrays.pop(name))}
        arrays["texts"] = np.array(json.dumps(texts))
        return {_PREFIX + name: array for name, array in arrays.items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        own = {n.removeprefix(_PREFIX): it for n, it in arrays.items() if n.startswith(_PREFIX)}
        return cls(**(json.loads(str(own.pop("texts"))) | own))
