from dataclasses import dataclass, replace

import numpy as np
import pytest

from adjourn.admm import curvature, matrices
from adjourn.admm.curvature import Gauging
from adjourn.grid.formulation import Formulation
from adjourn.jobs.from_grid import grid_job
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.simulation.network import Conditions, MemoryNetwork
from tests.admm.rig import Line, Quadratic, correlated_pair
from tests.conftest import ROOT


@dataclass(frozen=True)
class Silent(Quadratic):
    """It is taken for a smooth problem, but its solver tells nothing."""

    @property
    def scale(self):
        return replace(super().scale, convex=False)


@dataclass(frozen=True)
class Telling(Silent):
    def response(self, target, penalty, iterate, price, groups):
        penalty = np.diag(penalty) if isinstance(penalty, np.ndarray) else penalty.toarray()
        whole = np.linalg.inv(self.hessian + penalty)
        return [whole[np.ix_(group, group)] for group in groups]


def line_of(kind, size=40):
    pair, optimum = correlated_pair(size, condition=1e5)
    return Line([kind(each.features, each.center) for each in pair]), optimum


def correct(penalty, own_curvature):
    """Of an agent that would else wish to keep the penalty."""
    response = np.linalg.inv(own_curvature + penalty)[np.newaxis]
    wish = penalty[np.newaxis]
    return curvature.corrected(wish, matrices.factor(wish), response)[0]


def test_a_wish_goes_half_the_way_to_the_curvature_and_changes_at_most_twofold():
    found = correct(np.eye(5), np.diag([0.0, 0.5, 1.0, 3.0, 1e9]))
    assert found == pytest.approx(np.diag([0.5, 0.5**0.5, 1.0, 3**0.5, 2.0]))


def test_a_wish_is_not_lowered_where_the_cost_bends_downward():
    assert correct(np.eye(2), np.diag([-0.3, 0.0])) == pytest.approx(np.diag([1.0, 0.5]))


def test_the_correction_follows_any_change_of_units_and_axes():
    change = np.random.default_rng(0).normal(size=(3, 3)) * [1e-3, 1.0, 1e3]
    own = np.diag([0.1, 2.0, 50.0])
    found = correct(change.T @ change, change.T @ own @ change)
    assert found == pytest.approx(change.T @ correct(np.eye(3), own) @ change, rel=1e-6)


def test_a_wide_link_learns_sooner_from_solvers_that_tell_their_curvature():
    (silent, _), (telling, optimum) = line_of(Silent), line_of(Telling)
    assert telling.run() < 0.8 * silent.run()
    assert telling.values[0] == pytest.approx(optimum, rel=1e-5)


def test_responses_are_taken_ever_less_often_and_not_once_moves_have_shown_the_link():
    line, gauged = line_of(Telling, size=10)[0], []
    for count in range(1, 60):
        if isinstance(line.sides["0"].pose(), Gauging):
            gauged.append(count)
        line.step()
    assert 4 <= len(gauged) <= 8
    assert gauged[-1] <= 31


def test_an_ac_run_is_the_same_after_crashes_while_it_takes_responses(monkeypatch):
    pytest.importorskip("casadi")
    corrected, corrections = curvature.corrected, []

    def counted(*arguments):
        corrections.append(arguments)
        return corrected(*arguments)

    monkeypatch.setattr(curvature, "corrected", counted)
    job = grid_job(ROOT / "examples" / "three_areas.m", Formulation.AC)
    specs = lay_out(job, Options(max_rounds=20)).specs
    calm = MemoryNetwork(specs, job.problems).run()
    assert corrections
    stormy = MemoryNetwork(specs, job.problems, Conditions(crash=0.3))
    shaken = stormy.run()
    assert stormy.crashes > 10
    assert [it.values for it in shaken.values()] == [it.values for it in calm.values()]
