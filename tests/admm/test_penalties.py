import numpy as np
import pytest

from adjourn.admm import matrices
from adjourn.admm.consensus import Consensus
from adjourn.admm.offer import WIDEST_COUPLED
from adjourn.admm.settings import Settings
from tests.admm.rig import Bowl, Line, Quadratic, correlated_pair, offer_of, uneven_bowls


def test_each_entry_finds_a_penalty_of_its_own():
    scales = np.array([1e-3, 1.0, 1e3])
    line = Line([Quadratic(np.diag(scales**0.5), np.full(3, center)) for center in (1.0, 4.0)])
    assert line.run(limit=100)
    assert line.values == pytest.approx(2.5, abs=1e-5)
    low, middle, high = line.sides["0"].pose()[1].diagonal()
    assert 10 * low < middle < high / 10


@pytest.mark.parametrize("condition", [1e4, 1e8])
def test_entries_that_are_nearly_dependent_need_few_more_rounds(condition):
    pair, optimum = correlated_pair(condition=condition)
    line = Line(pair)
    assert line.run(limit=100)
    assert line.values[0] == pytest.approx(optimum, rel=1e-5)


def test_rounds_do_not_jump_where_the_metric_is_first_kept_in_blocks():
    def rounds(size):
        rng = np.random.default_rng(0)
        features = [np.diag(rng.uniform(0.1, 10, size)) for _ in range(2)]
        return Line([Quadratic(each, rng.normal(size=size)) for each in features]).run()

    assert rounds(126) < 1.5 * rounds(125)


def test_a_wide_link_has_a_diagonal_penalty():
    size = WIDEST_COUPLED + 1
    features = np.diag(np.geomspace(0.3, 3, size))
    line = Line([Quadratic(features, np.full(size, center)) for center in (1.0, 4.0)])
    assert line.run(limit=100)
    assert line.sides["0"].pose()[1].shape == (size,)
    assert line.values == pytest.approx(2.5, abs=1e-5)


def test_both_ends_always_have_the_same_penalty_and_change_it_in_batches():
    line = Line([Bowl(0.0, 1e3), Bowl(4.0, 1e5)])
    seen = []
    for count in range(60):
        line.step(paused={"1"} if 10 < count < 25 else ())
        one, other = (side.pose()[1][0] for side in line.sides.values())
        assert one == other
        seen.append(one)
    # Each end wishes every third round at the most.
    assert 3 < len(set(seen)) < 40


def test_penalties_rest_once_the_gaps_are_mere_rounding():
    line = Line(uneven_bowls(7.0))
    line.run()
    assert all(line.step() for _ in range(100))
    settled = line.sides["1"].pose()[1]
    assert all(line.step() for _ in range(300))
    assert line.sides["1"].pose()[1] == settled


def test_a_wild_wish_cannot_take_the_penalty_out_of_range():
    side = Consensus(Settings(), Bowl(), {"b": ["x"]}, 1)
    sent = side.offer(side.pose().run(Bowl(), None))
    side.judge(sent, {"b": offer_of(values=[0.0], prices=[0.0], wishes=[1e-300])}, 0.0)
    assert side.pose()[1] == pytest.approx(1e-15)


def test_no_offer_that_passes_the_checks_can_break_the_arithmetic():
    rng, problem = np.random.default_rng(0), correlated_pair(3)[0][0]
    side = Consensus(Settings(), problem, {"b": ["x"]}, 1)

    def wild(count):
        return 10 ** rng.uniform(-59, 59, count)

    for count in range(60):
        target, penalty, _ = side.pose()
        assert np.isfinite(penalty @ target).all()
        sent = side.offer(Quadratic(np.eye(3), np.ones(3)).solve(np.zeros(3), np.ones(3)))
        heard = offer_of(
            values=wild(3),
            prices=-wild(3),
            wishes=wild(3),
            coupling=rng.choice([-1, 1, 0.5], 3),
            scale=wild(9 * (count % 20 == 0)),
        )
        side.check("b", heard)
        assert not side.judge(sent, {"b": heard}, 1.0).satisfied


def test_the_geometric_mean_is_the_same_from_either_end():
    one, other = (each.hessian[np.newaxis] for each in correlated_pair()[0])
    mean = matrices.geometric_mean(matrices.factor(one), other)
    assert mean == pytest.approx(matrices.geometric_mean(matrices.factor(other), one), rel=1e-6)
    assert mean[0] @ np.linalg.solve(one[0], mean[0]) == pytest.approx(other[0], rel=1e-5)


def test_eigenvalues_are_found_where_lapacks_quick_method_fails(monkeypatch):
    def fail(_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "eigh", fail)
    matrix = np.array([[[2.0, 1.0], [1.0, 2.0]]])
    assert matrices.apply(np.square, matrix) == pytest.approx(matrix @ matrix)
