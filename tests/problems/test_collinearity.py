import cvxpy as cp
import numpy as np
import pytest

from adjourn.problems.agent import Agent, compile_agent


def independence_of(features, penalty=0.0):
    w = cp.Variable(features.shape[1], name="w")
    cost = cp.sum_squares(features @ w - 1) + penalty * cp.norm1(w)
    return compile_agent("a", Agent(cp.Problem(cp.Minimize(cost)), [w])).scale.independence


@pytest.mark.parametrize("penalty", [0.0, 1.0])
@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_an_offset_shows_whatever_the_units(unit, penalty):
    times = 1e8 + np.array([-1.0, 1.0] * 5)
    found = independence_of(np.column_stack((np.ones(10), unit * times)), penalty)
    assert found == pytest.approx(0.5e-8, rel=1e-3)


def test_a_dependence_that_is_exact_hides_nothing():
    groups = np.eye(3)[np.arange(12) % 3]
    assert independence_of(np.column_stack((np.ones(12), groups))) > 0.1
