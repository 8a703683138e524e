import math
from dataclasses import replace

import numpy as np
import pytest

from adjourn.admm.criterion import Criterion
from adjourn.admm.links import Links
from tests.admm.rig import X


def criterion(cautious=False, **fields):
    return Criterion(Links([replace(X, **fields)], {"b": ["x"]}), 0.1, cautious=cautious)


def judge(criterion, value_gap=0.0, price_gap=0.0, value=1.0, price=1.0, cost=100.0):
    mine = np.array([np.atleast_1d(value), np.atleast_1d(price)])
    return criterion.judge(mine, mine - np.array([[value_gap], [price_gap]]), cost)


def test_residuals_are_in_units_of_the_runs_tolerance():
    residuals = judge(criterion(tolerance=0.01, price_tolerance=50.0), -0.0005, 4.0)
    assert (residuals.mismatch, residuals.price_mismatch) == pytest.approx((0.05, 0.08))
    assert residuals.satisfied


@pytest.mark.parametrize("gaps", [(0.11, 0.0), (0.0, 0.11)])
def test_either_gap_alone_fails(gaps):
    assert not judge(criterion(), *gaps).satisfied


def test_an_infinite_tolerance_switches_its_test_off():
    lax = criterion(price_tolerance=math.inf, cost_tolerance=math.inf)
    assert judge(lax, 0.09, 1e9, price=1e12, cost=0.0).satisfied


def test_the_margin_holds_until_first_met_and_the_tolerance_for_ever():
    cautious = criterion(cautious=True)
    gaps = [0.09, 0.02, 0.09, 0.11, 0.09]
    assert [judge(cautious, gap).satisfied for gap in gaps] == [False, True, True, False, True]


def test_a_small_mismatch_fails_if_it_is_worth_much_of_the_cost():
    strict = criterion(cost_tolerance=1e-3)
    assert judge(strict, 0.05, price=10.0, cost=1e4).satisfied
    assert not judge(strict, 0.05, price=10.0, cost=1e3).satisfied
    assert "worth too much" in strict.disagreements()[0]


@pytest.mark.parametrize("size", [1e-4, 1e6])
def test_relative_gaps_are_measured_by_the_variables_largest_entry(size):
    relative = criterion(relative=True, shape=(2,))
    residuals = judge(relative, size / 50, size / 20, value=[0, size], price=[2 * size, 0])
    assert (residuals.mismatch, residuals.price_mismatch) == pytest.approx((0.02, 0.025))


def test_a_relative_variable_that_tends_to_zero_is_measured_by_its_past():
    relative = criterion(relative=True)
    assert not judge(relative, 1e-4, value=1e-4).satisfied
    judge(relative, 1.0, value=1.0)
    assert judge(relative, 1e-4, value=1e-4).satisfied


def test_disagreements_name_the_worst_entries_and_their_neighbors():
    links = Links([replace(X, shape=(2, 2))], {"b": ["x"], "c": ["x"]})
    judged, wanted = Criterion(links, 0.1, cautious=False), np.zeros((2, 8))
    wanted[0, 1], wanted[0, 6], wanted[0, 7], wanted[1, 0] = 2.0, -51.0, 0.05, 900.0
    judged.judge(np.zeros((2, 8)), wanted, 0.0)
    assert judged.disagreements() == [
        "x[1, 0] with agent c: differs by 510 times the tolerance",
        "x[0, 1] with agent b: differs by 20 times the tolerance",
        "x[0, 0] with agent b: prices differ by 9,000 times the tolerance",
    ]
