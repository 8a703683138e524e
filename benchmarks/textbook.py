"""Textbook models as users write them, against a central solve and the rounds of a release.

python -m benchmarks.textbook [MODEL ...]
"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

import cvxpy as cp
import numpy as np

import adjourn
from benchmarks.known import central
from benchmarks.known.case import Array
from benchmarks.known.judge import ALLOWED_ERROR
from examples import coordination, regression

MAX_ROUNDS = 3000
ALLOWED_RATIO = 1.3

# Recorded: by seed, the solution round of release 881fde7, or how it failed in MAX_ROUNDS.
BASELINE: dict[str, tuple[int | str, ...]] = {
    "lasso-raw": ("round-limit", "round-limit"),
    "lasso-standardized": (86, 95),
    "svm-raw": ("round-limit", "round-limit"),
    "svm-standardized": (142, 109),
    "logistic-raw": ("round-limit", "round-limit"),
    "logistic-standardized": (78, 84),
    "ridge": (84, 85),
    "flow": (58, 54, 71),
    "mpc": (57, 63),
    "two-stage": (68, 67, 91),
    "regression": (80,),
    "coordination": (58,),
}


@dataclass(frozen=True)
class Model:
    agents: Mapping[str, adjourn.Agent]
    whole: cp.Problem
    """The same problem in one piece, and well scaled."""

    def optimum(self) -> float:
        """As Adjourn reports it: a maximum if the agents maximize."""
        status, least = central.solve(self.whole)
        if status != "converged":
            raise RuntimeError(f"the central solve ended {status}")
        objectives = (agent.problem.objective for agent in self.agents.values())
        return -least if all(isinstance(each, cp.Maximize) for each in objectives) else least


def _joined(agents: Mapping[str, adjourn.Agent]) -> Model:
    """For models whose own units suit a solver."""
    return Model(agents, central.in_one_piece(agents))


def _customers(rng: np.random.Generator, branch: int, count: int = 30) -> Array:
    """Age, income in dollars, calendar year, years at work and children."""
    age = rng.normal(35 + 6 * branch, 10, count).clip(18, 80)
    year = rng.integers(2005 + 3 * branch, 2016 + 3 * branch, count)
    income = (20_000 + 800 * age + 600 * (year - 2005)) * rng.lognormal(0, 0.25, count)
    at_work = (age - 20 + rng.normal(0, 3, count)).clip(0)
    return np.column_stack([age, income, year, at_work, rng.poisson(1.2, count)])


def _lasso(predicted: Any, score: Array, weights: Any) -> Any:
    return cp.sum_squares(predicted - (50 + 10 * score)) / 2 + 20 * cp.norm1(weights)


def _svm(predicted: Any, score: Array, weights: Any) -> Any:
    hinges = cp.pos(1 - cp.multiply(np.sign(score), predicted))
    return cp.sum(hinges) + cp.sum_squares(weights) / 6


def _logistic(predicted: Any, score: Array, weights: Any) -> Any:
    losses = cp.logistic(-cp.multiply(np.sign(score), predicted))
    return cp.sum(losses) + 0.05 * cp.sum_squares(weights)


def fit(loss: Callable[[Any, Array, Any], Any], raw: bool, seed: int) -> Model:
    """Three branches fit one linear model with an intercept."""
    rng = np.random.default_rng(seed)
    records = [_customers(rng, branch) for branch in range(3)]
    mean, deviation = np.vstack(records).mean(axis=0), np.vstack(records).std(axis=0)
    weights, intercept = cp.Variable(5, name="weights"), cp.Variable(name="intercept")
    agents, pooled = {}, 0
    for branch, features in enumerate(records):
        standard = (features - mean) / deviation
        score = standard @ [0.8, -1.0, 0.6, 0, 0] + rng.normal(0, 0.7, len(features))
        cost = loss((features if raw else standard) @ weights + intercept, score, weights)
        agents[f"branch{branch}"] = adjourn.Agent(
            cp.Problem(cp.Minimize(cost)), [weights, intercept]
        )
        # The same fit after a change of variables, under which only the penalty looks different.
        pooled += loss(
            standard @ weights + intercept, score, weights / deviation if raw else weights
        )
    return Model(agents, cp.Problem(cp.Minimize(pooled)))


def ridge(seed: int) -> Model:
    """Thirty correlated features, and fewer records than that at some of the four sites."""
    rng = np.random.default_rng(seed)
    effects, loadings = rng.normal(size=30), rng.normal(size=(4, 30))
    weights, agents = cp.Variable(30, name="weights"), {}
    for site, count in enumerate((20, 25, 60, 100)):
        features = rng.normal(size=(count, 4)) @ loadings / 2 + rng.normal(size=(count, 30))
        residuals = features @ weights - (features @ effects + rng.normal(size=count))
        cost = cp.sum_squares(residuals) + cp.sum_squares(weights)
        agents[f"site{site}"] = adjourn.Agent(cp.Problem(cp.Minimize(cost)), [weights])
    return _joined(agents)


def flow(seed: int, regions: int = 4, towns: int = 6) -> Model:
    """Minimum-cost flow in tonnes and dollars. Regions form a ring, and share the roads between."""
    rng = np.random.default_rng(seed)
    ring = [(town, (town + step) % towns) for town in range(towns) for step in (1, -1, 2)]
    incidence = np.zeros((towns, len(ring)))
    for arc, ends in enumerate(ring):
        incidence[ends, arc] = -1, 1
    pairs = [(r, (r + step) % regions) for r in range(regions) for step in (1, -1)]
    roads = {(a, b): cp.Variable(2, nonneg=True, name=f"{a} to {b}") for a, b in pairs}
    agents = {}
    for region in range(regions):
        carried, made = cp.Variable(len(ring), nonneg=True), cp.Variable(nonneg=True)
        arriving = incidence @ carried + made * np.eye(towns)[0]
        cost = rng.uniform(2, 12, len(ring)) @ carried + rng.uniform(10, 60) * made
        constraints = [carried <= rng.uniform(100, 250, len(ring)), made <= rng.uniform(310, 600)]
        own = {pair: road for pair, road in roads.items() if region in pair}
        for (source, _), road in own.items():
            gates = np.eye(towns)[:, rng.choice(towns, 2, replace=False)]
            arriving += -gates @ road if source == region else gates @ road
            if source == region:
                cost += rng.uniform(3, 15, 2) @ road
                constraints.append(road <= rng.uniform(40, 150, 2))
        constraints.append(arriving == rng.uniform(10, 50, towns))
        problem = cp.Problem(cp.Minimize(cost), constraints)
        agents[f"region{region}"] = adjourn.Agent(problem, list(own.values()))
    return _joined(agents)


def mpc(seed: int, carts: int = 5, steps: int = 12, step_s: float = 0.25) -> Model:
    """Bring a row of carts joined by springs to rest, with limited force."""
    rng = np.random.default_rng(seed)
    positions = [cp.Variable(steps + 1, name=f"position {cart}") for cart in range(carts)]
    agents = {}
    for cart, position in enumerate(positions):
        speed, force = cp.Variable(steps + 1), cp.Variable(steps)
        beside = [positions[other] for other in (cart - 1, cart + 1) if 0 <= other < carts]
        pull = sum(1.5 * (other - position) for other in beside) - 0.2 * speed
        constraints = [
            position[0] == rng.uniform(-2, 2),
            speed[0] == rng.uniform(-0.5, 0.5),
            cp.diff(position) == step_s * speed[1:],
            rng.uniform(0.8, 2) * cp.diff(speed) == step_s * (pull[:-1] + force),
            cp.abs(force) <= 1,
        ]
        cost = 10 * cp.sum_squares(position) + cp.sum_squares(speed) + 0.5 * cp.sum_squares(force)
        problem = cp.Problem(cp.Minimize(cost), constraints)
        agents[f"cart{cart}"] = adjourn.Agent(problem, [position, *beside])
    return _joined(agents)


def two_stage(seed: int, scenarios: int = 6) -> Model:
    """A farmer plants wheat, corn and beets before the yields are known. An agent is a scenario."""
    rng = np.random.default_rng(seed)
    acres, agents = cp.Variable(3, nonneg=True, name="acres"), {}
    for scenario in range(scenarios):
        bought, sold = cp.Variable(2, nonneg=True), cp.Variable(4, nonneg=True)
        tons = cp.multiply(np.array([2.5, 3, 20]) * rng.uniform(0.75, 1.25, 3), acres)
        constraints = [
            cp.sum(acres) <= 500,
            tons[:2] + bought - sold[:2] >= np.array([200, 240]),
            sold[2] + sold[3] <= tons[2],
            sold[2] <= 6000,
        ]
        spent = np.array([150, 230, 260]) @ acres + np.array([238, 210]) @ bought
        profit = np.array([170, 150, 36, 10]) @ sold - spent
        problem = cp.Problem(cp.Maximize(profit / scenarios), constraints)
        agents[f"scenario{scenario}"] = adjourn.Agent(problem, [acres])
    return _joined(agents)


def _example(module: ModuleType, _seed: int) -> Model:
    return _joined(module.agents())


# By name, what builds the model from a seed, and how many seeds are run.
MODELS: dict[str, tuple[Callable[[int], Model], int]] = {
    **{
        f"{name}-{form}": (partial(fit, loss, form == "raw"), 2)
        for name, loss in (("lasso", _lasso), ("svm", _svm), ("logistic", _logistic))
        for form in ("raw", "standardized")
    },
    "ridge": (ridge, 2),
    "flow": (flow, 3),
    "mpc": (mpc, 2),
    "two-stage": (two_stage, 3),
    "regression": (partial(_example, regression), 1),
    "coordination": (partial(_example, coordination), 1),
}


@dataclass(frozen=True)
class Outcome:
    name: str
    seed: int
    status: str
    error: float
    rounds: int
    cpu_seconds: float

    @property
    def ratio(self) -> float | None:
        """To the release's rounds, if both are right."""
        before = BASELINE[self.name][self.seed]
        return self.rounds / before if self.right and isinstance(before, int) else None

    @property
    def right(self) -> bool:
        return self.status == "converged" and self.error <= ALLOWED_ERROR

    @property
    def meets_target(self) -> bool:
        return self.right and (self.ratio or 0) <= ALLOWED_RATIO

    def __str__(self) -> str:
        status = "WRONG" if self.status == "converged" and not self.right else self.status
        return (
            f"| {self.name} | {self.seed} | {status} | {self.error:.1e} | {self.rounds} "
            f"| {BASELINE[self.name][self.seed]} | {f'{self.ratio:.2f}' if self.ratio else ''} "
            f"| {self.cpu_seconds:.1f} |"
        )


def run(name: str, seed: int) -> Outcome:
    model = MODELS[name][0](seed)
    start = time.process_time()
    result = adjourn.solve(model.agents, max_rounds=MAX_ROUNDS, processes=1)
    seconds = time.process_time() - start
    error = math.inf if result.objective is None else abs(result.objective / model.optimum() - 1)
    rounds = result.solution_round or result.stop_round or 0
    return Outcome(name, seed, str(result.status), error, rounds, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve textbook models, and count the rounds.")
    parser.add_argument("names", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    names = parser.parse_args().names or list(MODELS)
    if unknown := set(names) - set(MODELS):
        parser.error(f"no model {min(unknown)!r}; there are {', '.join(MODELS)}")
    print("| Model | Seed | Status | Error | Rounds | Release 881fde7 | Ratio | CPU s |")
    print("|---" * 8 + "|")
    outcomes = []
    for name in names:
        for seed in range(MODELS[name][1]):
            outcomes.append(run(name, seed))
            print(outcomes[-1], flush=True)
    if ratios := [each.ratio for each in outcomes if each.ratio]:
        print(
            f"\nRatio of rounds: geometric mean {statistics.geometric_mean(ratios):.2f}, "
            f"greatest {max(ratios):.2f}; the target is at most {ALLOWED_RATIO}."
        )
    if missed := [f"{each.name} {each.seed}" for each in outcomes if not each.meets_target]:
        sys.exit(f"short of the target: {', '.join(missed)}")


if __name__ == "__main__":
    main()
