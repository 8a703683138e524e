import math
from dataclasses import replace

import pytest

from adjourn.grid.formulation import Formulation
from adjourn.grid.per_unit import build_network
from adjourn.grid.scaling import Scaling
from tests.grid.grids import branch, piecewise, polynomial, two_buses


def scaling(case):
    return Scaling(build_network(case, Formulation.DC), textbook=False, angles_only=False)


def flow(*costs):
    return scaling(two_buses(branch(1, 2), costs=costs)).flow("flow", 0)


def test_the_currency_changes_nothing_but_the_unit():
    dollars, cents = (flow(polynomial(10 * k, 0), polynomial(30 * k, 0)) for k in (1, 100))
    for field in ("penalty", "price_tolerance", "price_limit"):
        assert getattr(cents, field) == pytest.approx(100 * getattr(dollars, field))
    assert cents.tolerance == dollars.tolerance


def test_the_base_power_changes_nothing_but_the_unit():
    case = two_buses(branch(1, 2))
    usual, tenth = (scaling(replace(case, base_mva=base)).flow("flow", 0) for base in (100.0, 10.0))
    assert tenth.tolerance == pytest.approx(10 * usual.tolerance)
    assert tenth.penalty == pytest.approx(usual.penalty / 100)


def test_a_plant_that_the_load_does_not_need_does_not_loosen_the_price_test():
    cheap = polynomial(10, 0)
    usual, dear = flow(cheap, polynomial(30, 0)), flow(cheap, polynomial(3000, 0))
    assert dear.price_tolerance == usual.price_tolerance
    assert dear.price_limit == pytest.approx(100 * usual.price_limit)


def test_a_piecewise_cost_counts_by_the_slope_at_the_load():
    other = polynomial(30, 0)
    bent = flow(piecewise((0, 0), (20, 100), (200, 1900)), other)
    assert bent.price_tolerance == pytest.approx(flow(polynomial(10, 0), other).price_tolerance)


@pytest.mark.parametrize("reactance", [0.0, -0.1, 1e-6])
def test_free_power_and_odd_reactances_still_give_usable_numbers(reactance):
    odd = scaling(two_buses(branch(1, 2, x=reactance), costs=[polynomial(0, 0)] * 2))
    for variable in (odd.flow("flow", 0), odd.mid_angle("angle", 0), odd.dcline_flow("dcline")):
        for number in (variable.penalty, variable.tolerance, variable.price_tolerance):
            assert 0 < number < math.inf
