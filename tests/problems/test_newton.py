"""Newton's method against Ipopt, which it replaces from round to round."""

import cvxpy as cp
import numpy as np
import pytest

from adjourn.grid.formulation import Formulation
from adjourn.jobs.from_grid import grid_job
from adjourn.problems.base import SharedVariable
from adjourn.problems.model import Model
from adjourn.problems.products import ProductModel, compile_products
from tests.conftest import ROOT

pytest.importorskip("casadi")

from adjourn.problems.newton import Newton

# Per unit, and in $/h for each of those.
SPREAD, PRICE = 0.25, 1e3


def area(agent="2"):
    return grid_job(ROOT / "examples" / "three_areas.m", Formulation.AC).problems[agent]


def walk(problem, stride, steps=12):
    """Targets that wander by `stride` spreads a step, each with the penalty."""
    dice, target = np.random.default_rng(7), problem.scale.center
    for _ in range(steps):
        target = target + stride * SPREAD * dice.normal(size=target.size)
        yield target, np.full(target.size, PRICE / SPREAD)


def follow(problem, stride):
    iterates = [None]
    for target, penalty in walk(problem, stride):
        iterates.append(problem.solve(target, penalty, iterates[-1]))
    return iterates[1:]


@pytest.fixture
def answers(monkeypatch):
    """Whether each try of Newton's method gave one."""
    given, resume = [], Newton.resume

    def watched(*arguments):
        found = resume(*arguments)
        given.append(found is not None)
        return found

    monkeypatch.setattr(Newton, "resume", watched)
    return given


@pytest.mark.parametrize("stride", [1e-4, 1e-2, 0.3])
@pytest.mark.parametrize("agent", ["1", "2", "3"])
def test_it_finds_what_ipopt_finds_from_nothing(answers, agent, stride):
    problem = area(agent)
    followed = follow(problem, stride)
    assert sum(answers) > len(answers) / 2
    for task, found in zip(walk(problem, stride), followed, strict=True):
        afresh = problem.solve(*task, None)
        assert found.shared == pytest.approx(afresh.shared, abs=1e-5 * SPREAD)
        assert found.cost == pytest.approx(afresh.cost, rel=1e-6, abs=1e-3)


def test_an_answer_does_not_depend_on_earlier_solves(answers):
    problem = area()
    *_, before, last = follow(problem, 1e-2)
    *_, task = walk(problem, 1e-2)
    assert area().solve(*task, before).state.tobytes() == last.state.tobytes()
    assert answers[-1]


def test_a_point_is_refused_once_it_has_become_a_saddle(answers):
    # The cost -x^2 with a pull to zero: the origin is a minimum only for a penalty over 2.
    x, square = cp.Variable(1), cp.Variable(1)
    problem = cp.Problem(cp.Minimize(-cp.sum(square)), [x >= -1, x <= 1])
    model = Model(problem, [(SharedVariable("x"), x[0])], {}, {})
    hill = compile_products(ProductModel(model, square, x, x, cp.Constant([0.0])))
    target = np.array([1e-3])
    held = hill.solve(target, np.array([10.0]), None)
    assert hill.solve(target, np.array([4.0]), held).shared == pytest.approx([2e-3])
    assert hill.solve(target, np.array([1.0]), held).shared == pytest.approx([1.0])
    assert answers == [True, False]


@pytest.mark.parametrize("agent", ["1", "2", "3"])
def test_the_response_is_how_the_answer_follows_the_prices(agent):
    problem = area(agent)
    *_, found = follow(problem, 1e-2)
    *_, (target, penalty) = walk(problem, 1e-2)
    step = 1e-4 * PRICE
    moved = [problem.solve(target, penalty, found, it).shared for it in step * np.eye(target.size)]
    slopes = (np.array(moved) - found.shared) / step
    groups = np.array_split(np.arange(target.size)[::-1], 2)
    blocks = problem.response(target, penalty, found, 0.0, groups)
    for group, block in zip(groups, blocks, strict=True):
        assert block == pytest.approx(slopes[np.ix_(group, group)], abs=1e-3 * SPREAD / PRICE)
    assert np.abs(blocks[0]).max() > 0.1 * SPREAD / PRICE
