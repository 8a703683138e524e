import math

import pytest

from adjourn.grid.case import Branch, Bus, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.split import area_models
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


def described(case, agent, formulation=Formulation.SOC):
    model = area_models(case, areas_of(case), formulation)[agent]
    return {it.name: it for it in model.variables}


def price(*plants):
    """In $/MWh, of an area with 100 MW of load and these generators and costs."""
    gens, costs = zip(*plants, strict=True)
    case = grid([bus(1, pd=100), bus(2, area=2)], gens, costs, [branch(1, 2)])
    found = described(case, "1")["branch 1 flow"].price
    return found and found / case.base_mva


def test_a_plant_that_the_load_does_not_need_does_not_raise_the_price():
    assert price((gen(1), polynomial(10, 0)), (gen(1), polynomial(3000, 0))) == pytest.approx(10)


def test_an_area_that_is_short_of_power_does_not_expect_its_dearest_price():
    plants = (gen(1, pmax=50), polynomial(10, 0)), (gen(1, pmax=5), polynomial(3000, 0))
    assert price(*plants) == pytest.approx(10)


def test_a_piecewise_cost_counts_by_the_slope_at_the_load():
    assert price((gen(1), piecewise((0, 0), (20, 100), (200, 1900)))) == pytest.approx(10)


def test_free_and_must_run_plants_say_nothing_of_the_price():
    free, forced = (gen(1), polynomial(0, 7)), (gen(1, pmin=20, pmax=20), polynomial(900, 0))
    assert price(free, forced) is None
    assert price(free, forced, (gen(1), polynomial(30, 0))) == pytest.approx(30)


def test_capacity_alone_says_nothing_of_the_range_of_a_flow():
    case = changed(two_buses(branch(1, 2)), "gen", 1, Gen.PMAX, 9999)
    assert {it.spread for it in described(case, "1").values()} == {None}
    assert 0.1 < described(case, "2")["branch 1 flow"].spread <= 1


def test_a_bare_substation_knows_the_price_of_power_but_not_of_voltage():
    held = described(two_buses(branch(1, 2, x=1e-6, rate_a=9900)), "1")
    assert held["branch 1 flow"].price == pytest.approx(10 * 100)
    voltage = held["branch 1 squared voltage"]
    assert (voltage.spread, voltage.price) == (None, None)


def test_the_grid_behind_a_short_tie_sets_the_range_of_its_voltage():
    def voltage(x):
        case = changed(changed(meshed(), "branch", 4, Branch.X, x), "branch", 4, Branch.R, 0)
        return described(case, "1")["branch 4 squared voltage"]

    usual, short = voltage(0.1), voltage(1e-6)
    assert usual.spread / 2 < short.spread < usual.spread
    assert usual.price < short.price < 2 * usual.price


def test_a_long_tie_is_not_expected_to_carry_the_load():
    held = described(two_buses(branch(1, 2, x=10)), "2")
    assert held["branch 1 flow"].spread < 1 / 10
    assert held["branch 1 squared voltage"].spread < 1.1**2 - 0.9**2


@pytest.mark.parametrize("formulation", [Formulation.DC, Formulation.DC_PGLIB, Formulation.SOC])
@pytest.mark.parametrize("reactance", [0.0, -0.1, 1e-6, 10])
def test_odd_reactances_and_no_limits_still_give_usable_numbers(formulation, reactance):
    case = changed(two_buses(branch(1, 2, x=reactance)), "gen", 2, Gen.PMAX, math.inf)
    for variable in described(case, "2", formulation).values():
        for number in (variable.spread, variable.price, variable.tolerance):
            assert 0 < number < math.inf


def test_another_areas_data_change_nothing():
    other = changed(changed(meshed(), "bus", 3, Bus.PD, 7700), "branch", 5, Branch.X, 5)
    assert described(other, "1") == described(meshed(), "1")


def test_flows_agree_to_the_runs_tolerance_in_mw_or_closer_in_a_small_area():
    def allowed_mw(load_mw):
        case = changed(two_buses(branch(1, 2)), "bus", 2, Bus.PD, load_mw)
        return 0.1 * case.base_mva * described(case, "2", Formulation.DC)["branch 1 flow"].tolerance

    assert allowed_mw(5000) == pytest.approx(0.1)
    assert allowed_mw(0.03) == pytest.approx(0.03 / 1000)


def test_angles_agree_closely_enough_that_a_loop_of_short_ties_carries_no_stray_flow():
    buses = [bus(1, pd=200), bus(2), bus(3, area=2), bus(4, area=3)]
    branches = [branch(1, 2), *(branch(*ends, x=1e-6) for ends in ((1, 3), (3, 4), (4, 1)))]
    held = described(grid(buses, [gen(1)], [polynomial(10, 0)], branches), "1", Formulation.DC)
    assert held["branch 2 angle"].tolerance / held["branch 2 flow"].tolerance == pytest.approx(1e-6)
