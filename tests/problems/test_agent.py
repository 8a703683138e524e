import cvxpy as cp
import numpy as np
import pytest

from adjourn import Agent, InputError
from adjourn.problems.agent import compile_agent

X = cp.Variable(2, name="x")


def minimize(cost, *constraints):
    return cp.Problem(cp.Minimize(cost), list(constraints))


def solve(agent, target):
    problem = compile_agent("a", agent)
    target = np.array(target, dtype=float).ravel()
    return problem.read(problem.solve(target, np.ones(target.size), None))


def test_every_variable_and_dual_is_reported():
    level, again, unnamed = cp.Variable(name="level"), cp.Variable(name="level"), cp.Variable()
    price = cp.Parameter(value=3.0)
    problem = minimize(
        price * price * level + again + unnamed, level >= 1, again >= 2, unnamed >= 4
    )
    solution = solve(Agent(problem, {"plan": X}), [5, 6])
    values = {"plan": [5, 6], "x": [5, 6], "level": 1, "level (2)": 2, unnamed.name(): 4}
    assert set(solution.values) == set(values)
    for name, value in values.items():
        assert solution.values[name] == pytest.approx(value)
    assert solution.duals == pytest.approx({"0": 9, "1": 1, "2": 1})


@pytest.mark.parametrize(
    ("attributes", "nearest"),
    [
        ({}, [[1, 4], [0, -2]]),
        ({"nonneg": True}, [[1, 4], [0, 0]]),
        ({"bounds": [0, 3]}, [[1, 3], [0, 0]]),
        ({"symmetric": True}, [[1, 2], [2, -2]]),
        ({"PSD": True}, [[1.6, 0.8], [0.8, 0.4]]),
    ],
)
def test_attributes_hold_even_where_the_problem_does_not_use_the_variable(attributes, nearest):
    matrix = cp.Variable((2, 2), name="m", **attributes)
    solution = solve(Agent(minimize(0), [matrix]), [[1, 4], [0, -2]])
    assert solution.values["m"] == pytest.approx(np.array(nearest), abs=1e-4)


def test_part_of_a_variable_can_be_shared():
    solution = solve(Agent(minimize(cp.sum_squares(X) / 2), {"second": X[1]}), [4])
    assert solution.values["x"] == pytest.approx([0, 2])


def test_what_is_complex_is_reported_in_two_parts():
    z = cp.Variable(complex=True, name="z")
    solution = solve(Agent(minimize(cp.real(z) + 2 * cp.imag(z), z == 3 + 4j), []), [])
    assert solution.values == pytest.approx({"z.real": 3, "z.imag": 4})
    assert solution.duals == pytest.approx({"0.real": -1, "0.imag": -2})


@pytest.mark.parametrize(
    ("problem", "shared", "message"),
    [
        (minimize(cp.sqrt(X[0])), [X], r"the objective is not convex.*x\[0\]"),
        (cp.Problem(cp.Maximize(cp.norm(X))), [X], "the objective is not concave"),
        (minimize(0, X >= 0, cp.abs(X) >= 1), [X], r"constraint 1 is not convex.*abs\(x\)"),
        (minimize(0, cp.FiniteSet(X, [1, 2])), [X], "constraint 0 is not convex"),
        (minimize(cp.Variable(name="n", integer=True)), [X], "variable n is an integer"),
        (minimize(0), [cp.Variable(name="on", boolean=True)], "variable on is an integer"),
        (minimize(cp.Parameter(name="p") * X[0]), [X], "parameter p has no value"),
        (minimize(0), [X, cp.Variable()], r"shared\[1\] is not a variable with a name"),
        (minimize(0), ["x"], r"shared\[0\] is not a variable with a name"),
        (minimize(0), X, "shared must be a list"),
        (minimize(0), [X, cp.Variable(name="x")], "two shared variables are named 'x'"),
        (minimize(0), {"size": cp.norm(X)}, "shared 'size' is neither"),
        (minimize(0), {"z": cp.Variable(complex=True)}, "shared 'z' is complex"),
        (minimize(0), {1: X}, "shared names must be text"),
        (cp.Minimize(0), [X], "the problem is a Minimize"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(problem, shared, message):
    with pytest.raises(InputError, match=f"^agent north: {message}"):
        compile_agent("north", Agent(problem, shared))


def test_a_constraint_to_which_cvxpy_gives_no_dual_is_solved_without_one():
    x, bound = cp.Variable(2, name="x"), cp.Variable(2)
    constraints = [cp.constraints.RelEntrConeQuad(x, np.ones(2), bound, 3, 3), x <= 5]
    problem = compile_agent("a", Agent(cp.Problem(cp.Minimize(cp.sum(bound)), constraints), [x]))
    found = problem.read(problem.solve(np.zeros(2), np.full(2, 1e-9), None))
    assert found.values["x"] == pytest.approx(np.exp([-1, -1]), rel=1e-3)
    assert list(found.duals) == ["1"]


def test_whatever_cvxpy_raises_in_compiling_is_bad_input(monkeypatch):
    monkeypatch.setattr(cp.Problem, "get_problem_data", lambda *_, **__: None + 1)
    with pytest.raises(InputError, match=r"agent a: cvxpy .* cannot turn .*\(TypeError: unsup"):
        compile_agent("a", Agent(cp.Problem(cp.Minimize(0))))
