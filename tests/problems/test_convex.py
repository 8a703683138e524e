from collections import Counter
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from adjourn.problems import interior
from adjourn.problems.active_set import ActiveSetSolver
from adjourn.problems.base import SharedVariable, SolveError
from adjourn.problems.convex import from_arrays
from adjourn.problems.model import Model, compile_model
from adjourn.problems.search import Search
from adjourn.status import Status
from tests.problems.models import (
    KINDS,
    bits,
    degenerate_model,
    small_model,
    solve_with_cvxpy,
    wander,
)


@pytest.fixture
def calls(monkeypatch):
    """Counts the solves that an affine map did not answer."""
    counts = Counter()
    for owner, name in ((Search, "run"), (ActiveSetSolver, "resume")):
        method = getattr(owner, name)

        def counted(*arguments, method=method, owner=owner):
            counts[owner] += 1
            return method(*arguments)

        monkeypatch.setattr(owner, name, counted)
    return counts


def penalized(shared, cost, target, penalty):
    return cost + penalty @ (shared - target) ** 2 / 2


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e4])
@pytest.mark.parametrize("stiffness", [1e-2, 10.0, 1e4])
def test_every_solve_of_a_degenerate_problem_is_feasible_and_optimal(unit, stiffness):
    for seed in range(2):
        problem = compile_model(degenerate_model(seed, unit=unit))
        reference, iterate = degenerate_model(seed, loose=False), None
        for target, penalty in wander(seed, 3, 12, stiffness):
            iterate = problem.solve(target, unit * penalty, iterate)
            least = penalized(*solve_with_cvxpy(reference, target, penalty), target, penalty)
            found = penalized(iterate.shared, iterate.cost / unit, target, penalty)
            assert found == pytest.approx(least, rel=1e-6, abs=1e-6)

            values = problem.read(iterate).values
            assert values["exports"] == pytest.approx(iterate.shared, abs=1e-7)
            assert values["output"].sum() == pytest.approx(iterate.shared.sum() + 1, abs=1e-7)
            assert min(*values["output"], *values["spare"], *(3 - abs(values["flows"]))) > -1e-7


@pytest.mark.parametrize("kind", ["linear", "quadratic"])
def test_a_solve_from_the_previous_one_has_the_values_and_duals_of_cvxpy(kind):
    model = small_model(kind)
    problem, iterate = compile_model(model), None
    for round_, (target, penalty) in enumerate(wander(1, 7, 24)):
        iterate = problem.solve(target + 1.5, penalty, iterate)
        if round_ % 4 == 1:
            shared, cost = solve_with_cvxpy(model, target + 1.5, penalty)
            assert iterate.shared == pytest.approx(shared, abs=1e-5)
            assert iterate.cost == pytest.approx(cost, abs=1e-5)
            for name, dual in problem.read(iterate).duals.items():
                assert dual == pytest.approx(model.duals[name].dual_value, abs=1e-4)


def test_most_solves_are_affine_and_only_the_first_is_from_scratch(calls):
    problem, iterate = compile_model(degenerate_model(0)), None
    for target in np.linspace([-6, 0, 3], [6, 2, -3], 200):
        iterate = problem.solve(target, np.full(3, 10.0), iterate)
    assert calls[Search] == 1
    assert 2 < calls[ActiveSetSolver] < 30


def test_a_new_penalty_keeps_the_affine_map_unless_it_is_far_off(calls):
    model = small_model("quadratic")
    problem, iterate, target = compile_model(model), None, np.full(7, 1.5)
    for _ in range(4):
        iterate = problem.solve(target, np.ones(7), iterate)
    for factor, factorizations in ((1.02, 0), (1e-3, 1)):
        calls.clear()
        penalty = factor ** np.linspace(0, 1, 7)
        changed = problem.solve(target, penalty, iterate)
        assert calls[ActiveSetSolver] == factorizations
        afresh = problem.solve(target, penalty, None)
        assert changed.shared == pytest.approx(afresh.shared, abs=1e-9)
        assert changed.cost == pytest.approx(afresh.cost, abs=1e-9)
        assert changed.shared != pytest.approx(iterate.shared, abs=1e-5)


@pytest.mark.parametrize("kind", [*KINDS, "degenerate"])
def test_a_restarted_agent_repeats_each_solve_to_the_last_bit(kind):
    problem = compile_model(degenerate_model(3) if kind == "degenerate" else small_model(kind))
    size, previous = sum(variable.size for variable in problem.variables), None
    for target, penalty in wander(2, size, 25):
        iterate = problem.solve(target, penalty, previous)
        restarted = from_arrays(problem.variables, problem.to_arrays())
        assert bits(restarted.solve(target, penalty, previous)) == bits(iterate)
        previous = iterate
    reader = from_arrays(problem.variables, problem.to_arrays())
    np.testing.assert_equal(reader.read(iterate).values, problem.read(iterate).values)


def test_an_entry_without_a_penalty_is_left_free():
    model = small_model("quadratic")
    problem, iterate = compile_model(model), None
    target, penalty = np.full(7, 2.0), np.array([1.0, 0, 0, 1, 1, 1, 0])
    for _ in range(4):
        iterate = problem.solve(target, penalty, iterate)
    assert iterate.shared == pytest.approx(solve_with_cvxpy(model, target, penalty)[0], abs=1e-5)


def test_a_tiny_cost_is_solved_as_accurately_as_any():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(1e-9 * cp.norm(x - np.array([3.0, 4.0]))))
    compiled = compile_model(Model(problem, [(SharedVariable("x", (2,)), x)]))
    iterate = compiled.solve(np.zeros(2), np.full(2, 1e-9), None)
    assert iterate.shared == pytest.approx([0.6, 0.8], abs=1e-4)


def test_huge_numbers_are_not_taken_for_infeasibility():
    matrix = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(-cp.trace(matrix)), [matrix[0, 1] == 1])
    compiled = compile_model(Model(problem, [(SharedVariable("m", (2, 2)), matrix)]))
    iterate = compiled.solve(1e10 * np.array([1.0, 2, 3, -4]), np.ones(4), None)
    assert iterate.shared / 1e10 == pytest.approx([1, 0, 0, 0], abs=1e-3)


def test_a_large_program_goes_to_the_solver_that_lets_other_threads_run(monkeypatch):
    monkeypatch.setattr(interior, "_LARGEST_FOR_PIQP", 10)
    monkeypatch.delattr(interior, "piqp")
    model, target, penalty = small_model("linear"), np.full(7, 2.0), np.ones(7)
    iterate = compile_model(model).solve(target, penalty, None)
    assert iterate.shared == pytest.approx(solve_with_cvxpy(model, target, penalty)[0], abs=1e-5)


def test_reading_leaves_the_solvers_to_a_solve_in_another_thread():
    for kind in ("linear", "second-order"):
        problem = compile_model(small_model(kind))
        first = problem.solve(np.full(7, 2.0), np.ones(7), None)
        problem.solve(np.full(7, 3.0), np.ones(7), first)
        problem._solver = SimpleNamespace(form=problem._solver.form)
        assert 2 * problem.read(first).values["grid"].ravel() + 1 == pytest.approx(first.shared[:6])


def test_without_an_active_set_the_interior_point_is_the_answer(monkeypatch):
    monkeypatch.setattr(ActiveSetSolver, "_descend", lambda *_: None)
    model = small_model("linear")
    problem, target, penalty = compile_model(model), np.full(7, 2.0), np.ones(7)
    first = problem.solve(target, penalty, None)
    problem.solve(target + 1, penalty, first)
    solve_with_cvxpy(model, target, penalty)
    assert problem.read(first).values["grid"] == pytest.approx(
        model.outputs["grid"].value, abs=1e-5
    )


def test_each_solver_that_fails_is_followed_by_another(monkeypatch):
    monkeypatch.setattr(interior, "_run_piqp", lambda *_: None)
    monkeypatch.setattr(interior, "_EFFORTS", ({"max_iter": 0}, {}))
    monkeypatch.setattr(ActiveSetSolver, "_descend", lambda *_: None)
    model, target, penalty = small_model("linear"), np.full(7, 2.0), np.ones(7)
    iterate = compile_model(model).solve(target, penalty, None)
    assert iterate.shared == pytest.approx(solve_with_cvxpy(model, target, penalty)[0], abs=1e-5)

    monkeypatch.setattr(interior, "_EFFORTS", ({"max_iter": 0},))
    with pytest.raises(SolveError, match="could not find") as raised:
        compile_model(model).solve(target, penalty, None)
    assert raised.value.status is Status.SOLVER_FAILED


@pytest.mark.parametrize("norm", [1, 2])
def test_infeasible_and_unbounded_problems_say_so(norm):
    x, free = cp.Variable(2), cp.Variable()
    for objective, constraints, status, reason in (
        (0, [cp.norm(x, norm) <= 1, x >= 2], Status.INFEASIBLE, "no point meets"),
        (free, [cp.norm(x, norm) <= 1], Status.UNBOUNDED, "unbounded"),
    ):
        model = Model(
            cp.Problem(cp.Minimize(objective), constraints), [(SharedVariable("x"), x[0])]
        )
        with pytest.raises(SolveError, match=reason) as raised:
            compile_model(model).solve(np.zeros(1), np.ones(1), None)
        assert raised.value.status is status


def test_a_target_that_is_not_a_number_is_never_answered():
    problem, iterate = compile_model(small_model("linear")), None
    for _ in range(4):
        iterate = problem.solve(np.ones(7), np.ones(7), iterate)
    with pytest.raises(SolveError, match="not finite"):
        problem.solve(np.full(7, np.nan), np.ones(7), iterate)


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_read_is_the_point_that_was_judged(kind):
    problem, iterate = compile_model(small_model(kind)), None
    for target, penalty in wander(3, 7, 6):
        iterate = problem.solve(target, penalty, iterate)
        grid = problem.read(iterate).values["grid"]
        precision = 1e-9 if kind == "semidefinite" else 1e-14
        assert 2 * grid.ravel() + 1 == pytest.approx(iterate.shared[:6], abs=precision)


def test_a_long_run_of_affine_solves_gathers_no_error(calls):
    problem, iterate = compile_model(small_model("quadratic")), None
    mix = np.random.default_rng(0).normal(size=(7, 7))
    penalty = sparse.csc_matrix(np.eye(7) + mix @ mix.T / 20)
    for step in range(200):
        target = 1.5 + 1e-3 * np.sin(step + np.arange(7))
        iterate = problem.solve(target, penalty, iterate)
    assert calls[ActiveSetSolver] < 20
    assert iterate.shared == pytest.approx(problem.solve(target, penalty, None).shared, abs=1e-13)


def test_a_variable_that_costs_nothing_does_not_drift_from_round_to_round():
    matrix, idle = cp.Variable((2, 2), PSD=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.trace(matrix)), [idle >= matrix[0, 0]])
    model = Model(problem, [(SharedVariable("m"), matrix[0, 1])], {"idle": idle})
    compiled, iterate = compile_model(model), None
    for _ in range(60):
        iterate = compiled.solve(np.array([5.0]), np.ones(1), iterate)
    assert iterate.shared == pytest.approx([3], abs=1e-5)
    assert compiled.read(iterate).values["idle"] < 1e4
