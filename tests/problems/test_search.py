"""Whole problems, solved from nothing: their least costs by hand, and their verdicts."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from adjourn.jobs.from_models import job_from_agents
from adjourn.problems import search
from adjourn.problems.base import SolveError
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import Frame, Origin, Pull
from adjourn.problems.model import Model, build_program, compile_model
from adjourn.problems.solver import Solver
from adjourn.status import Status
from benchmarks.known import make
from tests.problems.models import small_model, solve_with_cvxpy

pytestmark = pytest.mark.filterwarnings("ignore:.*approximated")

X, Y, V, S = cp.Variable(), cp.Variable(), cp.Variable(3), cp.Variable((2, 2), PSD=True)
NOW = 1.79e9


def least(cost, constraints):
    problem = compile_model(Model(cp.Problem(cp.Minimize(cost), constraints), []))
    return problem.solve(np.empty(0), np.empty(0), None).cost


SOLVABLE = {
    "a far limit that binds": (-X, [X <= 1e12, Y >= 0, Y <= 1, X >= Y + 0.5], -1e12),
    "a thin margin": (1.1 * X - 1.100022 * Y, [Y == X, X >= 0, X <= 1e8], -2200),
    "a huge square": (Y, [cp.square(X) <= Y, X >= 1e9], 1e18),
    "a far minimum": (Y - X, [1e-9 * cp.square(X) <= Y], -2.5e8),
    "a near minimum": (Y - X, [1e9 * cp.square(X) <= Y], -2.5e-10),
    "a small ball far off": (X - 1e6, [cp.square(X - 1e6) <= 1e-2], -0.1),
    "a norm with an offset": (cp.norm(V - 1e6), [cp.sum(V) == 3e6 + 3], np.sqrt(3)),
    "a tiny divisor": (cp.inv_pos(X), [X <= 1e-9], 1e9),
    "a root of much": (1e-9 * X - cp.sqrt(X), [], -2.5e8),
    "a mean of unlike things": (-cp.geo_mean(V), [np.array([1e-6, 1, 1e6]) @ V <= 3], -1),
    "a logarithm of much": (1e-9 * X - cp.log(X), [], 1 - np.log(1e9)),
    "a logarithm of little": (1e9 * X - cp.log(X), [], 1 + np.log(1e9)),
    "a huge exponential": (cp.exp(X), [X >= Y**2, Y >= 6], np.exp(36)),
    "a logarithm that must be large": (X, [cp.log(X) >= 40], np.exp(40)),
    "a huge entropy": (-cp.sum(cp.entr(V)), [cp.sum(V) == 3e9], 3e9 * np.log(1e9)),
    "an entropy on its edge": (-cp.sum(cp.entr(V)), [cp.sum(V) == 1, V[0] == 0], -np.log(2)),
    "a huge matrix": (cp.trace(S), [S[0, 1] == 1e9], 2e9),
    "no variables": (cp.Constant(3), [], 3),
}
UNSOLVABLE = {
    "a second too late": (X, [X >= NOW + 1, X <= NOW], Status.INFEASIBLE),
    "a rate beside dollars": (
        1e-8 * (X - 4e7) ** 2 + 1e-9 * Y,
        [Y >= 0.06, Y <= 0.04],
        Status.INFEASIBLE,
    ),
    "just outside a ball": (X, [cp.square(X - 1e6) <= 1, X >= 1e6 + 1.001], Status.INFEASIBLE),
    "a negative exponential": (X, [cp.exp(X) <= Y, Y <= -1e-6], Status.INFEASIBLE),
    "a tiny matrix": (cp.trace(S), [S[0, 1] == 1e-9, cp.trace(S) <= 1e-9], Status.INFEASIBLE),
    "a ray, but no point": (X, [Y >= 1, Y <= 0], Status.INFEASIBLE),
    "a thin margin": (X - (1 + 1e-9) * Y, [Y <= X, X >= 1], Status.UNBOUNDED),
    "a ray beside a square": (cp.square(X) + Y, [], Status.UNBOUNDED),
    "a ray in a cone": (cp.norm(V) - 2 * V[0], [], Status.UNBOUNDED),
    "a ray of matrices": (-cp.trace(S), [S[0, 1] == 1], Status.UNBOUNDED),
    "a logarithm": (-cp.log(X), [X >= 1], Status.UNBOUNDED),
    "a root": (-cp.sqrt(X), [], Status.UNBOUNDED),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_the_least_cost_is_found_at_any_scale(name):
    cost, constraints, right = SOLVABLE[name]
    assert least(cost, constraints) == pytest.approx(right, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", UNSOLVABLE)
def test_a_problem_without_an_answer_gets_its_verdict(name):
    cost, constraints, status = UNSOLVABLE[name]
    with pytest.raises(SolveError) as raised:
        least(cost, constraints)
    assert raised.value.status is status


@pytest.mark.full_size
@pytest.mark.parametrize("seed", [*range(8), 47, 56, 81, 110, 279, 1050])
def test_the_central_solve_of_a_problem_in_raw_units_has_its_known_outcome(seed):
    case = make(seed)
    job = job_from_agents(case.agents, case.links)
    if case.description.expected == "converged":
        found = case.plain_objective(job.central_objective())
        assert found == pytest.approx(case.optimum, abs=1e-7 * case.size)
    else:
        with pytest.raises(SolveError) as raised:
            job.central_objective()
        assert raised.value.status.value == case.description.expected


def test_a_search_from_the_last_interior_point_stands_in_for_one_that_fails(monkeypatch):
    def fail(*_):
        raise SolveError(Status.SOLVER_FAILED, "as scripted")

    model = small_model("semidefinite")
    problem, ones = compile_model(model), np.ones(7)
    last = problem.solve(ones, ones, None)
    monkeypatch.setattr(Solver, "_afresh", fail)
    expected, _ = solve_with_cvxpy(model, 0.5 * ones, ones)
    assert problem.solve(0.5 * ones, ones, last).shared == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("stretch", [1.0, 1e12])
@np.errstate(all="ignore")
def test_a_point_whose_error_dwarfs_the_finest_frame_is_no_answer(monkeypatch, stretch):
    problem = cp.Problem(cp.Minimize(cp.exp(X) - 2 * X))
    form = Canonical(build_program(Model(problem, [])))
    pull, origin = Pull(np.empty(0), sparse.csc_matrix((0, 0))), Origin(np.zeros(form.size))
    fine, found_in = Frame(form, pull, origin), Frame(form, pull, origin, stretch)
    outcome = replace(search.solve_in(fine, 0), error=1e-7)
    monkeypatch.setattr(search, "solve_in", lambda *_: replace(outcome, error=np.inf))
    answer = search.Search(fine, None, None)._sharpened(outcome, found_in)
    assert (answer is None) == (stretch > 1)
