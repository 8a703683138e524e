"""A grid is the same problem in any base, size and currency, and with ties of any length."""

from pathlib import Path

import numpy as np
import pytest

from adjourn.grid.case import Branch, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.models.split import area_models, split
from adjourn.grid.per_unit import build_network
from adjourn.grid.reading.load import load_case
from adjourn.grid.shortage import shortages
from adjourn.problems.base import SolveError
from adjourn.status import Status
from benchmarks.grid_units.changes import in_base, in_currency, resized, with_constant
from tests.grid.grids import (
    areas_of,
    branch,
    bus,
    changed,
    gen,
    grid,
    meshed,
    piecewise,
    polynomial,
    two_buses,
)

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture(params=["dc", "soc", "ac"])
def formulation(request):
    if request.param == "ac":
        pytest.importorskip("casadi")
    return Formulation(request.param)


@pytest.fixture(params=["soc", "ac"])
def lossy(request):
    if request.param == "ac":
        pytest.importorskip("casadi")
    return Formulation(request.param)


def restated(case, base_mva, size, rate):
    return in_currency(in_base(resized(case, size), base_mva), rate)


@pytest.mark.parametrize("units", [(1e-3, 1, 1e6), (1e5, 1e-5, 1e-4)])
def test_spreads_and_prices_follow_the_units(formulation, units):
    base_mva, size, rate = units
    usual, other = (
        area_models(case, areas_of(case), formulation)["1"]
        for case in (meshed(), restated(meshed(), *units))
    )
    usual, other = (getattr(it, "model", it).variables for it in (usual, other))
    for before, after in zip(usual, other, strict=True):
        unit = 1 if before.kind in ("angle", "voltage") else size * 100 / base_mva
        assert after.spread / before.spread == pytest.approx(unit)
        assert after.price / before.price == pytest.approx(size * rate / unit)


@pytest.mark.parametrize("units", [(1e-3, 1, 1e6), (1e5, 1e-5, 1e-4)])
def test_the_solver_gets_the_same_constraints_in_any_units(formulation, units):
    usual, other = (
        split(case, dict.fromkeys(areas_of(case), "all"), formulation)["all"]._program
        for case in (meshed(), with_constant(restated(meshed(), *units), 5.0))
    )
    np.testing.assert_allclose(other.rows.toarray(), usual.rows.toarray(), atol=1e-12)
    np.testing.assert_allclose(other.limits, usual.limits, atol=1e-8)
    np.testing.assert_allclose(other.linear, usual.linear * units[1] * units[2])


@pytest.mark.parametrize("base_mva", [1e-3, 1e5])
def test_the_result_is_the_same_in_any_base(formulation, base_mva):
    cost, usual = solve_central(meshed(), formulation)
    other_cost, other = solve_central(in_base(meshed(), base_mva), formulation)
    assert other_cost == pytest.approx(cost)
    assert [it.lmp for it in other.buses] == pytest.approx([it.lmp for it in usual.buses], 1e-5)
    assert other.branches[1].p_mw == pytest.approx(usual.branches[1].p_mw)


def test_a_rating_of_watts_keeps_its_digits():
    case = resized(two_buses(branch(1, 2, rate_a=12.3456)), 1e-6)
    limit_mw = solve_central(case, Formulation.DC)[1].branches[0].limit_mw
    assert limit_mw == 12.3456e-6


def test_a_flat_piecewise_cost_is_a_constant():
    case = two_buses(branch(1, 2), costs=[piecewise((0, 7), (50, 7)), polynomial(30, 0)])
    assert solve_central(case, Formulation.DC)[0] == pytest.approx(7, abs=1e-4)


def test_a_short_tie_costs_what_matpower_finds(lossy):
    cost, result = solve_central(load_case(INPUTS / "short_tie.m"), lossy)
    assert cost == pytest.approx(4033.86, abs=0.005)
    assert result.buses[0].vm_pu == pytest.approx(1.1, abs=1e-4)


def test_a_shorter_tie_costs_what_matpower_finds(lossy):
    cost, result = solve_central(load_case(INPUTS / "shorter_tie.m"), lossy)
    assert cost == pytest.approx(4182.05, abs=0.005)
    assert result.buses[-1].lmp == pytest.approx(43.85, abs=0.005)


@pytest.mark.parametrize("impedance", [1e-9, 1e-6, 1e-3, 10])
def test_the_loss_on_a_resistor_of_any_size_is_ohms(lossy, impedance):
    load = 0.01
    buses = [bus(1, type=3, vmin=1, vmax=1), bus(2, pd=100 * load, vmin=0.8)]
    case = grid(buses, [gen(1)], [polynomial(1, 0)], [branch(1, 2, r=impedance, x=0)])
    voltage = (1 + np.sqrt(1 - 4 * impedance * load)) / 2
    cost, result = solve_central(case, lossy)
    assert cost == pytest.approx(100 * load / voltage, rel=1e-6)
    assert result.buses[1].vm_pu == pytest.approx(voltage, rel=1e-6)


@pytest.mark.parametrize("reactance", [1e-4, 1e-6, 1e-8])
def test_a_short_tie_can_take_the_loss_that_a_neighbor_asks_for(reactance):
    case = meshed()
    case.branch[3, [Branch.R, Branch.X]] = 0, reactance
    problem = split(case, areas_of(case), Formulation.SOC)["1"]
    target = np.array([it.start for it in problem.variables])
    loss = [it.name for it in problem.variables].index("branch 4 loss")
    target[loss] = 0.1
    # The area's generators have free reactive power to spare, so nothing holds the loss back.
    shared = problem.solve(target, np.full(len(target), 1e3), None).shared
    assert shared[loss] == pytest.approx(0.1, abs=1e-4)


def test_a_very_short_branch_makes_no_power(lossy):
    buses = [bus(1, type=3, vmin=1, vmax=1), bus(2), bus(3, pd=30)]
    branches = [branch(1, 2, r=0, x=1e-9), branch(2, 3)]
    with pytest.raises(SolveError) as raised:
        solve_central(grid(buses, [gen(1, pmax=10)], [polynomial(20, 0)], branches), lossy)
    assert raised.value.status is Status.INFEASIBLE


def test_a_feeder_that_is_five_kilowatts_short_is_infeasible(formulation):
    with pytest.raises(SolveError) as raised:
        solve_central(load_case(INPUTS / "lv_short.m"), formulation)
    assert raised.value.status is Status.INFEASIBLE


@pytest.mark.parametrize(
    ("size", "capacity_mw", "words"),
    [
        (1, 0.025, "30 kW of load and only 25 kW"),
        (1, 0.029999, "30 kW of load and only 29.999 kW"),
        (1e-3, 0.0, "30 W of load and only 0 W"),
        (1e6, 0.0123456, "30,000 MW of load and only 12,350 MW"),
    ],
)
def test_a_shortage_is_told_in_figures_that_differ(size, capacity_mw, words):
    case = resized(changed(load_case(INPUTS / "lv_short.m"), "gen", 1, Gen.PMAX, capacity_mw), size)
    [note] = shortages(build_network(case, Formulation.DC))
    assert f"have {words} of capacity" in note
