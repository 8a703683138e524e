import cvxpy as cp
import numpy as np
import pytest

from adjourn import Agent
from adjourn.problems.agent import compile_agent
from adjourn.problems.base import SharedVariable
from adjourn.problems.model import Model, compile_model
from tests.problems.restated import ATOMS, SHARED, Restated

X, Y = cp.Variable(name="x"), cp.Variable(name="y")
NONE = np.nan


def in_plain_units(model):
    scale, unit = model.problem.scale, model.unit[:SHARED]
    center = (scale.center - model.offset[:SHARED]) / unit
    return np.array([center, scale.spread / unit, scale.price * unit / model.cost_unit])


@pytest.mark.parametrize("atom", ATOMS)
def test_the_scale_follows_units_and_origin_and_ignores_loose_bounds(atom):
    plain = in_plain_units(Restated(atom, 5, plain=True))
    assert in_plain_units(Restated(atom, 5)) == pytest.approx(plain, abs=1e-4)
    assert ((plain[1:] > 0.01) & (plain[1:] < 10)).all()


@pytest.mark.parametrize(
    ("cost", "constraints", "figures"),
    [
        (cp.square(X - 3), [X >= 0, X <= 1e9], (3, 3, 6)),
        (7 * X, [X >= 0, X <= 5, X <= 1e12], (2.5, 2.5, 7)),
        (cp.huber(X - 5, 2), [], (5, 2, 4)),
        (cp.exp(X / 100), [], (0, 100, 0.01)),
        (2 * cp.abs(X - 3), [], (3, NONE, 2)),
        (Y, [Y >= 0, Y <= 1, X <= 7], (7, NONE, NONE)),
        (0, [], (NONE, NONE, NONE)),
    ],
)
def test_the_scale_is_what_the_data_fix_and_no_more(cost, constraints, figures):
    scale = compile_agent("a", Agent(cp.Problem(cp.Minimize(cost), constraints), [X])).scale
    found = np.concatenate((scale.center, scale.spread, scale.price))
    assert found == pytest.approx(figures, nan_ok=True)


def test_an_entry_that_only_a_loose_bound_holds_on_one_side_is_not_sent_halfway_to_it():
    problem = cp.Problem(cp.Minimize(X), [X <= 1e9, Y >= 0, Y <= 1, X >= Y])
    scale = compile_agent("a", Agent(problem, [X])).scale
    assert 0.1 < scale.spread[0] <= 1
    assert not abs(scale.center[0]) > 10


def test_a_declared_scale_is_taken_as_it_is():
    declared = SharedVariable("x", start=1.0, spread=0.1)
    scale = compile_model(Model(cp.Problem(cp.Minimize(cp.square(X - 3))), [(declared, X)])).scale
    np.testing.assert_equal([scale.center, scale.spread, scale.price], [[1.0], [0.1], [NONE]])
