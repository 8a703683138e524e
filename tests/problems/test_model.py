import cvxpy as cp
import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.problems.base import SharedVariable
from adjourn.problems.model import Model, compile_model
from tests.problems.models import KINDS, small_model, solve_with_cvxpy

NOTHING = np.empty(0)


def solve_alone(model):
    problem = compile_model(model)
    iterate = problem.solve(NOTHING, NOTHING, None)
    return iterate.cost, problem.read(iterate)


@pytest.mark.parametrize("kind", KINDS)
def test_values_cost_and_duals_are_those_of_cvxpy(kind):
    model = small_model(kind)
    target, penalty = np.linspace(0.5, 3, 7), np.linspace(1, 4, 7)
    problem = compile_model(model)
    iterate = problem.solve(target, penalty, None)
    solution = problem.read(iterate)

    shared, cost = solve_with_cvxpy(model, target, penalty)
    assert iterate.shared == pytest.approx(shared, abs=1e-4)
    assert iterate.cost == pytest.approx(cost, abs=1e-4)
    for name in ("grid", "shifted"):
        assert solution.values[name] == pytest.approx(model.outputs[name].value, abs=1e-4)
    for name, constraint in model.duals.items():
        dual = constraint.dual_value
        expected = np.hstack(dual) if isinstance(dual, list) else dual
        assert solution.duals[name] == pytest.approx(expected, abs=1e-3)


def test_a_constant_output_keeps_its_type():
    _, solution = solve_alone(Model(cp.Problem(cp.Minimize(0)), [], {"ids": np.array([7, 8])}))
    assert solution.values["ids"].tolist() == [7, 8]
    assert solution.values["ids"].dtype.kind == "i"


def test_a_maximum_is_a_negative_cost():
    x = cp.Variable()
    limit = x <= 2
    cost, solution = solve_alone(
        Model(cp.Problem(cp.Maximize(3 * x + 1), [limit]), [], {"x": x}, {"limit": limit})
    )
    assert (cost, solution.values["x"], solution.duals["limit"]) == pytest.approx((-7, 2, 3))


def test_an_infinite_limit_constrains_nothing():
    x = cp.Variable(2)
    limit = x <= np.array([np.inf, 1.0])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), [limit])
    _, solution = solve_alone(Model(problem, [], {"x": x}, {"limit": limit}))
    assert solution.values["x"] == pytest.approx([2, 1])
    assert solution.duals["limit"] == pytest.approx([0, 2])


@pytest.mark.parametrize("number", [np.nan, np.inf])
def test_data_that_are_not_numbers_are_refused(number):
    x = cp.Variable()
    for problem in (cp.Problem(cp.Minimize(x), [x >= number]), cp.Problem(cp.Minimize(number * x))):
        with pytest.raises(InputError, match="NaN, or an infinity"):
            compile_model(Model(problem, []))


def test_a_shared_expression_must_fit_its_variable():
    shared = [(SharedVariable("x", (3,)), cp.Variable(2))]
    with pytest.raises(InputError, match=r"'x' has shape \(3,\).*\(2,\)"):
        compile_model(Model(cp.Problem(cp.Minimize(0)), shared))
