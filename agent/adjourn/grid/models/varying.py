"""Compiling an area once for all the intervals of a series."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from adjourn.grid.case import ISOLATED_BUS, Branch, Bus, Case, Gen, Table
from adjourn.grid.formulation import Formulation
from adjourn.grid.inputs import AreaInputs
from adjourn.grid.labels import named_areas
from adjourn.grid.models.givens import Givens
from adjourn.grid.models.reactive import full_reactive
from adjourn.grid.models.soc import leaders
from adjourn.grid.models.split import area_model, cut_areas
from adjourn.grid.network import Area, Mask
from adjourn.grid.own_area import read_area
from adjourn.grid.switching import Switching, switching
from adjourn.grid.varying_area import VaryingArea
from adjourn.problems.products import ProductModel
from adjourn.problems.tensor import build_parametric
from adjourn.series.names import is_grid_name


def split_varying(
    case: Case,
    area_of: Mapping[int, str],
    formulation: Formulation,
    *,
    textbook: bool = False,
    angles_only: bool = False,
    named: Mapping[str, Mask] | None = None,
) -> dict[str, VaryingArea]:
    """Like `split`. The paper's method pins every reference bus, so it switches no branch.

    `named` has the buses of the areas whose loads a series may set by name.
    """
    named = named or {}
    written = cut_areas(case, area_of, formulation, angles_only=angles_only)
    switches = switching(case, area_of, formulation, branches=not textbook)
    return {
        agent: _compile(
            case, switches, named, written[agent], area, formulation, textbook, angles_only
        )
        for agent, area in cut_areas(switches.widened, area_of, formulation).items()
    }


def own_varying(case: Case, written: Area, formulation: Formulation) -> VaryingArea:
    """`written` is what `read_area` makes of an owner's file."""
    agent = str(written.bus_area[0])
    area_of = dict.fromkeys(written.own_buses.id.tolist(), agent)
    switches, named = (
        switching(case, area_of, formulation),
        named_areas(case, area_of, case.named_agents()),
    )
    area, _ = read_area(switches.widened, agent, formulation)
    return _compile(case, switches, named, written, area, formulation, False, False)


def _compile(
    case: Case,
    switches: Switching,
    named: Mapping[str, Mask],
    written: Area,
    widened: Area,
    formulation: Formulation,
    textbook: bool,
    angles_only: bool,
) -> VaryingArea:
    area = replace(widened, buses=written.buses)
    built = area_model(
        area,
        formulation,
        textbook=textbook,
        angles_only=angles_only,
        sized_as=_as_written(area, written),
        givens=lambda rebased: Givens(rebased, varying=True, switching=not textbook),
    )
    model = built.convex_part() if isinstance(built, ProductModel) else built
    parameters = model.parameters()
    base_mva = float(model.outputs["base_mva"][0])
    problem = VaryingArea(
        model.variables,
        _inputs(case, switches, named, area, base_mva, formulation, branches=not textbook),
        build_parametric(model, parameters),
        order=[it.name() for it in parameters],
        ties={} if textbook else {tie.name: at for at, tie in area.branch_ties.items()},
        convex=model is built,
    )
    # What the machine lacks for this model is said now.
    problem.at({})
    return problem


def _as_written(area: Area, written: Area) -> Area:
    """Spare elements are in their places, but say nothing about sizes."""
    generators, branches = area.generators, area.branches
    running = np.isin(generators.row, written.generators.row)
    closed = np.isin(branches.row, written.branches.row)
    p_min, p_max = np.where(running, (generators.p_min, generators.p_max), 0.0)
    x, rate = np.where(closed, (branches.x, branches.rate), np.inf)
    return replace(
        area,
        generators=replace(generators, p_min=p_min, p_max=p_max),
        branches=replace(branches, x=x, rate=rate),
    )


def _inputs(
    case: Case,
    switches: Switching,
    named: Mapping[str, Mask],
    area: Area,
    base_mva: float,
    formulation: Formulation,
    *,
    branches: bool,
) -> AreaInputs:
    live = case.bus[case.bus[:, Bus.TYPE] != ISOLATED_BUS]
    own = live[np.isin(live[:, Bus.ID], area.own_buses.id)]
    totals = {
        int(number): float(live[live[:, Bus.AREA] == number, Bus.PD].sum())
        for number in np.unique(own[:, Bus.AREA])
    }
    loaded = set(own[own[:, [Bus.PD, Bus.QD]].any(axis=1), Bus.AREA].tolist())
    totals = {number: total for number, total in totals.items() if number in loaded or not total}
    place = {number: at for at, number in enumerate(totals)}
    unmodelled, held = _held(case, switches, area)
    is_own = np.isin(case.bus[:, Bus.ID], area.own_buses.id)
    by_name = {
        name: (float(case.bus[buses, Bus.PD].sum()), np.flatnonzero(buses[is_own]).tolist())
        for name, buses in named.items()
        if buses[is_own].any()
    }
    whole = [*totals.items(), *((name, mw) for name, (mw, _) in by_name.items())]
    for each in (each for each, total in whole if not total):
        held[f"area {each} load"] = "the case has no load there to take the proportions from"

    gen = case.gen[area.generators.row - 1]
    lines = area.branches if branches else area.branches[:0]
    parallel = formulation is Formulation.SOC and len(lines)
    return AreaInputs(
        base_mva=base_mva,
        unmodelled=unmodelled,
        held=held,
        area_id=np.array(list(totals), dtype=np.int64),
        area_mw=np.array(list(totals.values())),
        bus_id=area.own_buses.id,
        bus_area=np.array([place.get(int(it), len(place)) for it in own[:, Bus.AREA]]),
        load_mw=own[:, Bus.PD],
        load_mvar=own[:, Bus.QD],
        gen_row=area.generators.row,
        gen_status=np.where(gen[:, Gen.STATUS] > 0, 1.0, 0.0),
        p_max_mw=gen[:, Gen.PMAX],
        p_min_mw=gen[:, Gen.PMIN],
        full_mvar=full_reactive(area.generators) * area.base_mva,
        branch_row=lines.row,
        branch_status=np.where(case.branch[lines.row - 1, Branch.STATUS] > 0, 1.0, 0.0),
        from_bus=lines.from_bus,
        to_bus=lines.to_bus,
        leader=leaders(area) if parallel else np.arange(len(lines)),
        pin_order=np.argsort(area.buses.id != area.buses.reference_id, kind="stable"),
        named_areas={f"area {name} load": each for name, each in by_name.items()},
        elements=_elements(case, own[:, Bus.ID]),
    )


def _elements(case: Case, buses: Table) -> dict[str, str]:
    """A pandapower user's `line 3` or `gen 1` is not the row of that number."""
    found: dict[str, str] = {}
    for table, ends, quantity in (
        ("gen", [Gen.BUS], "pmax"),
        ("branch", [Branch.FROM, Branch.TO], "status"),
    ):
        places = [name.partition(":")[0] for name in case.names.get(table, ())]
        distinct = len(set(places)) == len(places)
        if places and distinct and all(is_grid_name(f"{it} {quantity}") for it in places):
            held = np.isin(getattr(case, table)[:, ends], buses).any(axis=1)
            found |= {f"{table} {at + 1}": places[at] for at in np.flatnonzero(held)}
    return found


def _held(case: Case, switches: Switching, area: Area) -> tuple[dict[str, float], dict[str, str]]:
    """The area's inputs that its model does not have, and why some statuses cannot change."""
    own = set(area.own_buses.id.tolist())
    unmodelled: dict[str, float] = {}
    held: dict[str, str] = {}
    for row, reason in switches.held["gen"].items():
        if (gen := case.gen[row - 1])[Gen.BUS] in own:
            first = {"pmax": gen[Gen.PMAX], "pmin": gen[Gen.PMIN], "status": 0.0}
            unmodelled |= {f"gen {row} {name}": float(value) for name, value in first.items()}
            held[f"gen {row} status"] = reason
    for row, reason in switches.held["branch"].items():
        if own & set(case.branch[row - 1, [Branch.FROM, Branch.TO]].tolist()):
            held[f"branch {row} status"] = reason
            if row not in area.branches.row:
                unmodelled[f"branch {row} status"] = 0.0
    return unmodelled, held
