"""PowerModels' network data, in per unit or in mixed units, as its `solve_opf` poses them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from adjourn.errors import quoted, some
from adjourn.grid.case import NO_COST, PIECEWISE_LINEAR, POLYNOMIAL
from adjourn.grid.reading.casefile.values import CaseError
from adjourn.grid.reading.formats.powermodels_data import Branch, Element, Network, Priced
from adjourn.grid.reading.formats.rows import NO_GROUP, Rows, end_shunts, label, listed

_DEFAULT_ANGLE_LIMIT = 60.0
# They describe, and limit nothing.
_DESCRIPTIONS = {"areas", "area", "zone", "owner", "bus_lookup"}

_Element = TypeVar("_Element", bound=Element)


def read_powermodels(data: Mapping[str, Any]) -> tuple[Rows, list[str]]:
    """The tables, and notes on what they lack."""
    if data.get("multinetwork") or "nw" in data:
        raise CaseError(
            "this is a PowerModels multinetwork. Save one network of its `nw` with `baseMVA` and"
            " `per_unit`, and give what changes between the others as a --series"
        )
    if data.get("conductors", 1) != 1 or "data_model" in data:
        raise CaseError(
            "this is a PowerModelsDistribution network. Adjourn models balanced grids: give its"
            " single-phase equivalent"
        )
    try:
        network = Network.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = quoted(" ".join(map(str, first["loc"])))
        raise CaseError(f"{place} of this PowerModels network: {first['msg'].lower()}") from None
    return _Converter(network).rows, list(_notes(network, data))


def _each(kind: str, table: Mapping[int, _Element]) -> Iterator[tuple[str, _Element]]:
    return ((label(kind, key, table[key].name), table[key]) for key in sorted(table))


def _degrees(network: Network, angle: float) -> float:
    return math.degrees(angle) if network.per_unit else angle


def _angle_limits(network: Network, branch: Branch) -> tuple[float, float]:
    """As PowerModels corrects them when it opens a file."""
    low, high = _degrees(network, branch.angmin), _degrees(network, branch.angmax)
    unset = low == high == 0
    return (
        -_DEFAULT_ANGLE_LIMIT if unset or low <= -90 else low,
        _DEFAULT_ANGLE_LIMIT if unset or high >= 90 else high,
    )


class _Converter:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._unit_mw = network.base_mva if network.per_unit else 1.0
        self.rows = Rows(network.base_mva)
        self._add_buses()
        self._add_generators()
        self._add_branches()
        self._add_dclines()

    def _mw(self, **powers: float) -> dict[str, float]:
        return {name: power * self._unit_mw for name, power in powers.items()}

    def _cost(self, name: str, element: Priced) -> list[float]:
        numbers = np.array(element.cost or [])
        if element.model == POLYNOMIAL:
            with np.errstate(over="ignore"):
                per_mw = numbers / self._unit_mw ** np.arange(len(numbers))[::-1]
            return [POLYNOMIAL, len(numbers), *per_mw]
        if len(numbers) % 2 or len(numbers) < 4:
            raise CaseError(f"the cost of {listed([name])} must be two or more pairs of numbers")
        numbers[::2] *= self._unit_mw
        return [PIECEWISE_LINEAR, len(numbers) // 2, *numbers]

    def _add_buses(self) -> None:
        network, rows = self._network, self.rows
        for _, bus in _each("bus", network.bus):
            rows.add_bus(
                bus.index,
                str(bus.name or ""),
                type=bus.bus_type,
                area=NO_GROUP if bus.area is None else bus.area,
                zone=NO_GROUP if bus.zone is None else bus.zone,
                va=_degrees(network, bus.va),
                base_kv=bus.base_kv or 0.0,
                vmin=max(bus.vmin, 0.0),
                vmax=bus.vmax,
            )
        for name, load in _each("load", network.load):
            if load.status:
                rows.add_to_bus(load.load_bus, name, **self._mw(pd=load.pd, qd=load.qd))
        for name, shunt in _each("shunt", network.shunt):
            if shunt.status:
                rows.add_to_bus(shunt.shunt_bus, name, **self._mw(gs=shunt.gs, bs=shunt.bs))

    def _add_generators(self) -> None:
        for name, gen in _each("gen", self._network.gen):
            limits = self._mw(pmin=gen.pmin, pmax=gen.pmax, qmin=gen.qmin, qmax=gen.qmax)
            self.rows.add_gen(name, gen.gen_bus, status=gen.gen_status != 0, **limits)
            cost = [NO_COST] if gen.cost is None else self._cost(name, gen)
            self.rows.costs["gencost"].append(cost)

    def _add_branches(self) -> None:
        for name, branch in _each("branch", self._network.branch):
            low, high = _angle_limits(self._network, branch)
            self.rows.add_line(
                "branch",
                name,
                (branch.f_bus, branch.t_bus),
                status=branch.br_status != 0,
                r=branch.br_r,
                x=branch.br_x,
                tap=branch.tap,
                shift=_degrees(self._network, branch.shift),
                angmin=low,
                angmax=high,
                **end_shunts(branch.g_fr, branch.b_fr, branch.g_to, branch.b_to),
                **self._mw(rate_a=branch.rate_a),
            )
        for name, switch in _each("switch", self._network.switch):
            self.rows.add_line(
                "switch",
                name,
                (switch.f_bus, switch.t_bus),
                state=switch.state != 0,
                status=switch.status != 0,
                **self._mw(rate_a=switch.thermal_rating),
            )

    def _add_dclines(self) -> None:
        for name, line in _each("dcline", self._network.dcline):
            # The limits at the to end are limits on what is sent, too.
            least, most = ((line.loss0 - it) / (1 - line.loss1) for it in (line.pmaxt, line.pmint))
            low, high = max(line.pminf, least), min(line.pmaxf, most)
            self.rows.add_line(
                "dcline",
                name,
                (line.f_bus, line.t_bus),
                status=line.br_status != 0,
                loss1=line.loss1,
                **self._mw(pmin=high if math.isclose(low, high, abs_tol=1e-12) else low),
                **self._mw(pmax=high, loss0=line.loss0),
                **self._mw(qminf=-line.qmaxf, qmaxf=-line.qminf),
                **self._mw(qmint=-line.qmaxt, qmaxt=-line.qmint),
            )
            self.rows.costs["dclinecost"].append(self._cost(name, line))


def _notes(network: Network, data: Mapping[str, Any]) -> Iterator[str]:
    branches = [(name, it) for name, it in _each("branch", network.branch) if it.br_status]
    if corrected := [
        name
        for name, it in branches
        if _angle_limits(network, it) != tuple(_degrees(network, x) for x in (it.angmin, it.angmax))
    ]:
        yield (
            "As in PowerModels, an angle limit that is unset, or 90 degrees or more, is"
            f" {_DEFAULT_ANGLE_LIMIT:g} degrees: {listed(corrected)}."
        )
    if rated := [name for name, it in branches if it.c_rating_a]:
        yield f"Only rate_a limits a branch, and c_rating_a is not applied: {listed(rated)}."
    if left_out := [
        quoted(str(kind))
        for kind, table in data.items()
        if kind not in Network.model_fields and kind not in _DESCRIPTIONS and _has_active(table)
    ]:
        yield f"Adjourn does not model these components, and leaves them out: {some(left_out)}."


def _has_active(table: object) -> bool:
    elements = table.values() if isinstance(table, Mapping) else ()
    return any(isinstance(it, Mapping) and it.get("status", 1) != 0 for it in elements)
