"""Small models of every kind, and cvxpy's own answer to a penalized solve."""

import cvxpy as cp
import numpy as np

from adjourn.problems.base import SharedVariable
from adjourn.problems.model import Model

KINDS = ("linear", "quadratic", "second-order", "semidefinite", "exponential", "power")


def small_model(kind):
    """Shares a matrix expression and a scalar: 7 entries. Its solution and duals are unique."""
    random = np.random.default_rng(0)
    grid, total = cp.Variable((2, 3), nonneg=True), cp.Variable()
    constraints = [grid <= random.uniform(0.3, 1, (2, 3)), cp.sum(grid) == total, total >= 0.5]
    cost = cp.sum(cp.multiply(random.normal(size=(2, 3)), grid)) + 3
    if kind == "quadratic":
        cost += cp.sum_squares(grid - 1) + cp.quad_form(grid[0], np.eye(3) + 1)
    elif kind == "second-order":
        constraints.append(cp.norm(grid, axis=0) <= np.array([0.2, 0.25, 0.28]))
    elif kind == "semidefinite":
        matrix = cp.Variable((3, 3), symmetric=True)
        constraints += [matrix >> 0, cp.trace(matrix) == total]
        cost += cp.trace(random.normal(size=(3, 3)) @ matrix)
    elif kind == "exponential":
        cost += cp.exp(total)
    elif kind == "power":
        height = cp.Variable()
        constraints.append(cp.PowCone3D(grid[0, 0] + 1, grid[1, 1] + 1, height, 0.3))
        cost -= height
    return Model(
        cp.Problem(cp.Minimize(cost), constraints),
        [(SharedVariable("grid", (2, 3)), 2 * grid + 1), (SharedVariable("total"), total)],
        {"grid": grid, "shifted": 2 * total + 1, "ids": np.array([7, 8, 9])},
        {str(index): constraint for index, constraint in enumerate(constraints)},
    )


def degenerate_model(seed, size=12, unit=1.0, loose=True):
    """A dispatch with equal costs, fixed units, and limits that are repeated or never bind."""
    random = np.random.default_rng(seed)
    output, exports = cp.Variable(size), cp.Variable(3)
    capacity = random.choice([0.0, 1.0, 1.0, 2.0, 5.0], size)
    lines = random.choice([0.0, 0.0, 1.0, -1.0, 0.5], (4, size)).repeat(2, axis=0)
    flows = lines @ output + random.normal(size=(4, 3)).repeat(2, axis=0) @ exports
    balance = cp.sum(output) == cp.sum(exports) + 1
    cost = unit * random.choice([0.0, 10.0, 10.0, 30.0, 35.0], size) @ output
    if seed % 2:
        cost += unit * cp.sum_squares(output[:2])
    constraints = [output >= 0, output <= capacity, flows <= 3, flows >= -3, balance, balance]
    return Model(
        cp.Problem(cp.Minimize(cost), constraints + [exports <= 1e9] * loose),
        [(SharedVariable("exports", (3,)), exports)],
        {"exports": exports, "output": output, "spare": capacity - output, "flows": flows},
    )


def solve_with_cvxpy(model, target, penalty):
    """The shared values and the cost. The model's variables and duals are filled in too."""
    shared = cp.hstack([cp.vec(expression, order="C") for _, expression in model.shared])
    pull = cp.Problem(cp.Minimize(penalty @ cp.square(shared - target) / 2))
    (model.problem + pull).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return shared.value, model.problem.objective.value


def wander(seed, size, rounds, penalty=1.0):
    """Targets and penalties as ADMM poses them: mostly small steps, now and then a jump."""
    random = np.random.default_rng(seed)
    target, penalties = random.normal(size=size), np.full(size, penalty)
    for round_ in range(rounds):
        target = target + random.normal(size=size) * (2.0 if round_ % 7 == 6 else 0.02)
        if round_ % 11 == 10:
            penalties = penalty * 10 ** random.uniform(-1, 1, size)
        yield target, penalties


def bits(iterate):
    return iterate.shared.tobytes(), iterate.cost, iterate.state.tobytes()
