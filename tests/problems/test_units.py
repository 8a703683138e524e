"""A local solve is the same in any units, and at any penalty."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit, softmax

from adjourn import Agent
from adjourn.problems.agent import compile_agent
from tests.problems.restated import ATOMS, SHARED, Restated, random_penalty

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

SOME = ("absolute", "squares", "norm", "squared ball", "log")


def length(vector, penalty):
    return np.sqrt(abs(vector @ penalty @ vector))


@pytest.mark.parametrize("atom", ATOMS)
def test_raw_units_offsets_and_loose_bounds_give_the_answer_of_plain_units(atom):
    for seed in (1, 5):
        plain, raw = Restated(atom, seed, plain=True), Restated(atom, seed)
        random = np.random.default_rng(seed)
        target, penalty = 2 * random.normal(size=SHARED), random_penalty(random)
        for step in (0, 0.03, 1):
            target = target + step * random.normal(size=SHARED)
            found = raw.solve(target, penalty)
            precision = 1e-5 if atom == "semidefinite" else 1e-9
            assert found == pytest.approx(plain.solve(target, penalty), abs=precision)
        assert found == pytest.approx(plain.by_cvxpy(target, penalty), abs=2e-5)


@pytest.mark.parametrize("atom", SOME)
@pytest.mark.parametrize("trouble", ["ill-conditioned", "far off entry by entry"])
def test_a_troublesome_penalty_costs_no_precision(atom, trouble):
    plain, raw, random = Restated(atom, 3, plain=True), Restated(atom, 3), np.random.default_rng(3)
    off = np.array([1e-5, 1.0, 1e5])
    penalty = random_penalty(random, 1e11)
    if trouble != "ill-conditioned":
        penalty = random_penalty(random) * np.outer(off, off)
    for target in random.normal(size=(3, SHARED)):
        error = raw.solve(target, penalty) - plain.solve(target, penalty)
        assert length(error, penalty) < 1e-9 * length(np.ones(SHARED), penalty)


@pytest.mark.parametrize("atom", SOME)
def test_a_huge_penalty_projects(atom):
    plain, raw = Restated(atom, 5, plain=True), Restated(atom, 5)
    target, penalty = np.array([-4.0, 3.0, -1.0]), random_penalty(np.random.default_rng(0))
    raw.solve(np.zeros(SHARED), penalty)
    plain.model = cp.Problem(cp.Minimize(0), plain.model.constraints)
    assert raw.solve(target, 1e12 * penalty) == pytest.approx(
        plain.by_cvxpy(target, penalty), abs=1e-5
    )


def test_a_faint_pull_from_far_off_follows_the_ray_that_the_limits_leave():
    x = cp.Variable(2, name="x")
    problem = compile_agent("a", Agent(cp.Problem(cp.Minimize(x[0]), [x[0] >= x[1] + 1]), [x]))
    first = problem.solve(np.zeros(2), np.ones(2), None)
    far = problem.solve(1e9 * np.array([2.0, 5.0]), np.full(2, 1e-9), first)
    assert far.shared == pytest.approx([3e9 + 0.5, 3e9 - 0.5], abs=1e-4)


def test_a_fit_against_calendar_years_has_the_answer_of_its_closed_form():
    random = np.random.default_rng(0)
    year = 1995 + random.uniform(0, 10, 20)
    features, sales = np.column_stack((year**0, year)), 3 * year + random.normal(0, 5, 20)
    w = cp.Variable(2, name="w")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(features @ w - sales)))
    # With the cost's own curvature as the penalty, the answer is halfway to the best fit.
    penalty, target = 2 * features.T @ features, np.array([-900.0, 3.4])
    assert np.linalg.cond(penalty) > 1e12
    found = compile_agent("a", Agent(problem, [w])).solve(target, sparse.csc_matrix(penalty), None)
    best = np.linalg.lstsq(features, sales)[0]
    assert features @ found.shared == pytest.approx(features @ (best + target) / 2, abs=1e-8)


def test_a_ball_is_met_to_rounding_error():
    x, center, target = cp.Variable(2, name="x"), np.array([3e9, -1e9]), np.array([6e9, 3e9])
    problem = cp.Problem(cp.Minimize(0), [cp.sum_squares(x - center) <= 1e18])
    found = compile_agent("a", Agent(problem, [x])).solve(target, np.ones(2), None)
    assert found.shared == pytest.approx(center + np.array([0.6e9, 0.8e9]), rel=1e-13)


def test_a_sharp_softmax_is_met_to_rounding_error():
    # The weights range from 1 to far below the smallest float. The pull offsets part of the costs.
    weights, costs = cp.Variable(6, name="w"), np.array([0, 1, 12, 25, 60, 1e4])
    problem = cp.Problem(
        cp.Minimize(costs @ weights - cp.sum(cp.entr(weights))), [sum(weights) == 1]
    )
    compiled, iterate, penalty = compile_agent("a", Agent(problem, [weights])), None, np.ones(6)
    for tilt in (0.0, 0.01, 0.5, 0.99, -1.0):
        right = softmax(-(1 - tilt) * costs)
        iterate = compiled.solve(right + tilt * costs, penalty, iterate)
        assert iterate.shared == pytest.approx(right, abs=1e-11)


def test_a_model_without_any_constant_is_solved_from_any_target():
    random = np.random.default_rng(0)
    margins, w = random.normal(size=(40, 5)), cp.Variable(5, name="w")
    problem = cp.Problem(cp.Minimize(cp.sum(cp.logistic(margins @ w))))
    target = random.normal(size=5)
    found = compile_agent("a", Agent(problem, [w])).solve(target, np.ones(5), None).shared
    assert margins.T @ expit(margins @ found) == pytest.approx(target - found, abs=1e-11)


@pytest.mark.parametrize(
    "cost",
    [
        lambda w: cp.pnorm(w, 3),
        lambda w: cp.quad_over_lin(w[1:], w[0]),
        lambda w: -cp.harmonic_mean(w),
    ],
    ids=["pnorm", "quad_over_lin", "harmonic_mean"],
)
def test_an_answer_at_the_apex_of_its_cones_does_not_mislead_the_next_solve(cost):
    w, iterate = cp.Variable(4, name="w"), None
    problem = compile_agent("a", Agent(cp.Problem(cp.Minimize(cost(w))), [w]))
    direction = np.array([-0.6, -1.2, 0.6, 1.3])
    for target in (0 * direction, 1e-6 * direction, 100 * direction, -np.ones(4), np.ones(4)):
        iterate = problem.solve(target, np.ones(4), iterate)
        cp.Problem(cp.Minimize(cost(w) + cp.sum_squares(w - target) / 2)).solve(cp.CLARABEL)
        assert iterate.shared == pytest.approx(w.value, abs=1e-3 * max(*abs(target), 1))


def test_a_step_far_out_and_back_does_not_lose_the_target():
    w, penalty = cp.Variable(4, name="w"), np.full(4, 1e3)
    problem = compile_agent("a", Agent(cp.Problem(cp.Minimize(cp.sum(cp.exp(w)))), [w]))
    target = np.array([20.27, 61.35, 7.48, -79.28])
    found = problem.solve(target, penalty, problem.solve(np.zeros(4), penalty, None)).shared
    assert np.exp(found) == pytest.approx(penalty * (target - found), abs=1e-7)
