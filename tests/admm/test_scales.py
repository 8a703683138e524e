"""Agents in a line, and where their first real round starts."""

import numpy as np
import pytest

from tests.admm.rig import NAN, Bowl, Line


def opened(*suggestions):
    """The rounds that the opening took, and then the target and penalty at its two ends."""
    line, rounds = Line([Bowl(suggests=each) for each in suggestions]), 0
    line.send()
    while any(offer.scale.size for each in line.offers.values() for offer in each.values()):
        assert not line.judge()
        rounds, starts = rounds + 1, [np.ravel(side.pose()[:2]) for side in line.sides.values()]
        line.send()
    return rounds, np.array([starts[0], starts[-1]])


def test_two_ends_meet_in_the_middle_after_one_round():
    rounds, starts = opened((10.0, 2.0, 1.0), (20.0, 2.0, 100.0))
    assert rounds == 1
    assert starts == pytest.approx(np.array([[15.0, 5.0]] * 2))


def test_the_start_follows_the_units():
    plain = opened((10.0, 1.0, 3.0), (14.0, 3.0, 7.0))[1]
    raw = opened((1e7 + 5e9, 1e6, 3e-9), (1.4e7 + 5e9, 3e6, 7e-9))[1]
    assert raw == pytest.approx(plain * (1e6, 1e-15) + (5e9, 0), rel=1e-12)


def test_figures_reach_agents_that_have_none():
    rounds, starts = opened((3.0, 2.0, 8.0), *[(NAN, NAN, NAN)] * 3)
    assert rounds == 3
    assert starts[:, 1] == pytest.approx(4.0)
    assert starts[1, 0] == pytest.approx(3.0)


def test_figures_from_loose_limits_give_way_along_the_line():
    center, penalty = opened((3.0, 1.0, 1.0), *[(5e8, 1e9, 1.0)] * 3)[1][1]
    assert center == pytest.approx(3.0, abs=1e-6)
    assert penalty > 0.01


def test_centers_give_a_spread_where_nothing_else_does():
    assert opened((1.0, NAN, 6.0), (4.0, NAN, 6.0))[1] == pytest.approx(np.array([[2.5, 2.0]] * 2))


def test_the_opening_ends_though_nobody_has_an_opinion():
    rounds, starts = opened(*[(NAN, NAN, NAN)] * 3)
    assert rounds == 3
    assert starts == pytest.approx(np.array([[0.0, 1.0]] * 2))
