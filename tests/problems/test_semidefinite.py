"""Matrices whose rows are in units far apart, against cvxpy on the same problem in units of 1."""

import cvxpy as cp
import numpy as np
import pytest

import adjourn

WISH = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


def covariance(deviations, cost):
    matrix = cp.Variable((3, 3), name="matrix", symmetric=True)
    correlation = cp.multiply(matrix, 1 / np.outer(deviations, deviations))
    costs = {
        "nearest": lambda: (cp.sum_squares(correlation - WISH), []),
        "linear": lambda: (-cp.sum(cp.multiply(WISH, correlation)), [cp.diag(correlation) == 1]),
    }
    objective, constraints = costs[cost]()
    cone = cp.Problem(cp.Minimize(0), [matrix >> 0])
    return matrix, cone, cp.Problem(cp.Minimize(objective), constraints)


@pytest.mark.parametrize(
    ("deviations", "cost"), [([5e4, 10, 0.02], "nearest"), ([0.01, 1e3, 1], "linear")]
)
def test_small_entries_count_as_much_as_large_ones(deviations, cost):
    _, *plain = covariance(np.ones(3), cost)
    least = sum(plain).solve(cp.CLARABEL)
    matrix, *problems = covariance(deviations, cost)
    agents = {name: adjourn.Agent(it, [matrix]) for name, it in zip("ab", problems, strict=True)}
    result = adjourn.solve(agents, termination="certified", compare=True, max_rounds=200)
    assert (result.status, result.details["audit"]["passed"]) == ("converged", ["a", "b"])
    assert [result.objective, result.central_objective] == pytest.approx([least] * 2, rel=1e-6)
    correlation = result.values["b"]["matrix"] / np.outer(deviations, deviations)
    assert np.linalg.eigvalsh(correlation)[0] > -1e-6
