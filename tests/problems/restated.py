"""Small models in plain units, and the same models in any other units."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from adjourn import Agent
from adjourn.problems.agent import compile_agent

SIZE, SHARED = 5, 3


def _atoms(x, random):
    """By name: a cost, and constraints as pairs of a smaller and a larger side."""
    mix, wish = random.normal(size=(7, SIZE)), random.normal(size=7)
    errors, far = mix @ x - wish, x + 2.5
    return {
        "linear": lambda: (0, []),
        "absolute": lambda: (cp.norm1(errors), []),
        "squares": lambda: (cp.sum_squares(errors), []),
        "quad_form": lambda: (cp.quad_form(x, mix.T @ mix, assume_PSD=True), []),
        "huber": lambda: (cp.sum(cp.huber(errors, 0.5)), []),
        "norm": lambda: (cp.norm(errors), []),
        "apex": lambda: (2 * cp.norm(x[:2] - 0.1) + 2 * cp.norm(x[2:]), []),
        "ball": lambda: (0, [(cp.norm(x - 0.1), 0.8)]),
        "squared ball": lambda: (0, [(cp.sum_squares(x - 0.1), 0.64)]),
        "quad_over_lin": lambda: (cp.quad_over_lin(errors, far[0]), []),
        "inverse": lambda: (cp.sum(cp.inv_pos(far)), []),
        "geo_mean": lambda: (-3 * cp.geo_mean(far[:3]), []),
        "log": lambda: (-3 * cp.sum(cp.log(far)), []),
        "exp": lambda: (cp.sum(cp.exp(errors)), []),
        "logistic": lambda: (cp.sum(cp.logistic(3 * errors)), []),
        "entropy": lambda: (-cp.sum(cp.entr(far)), []),
        "power": lambda: (cp.sum(cp.power(far, 1.7, approx=False)), []),
        "semidefinite": lambda: (cp.lambda_max(cp.diag(x[:3]) + mix[:3, :3] + mix[:3, :3].T), []),
    }


ATOMS = tuple(_atoms(cp.Variable(SIZE), np.random.default_rng(0)))


class Restated:
    """One agent whose variables are `offset + unit * x`. Arguments and answers are in plain x."""

    def __init__(self, atom, seed, *, plain=False):
        random, dice = np.random.default_rng(seed), np.random.default_rng([seed, 1])
        self.unit = np.ones(SIZE) if plain else 10 ** dice.uniform(-6, 7, SIZE)
        shift = 10 ** dice.uniform(0, 5.5, SIZE) * dice.choice([-1, 0, 1], SIZE)
        self.offset = self.unit * shift * (not plain and seed % 2 and atom != "quad_form")
        self.cost_unit = 1.0 if plain else 10 ** dice.uniform(-6, 7)
        raw = cp.Variable(SIZE)
        self.x = x = cp.multiply(1 / self.unit, raw - self.offset)
        cost, sides = _atoms(x, random)[atom]()
        rows = random.normal(size=(3, SIZE))
        sides += [(rows @ x, random.uniform(0.5, 1, 3)), (-2, x), (x[SHARED:], 2)]
        if not plain and seed % 3:
            loose = 1e9 if seed % 3 == 1 else 1e12
            sides += [(x, loose), (-loose, x)][: 1 + seed // 3 % 2]
        factors = np.ones(len(sides)) if plain else 10 ** dice.uniform(-6, 6, len(sides))
        constraints = [f * less <= f * more for f, (less, more) in zip(factors, sides, strict=True)]
        cost = self.cost_unit * (cost + random.normal(size=SIZE) @ x)
        self.model = cp.Problem(cp.Minimize(cost), constraints)
        self.problem = compile_agent("a", Agent(self.model, {"x": raw[:SHARED]}))
        self.last = None

    def solve(self, target, penalty, *, keep=True):
        unit, offset = self.unit[:SHARED], self.offset[:SHARED]
        matrix = sparse.csc_matrix(self.cost_unit * penalty / np.outer(unit, unit))
        iterate = self.problem.solve(offset + unit * target, matrix, self.last)
        self.last = iterate if keep else self.last
        return (iterate.shared - offset) / unit

    def by_cvxpy(self, target, penalty):
        pull = cp.quad_form(self.x[:SHARED] - target, penalty, assume_PSD=True) / 2
        tight = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}
        (self.model + cp.Problem(cp.Minimize(pull))).solve(cp.CLARABEL, **tight)
        return self.x.value[:SHARED]


def random_penalty(random, condition=10.0):
    turn = np.linalg.qr(random.normal(size=(SHARED, SHARED)))[0]
    matrix = turn * np.geomspace(3, 3 / condition, SHARED) @ turn.T
    return (matrix + matrix.T) / 2
