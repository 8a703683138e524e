import csv
import math

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.grid.case import Branch, Bus, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.problems.base import SolveError
from adjourn.status import Status
from tests.grid.grids import (
    assert_obeys_physics,
    branch,
    bus,
    changed,
    dcline,
    gen,
    grid,
    meshed,
    polynomial,
    two_buses,
)

DC, PGLIB = Formulation.DC, Formulation.DC_PGLIB


def sent_mw(case, formulation=DC):
    return solve_central(case, formulation)[1].generators[0].p_mw


def assert_infeasible(case, formulation=DC):
    with pytest.raises(SolveError) as raised:
        solve_central(case, formulation)
    assert raised.value.status is Status.INFEASIBLE


def test_every_reference_case_costs_what_matpower_finds(cases):
    with (cases / "reference.csv").open() as file:
        expected = {row["file"]: row["dc_cost"] for row in csv.DictReader(file)}
    assert len(expected) > 20
    for name, cost in expected.items():
        if cost == "refused":
            with pytest.raises(InputError, match="gencost"):
                solve_central(load_case(cases / name), DC)
        elif cost == "infeasible":
            assert_infeasible(load_case(cases / name))
        else:
            case = load_case(cases / name)
            found, result = solve_central(case, DC)
            assert found == pytest.approx(float(cost), rel=1e-7), name
            assert_obeys_physics(case, result, 1e-4)


def test_prices_are_matpowers(cases):
    expected = np.loadtxt(cases / "case240_lmp.csv", delimiter=",", skiprows=1)
    _, result = solve_central(load_case(DEMO_CASE), DC)
    assert {each.id: each.lmp for each in result.buses} == pytest.approx(dict(expected), abs=1e-4)


@pytest.mark.parametrize(("formulation", "cost"), [(DC, 3270857.34), (PGLIB, 3271437.41)])
def test_the_demo_grid_is_right_to_the_cent(formulation, cost):
    assert solve_central(load_case(DEMO_CASE), formulation)[0] == pytest.approx(cost, abs=0.006)


def test_small_angles_can_be_infeasible_under_pglibs_model_only(cases):
    assert_infeasible(load_case(cases / "pglib_opf_case57_ieee__sad.m"), PGLIB)


def test_taps_shifts_shunts_and_dclines_obey_the_flow_laws():
    assert_obeys_physics(meshed(), solve_central(meshed(), DC)[1], 1e-6)


DEGREE_MW = 100 * math.radians(1) / 0.1


@pytest.mark.parametrize(
    ("changes", "expected_mw"),
    [
        ({"rate_a": 40}, 40),
        ({"rate_a": 0}, 100),
        ({"rate_a": math.inf}, 100),
        ({"rate_a": 1e30}, 100),
        ({"angmin": -2, "angmax": 2}, 2 * DEGREE_MW),
        ({"angmin": -2, "angmax": 2, "tap": 2}, DEGREE_MW),
        ({"angmin": -2, "angmax": 3, "shift": 2}, DEGREE_MW),
        ({"angmin": -1, "angmax": 3, "x": -0.1}, DEGREE_MW),
        ({"angmin": -5, "angmax": 0}, 0),
        ({"angmin": 0, "angmax": 0}, 100),
        ({"angmin": -360, "angmax": 360, "x": 10}, 100),
        ({"angmin": -math.inf, "angmax": math.inf}, 100),
        ({"x": 0, "rate_a": 70, "angmin": -1, "angmax": 1}, 70),
        ({"status": 0, "tap": 0.9}, 0),
    ],
)
def test_a_branch_carries_what_its_limits_allow(changes, expected_mw):
    assert sent_mw(two_buses(branch(1, 2, **changes))) == pytest.approx(expected_mw, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "expected_mw"),
    [
        ({"r": 0.1, "angmin": -2, "angmax": 2, "tap": 2, "shift": 1}, DEGREE_MW),
        ({"r": 0, "x": 10}, 0.6 * DEGREE_MW),
        ({"r": 0, "x": 10, "angmin": -360, "angmax": 360}, 0.6 * DEGREE_MW),
        ({"r": 0.1, "x": 0}, 0),
        ({"r": 0, "x": 0}, 100),
    ],
)
def test_pglibs_model_counts_resistance_and_always_limits_angles(changes, expected_mw):
    case = two_buses(branch(1, 2, **changes))
    assert sent_mw(case, PGLIB) == pytest.approx(expected_mw, abs=1e-5)


def test_branches_without_reactance_take_all_of_the_flow():
    case = two_buses(branch(1, 2), branch(1, 2, x=0, rate_a=30), branch(2, 1, x=0, rate_a=20))
    flows = [each.p_mw for each in solve_central(case, DC)[1].branches]
    assert flows == pytest.approx([0, 30, -20], abs=1e-5)


def test_a_dcline_between_islands_has_losses_and_a_cost():
    case = two_buses(dclines=[dcline(1, 2, loss0=1, loss1=0.1)], dcline_costs=[polynomial(2, 7)])
    cost, result = solve_central(case, DC)
    assert (result.dclines[0].p_mw, result.dclines[0].p_to_mw) == pytest.approx((50, -44))
    assert cost == pytest.approx(50 * 10 + 56 * 30 + 50 * 2 + 7)


@pytest.mark.parametrize(("worth", "served_mw"), [(15, 40), (5, 0)])
def test_a_dispatchable_load_is_served_if_it_is_worth_the_price(worth, served_mw):
    gens = [gen(1, pmax=math.inf), gen(1, pmin=-40, pmax=0)]
    case = grid([bus(1, pd=10)], gens, [polynomial(10, 0), polynomial(worth, 0)])
    assert sent_mw(case) == pytest.approx(10 + served_mw)


@pytest.mark.parametrize(("types", "pinned"), [((3, 3), 0), ((1, 1), 0), ((1, 3), 1)])
def test_each_island_has_exactly_one_reference_angle(types, pinned):
    case = two_buses(branch(1, 2))
    case.bus[:, Bus.TYPE], case.bus[:, Bus.VA] = types, (5, 7)
    cost, result = solve_central(case, DC)
    assert cost == pytest.approx(1000)
    assert result.buses[pinned].angle_deg == pytest.approx((5, 7)[pinned])


def test_a_bus_with_nothing_attached_is_harmless_unless_it_has_load():
    case = grid([bus(1, pd=10), bus(2)], [gen(1)], [polynomial(10, 0)])
    assert solve_central(case, DC)[0] == pytest.approx(100)
    assert_infeasible(changed(case, "bus", 2, Bus.PD, 1))


def test_an_island_short_of_capacity_is_infeasible():
    assert_infeasible(changed(two_buses(), "gen", 2, Gen.PMAX, 99))


def test_angle_limits_that_force_more_than_the_rating_are_infeasible():
    assert_infeasible(two_buses(branch(1, 2, rate_a=10, angmin=2, angmax=3)))


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("gen", 3, Gen.PMIN, 201, "gen row 3: PMIN is above PMAX"),
        ("branch", 7, Branch.RATE_A, -1, "branch row 7: RATE_A is negative"),
        ("branch", 2, Branch.TAP, -1, "branch row 2: TAP is negative"),
        ("branch", 3, Branch.ANGMIN, 21, "branch row 3: ANGMIN is above ANGMAX"),
    ],
)
def test_contradictory_data_is_refused_with_its_row(table, row, column, value, message):
    with pytest.raises(InputError, match=message):
        solve_central(changed(meshed(), table, row, column, value), DC)


def test_data_that_the_model_does_not_use_is_not_judged():
    case = changed(meshed(), "gen", 2, Gen.PMIN, 999)
    case = changed(changed(case, "gen", 1, Gen.QMIN, 999), "bus", 1, Bus.VMAX, 0)
    assert solve_central(case, DC)[0] == pytest.approx(solve_central(meshed(), DC)[0])
