"""Rounds in which hundreds of limits come and go at once."""

import cvxpy as cp
import numpy as np
import pytest

from adjourn.problems import search
from adjourn.problems.agent import Agent, compile_agent

SIZE = 300


def rounds(problem, x):
    """Each target after the first, with its answer."""
    local, last = compile_agent("a", Agent(problem, {"x": x})), None
    for at, target in enumerate(2 * np.random.default_rng(0).normal(size=(4, SIZE))):
        last = local.solve(target, np.full(SIZE, 2.0), last)
        if at:
            yield target, last.shared


def test_a_separable_cost_needs_no_second_interior_point(monkeypatch):
    runs, solve_in = [], search.solve_in
    monkeypatch.setattr(search, "solve_in", lambda *given: runs.append(1) or solve_in(*given))
    x = cp.Variable(SIZE)
    for target, found in rounds(cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= -1, x <= 1]), x):
        assert found == pytest.approx(np.clip(target / 2, -1, 1), abs=1e-12)
    assert len(runs) == 1


def test_limits_that_cannot_all_bind_at_once_still_give_the_optimum():
    x = cp.Variable(SIZE)
    limits = [x >= -1, x <= 1, cp.diff(x) <= 0.3, cp.diff(x) >= -0.3, cp.sum(x) >= 20]
    for target, found in rounds(cp.Problem(cp.Minimize(cp.sum(x)), limits), x):
        pulled = cp.Problem(cp.Minimize(cp.sum(x) + cp.sum_squares(x - target)), limits)
        pulled.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
        assert found == pytest.approx(x.value, abs=1e-5)
