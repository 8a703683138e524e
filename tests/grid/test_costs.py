import pytest

from adjourn.errors import InputError
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from tests.grid.grids import bus, gen, grid, piecewise, polynomial


def solve_with(curve):
    gens = [gen(1, status=0), gen(1)]
    case = grid([bus(1, pd=100)], gens, [polynomial(-1, 0, 0, 9), curve])
    return solve_central(case, Formulation.DC)


@pytest.mark.parametrize(
    ("curve", "cost", "price"),
    [
        (polynomial(), 0, 0),
        (polynomial(7), 7, 0),
        (polynomial(-3, 7), -293, -3),
        (polynomial(0.1, 3, 7), 1307, 23),
        (polynomial(0, 0.1, 3, 7), 1307, 23),
        (piecewise((0, 5), (60, 605), (200, 3405)), 1405, 20),
        (piecewise((0, 0), (10, 100), (20, 300)), 1900, 20),
        (piecewise((0, 0), (0, 0), (200, 2000), (200, 2000)), 1000, 10),
        (piecewise((100, 40), (100, 40)), 40, 0),
        (piecewise((0, 0), (66.67, 666.701), (200, 2000)), 1000, 10),
    ],
)
def test_a_curve_gives_its_cost_and_its_slope_as_the_price(curve, cost, price):
    found, result = solve_with(curve)
    assert (found, result.buses[0].lmp) == pytest.approx((cost, price), abs=2e-3)


@pytest.mark.parametrize(
    ("curve", "reason"),
    [
        (polynomial(1e-6, 0.1, 3, 7), "degree 3"),
        (polynomial(-0.1, 30, 7), "not convex: its quadratic coefficient is -0.1"),
        (piecewise((0, 0), (50, 1000), (150, 2000)), "falls from 20 to 10 at 50 MW"),
        (piecewise((0, 0), (50, 100), (50, 200)), "rising power"),
        (piecewise((50, 100), (0, 0)), "rising power"),
    ],
)
def test_a_curve_that_cannot_be_modelled_is_refused_with_its_row(curve, reason):
    with pytest.raises(InputError, match=f"gencost row 2: .*{reason}"):
        solve_with(curve)
