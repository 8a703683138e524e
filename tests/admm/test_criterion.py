import math
from dataclasses import replace

import numpy as np
import pytest

from adjourn.admm.criterion import Criterion
from adjourn.admm.links import Links
from adjourn.admm.penalties import Penalties
from adjourn.admm.scales import Scales
from tests.admm.rig import X, scale_of

LIMIT = 1e-7
"""Of a relative gap, at a tolerance of 1e-4."""


class Judge:
    """Gaps swing from side to side, as they do when they are closing, unless they are `steady`."""

    def __init__(self, scale=None, *, cautious=False, asked=1e-4, penalty=1.0, **fields):
        links = Links([replace(X, **fields)], {"b": ["x"]})
        scales = Scales(links, scale or scale_of(size=links.size), 1)
        self.criterion = Criterion(links, scales, asked, cautious=cautious)
        self.metric = Penalties(links, np.full(links.size, penalty)).metric
        self.sign = 1

    def once(self, value_gap=0.0, price_gap=0.0, value=1.0, price=1.0, cost=0.0, steady=False):
        self.sign *= 1 if steady else -1
        middle = np.array(np.broadcast_arrays(np.atleast_1d(value), price, value_gap, price_gap))
        half = self.sign * middle[2:] / 2
        return self.criterion.judge(middle[:2] + half, middle[:2] - half, self.metric, cost)

    def passes(self, *gaps, **others):
        return [self.once(*gaps, **others) for _ in range(4)][-1].satisfied


@pytest.mark.parametrize("side", ["value_gap", "price_gap"])
def test_either_gap_must_be_a_thousandth_of_the_tolerance(side):
    assert Judge().passes(**{side: 0.9 * LIMIT})
    assert not Judge().passes(**{side: 1.1 * LIMIT})


@pytest.mark.parametrize("side", ["value_gap", "price_gap"])
def test_a_gap_that_stands_still_fails_unless_it_is_noise(side):
    assert not Judge().passes(**{side: 1e-10}, steady=True)
    assert Judge().passes(**{side: 1e-12}, steady=True)


def test_a_paused_agent_cannot_tell_that_its_gaps_stand_still():
    assert Judge().passes(1e-8, steady=True, cost=None)


def test_one_good_round_is_not_enough_and_then_there_is_slack():
    judge, gaps = Judge(), [2.0, 0.5, 2.0, 0.5, 0.5, 9.0, 11.0, 9.0]
    passed = [judge.once(gap * LIMIT).satisfied for gap in gaps]
    assert passed == [False, False, False, False, True, True, False, True]


def test_gaps_that_hover_just_above_the_limit_pass_in_the_end_unless_they_stand_still():
    def first_pass(gap, **others):
        judge = Judge()
        return next((n for n in range(400) if judge.once(gap, **others).satisfied), None)

    assert 50 < first_pass(10 * LIMIT) < 150
    assert first_pass(40 * LIMIT) is None
    assert first_pass(10 * LIMIT, steady=True) is None


def test_an_offset_does_not_widen_what_is_allowed():
    assert not Judge(scale_of(center=1e4)).passes(2 * LIMIT, value=1e4 + 1)


def test_a_large_entry_does_not_widen_what_a_small_one_is_allowed():
    sizes = np.array([1e8, 1e-2])
    scale = replace(scale_of(size=2), spread=sizes, price=1 / sizes)
    for gap, passes in ((0.5, True), (2.0, False)):
        judge = Judge(scale, shape=(2,), penalty=1e-16)
        assert judge.passes(gap * LIMIT * sizes * (0, 1), value=sizes, price=1 / sizes) == passes


def test_loose_limits_do_not_widen_what_is_allowed():
    loose = scale_of(center=5e11, spread=1e12, finest_value=1.0)
    assert Judge(loose).passes(0.5 * LIMIT)
    assert not Judge(loose).passes(2 * LIMIT)


def test_a_transient_does_not_widen_what_is_allowed():
    judge = Judge()
    judge.once(1e6, 1e6, value=1e6, price=1e6)
    assert not judge.passes(2 * LIMIT)


def test_an_answer_at_zero_is_measured_by_the_data():
    assert Judge().passes(5e-12, 5e-12, value=0.0, price=0.0)
    assert not Judge().passes(5e-11, value=0.0, price=0.0)


def test_a_price_gap_that_moved_the_answer_sets_a_finer_limit():
    judge = Judge()
    judge.once(price_gap=1e-6, value=0.5)
    assert not judge.passes(price_gap=1e-9)
    assert not judge.passes(value_gap=1e-9)
    assert judge.passes(price_gap=1e-12)


def test_a_constant_in_the_cost_can_only_tighten_the_test():
    assert not Judge().passes(2 * LIMIT, cost=1e12)
    assert Judge().passes(0.5 * LIMIT, cost=1.0)
    assert not Judge().passes(0.5 * LIMIT, cost=1e-4)


@pytest.mark.parametrize("cost", [0.0, 1e-18, -1e-18])
def test_a_cost_that_is_only_rounding_is_none(cost):
    assert Judge().passes(0.5 * LIMIT, cost=cost)


def test_a_penalty_too_stiff_for_a_value_to_move_hides_no_price_gap():
    assert not Judge(penalty=1e12).passes()


def test_a_variables_own_tolerance_holds_too_and_is_the_unit_of_its_mismatch():
    judge = Judge(asked=0.1, tolerance=1e-9, cost_tolerance=1e-3)
    assert judge.once(2e-10).mismatch == pytest.approx(0.2, rel=1e-5)
    assert not judge.passes(2e-10)
    assert judge.passes(0.5e-10)


@pytest.mark.parametrize(("cautious", "first"), [(False, True), (True, False)])
def test_the_papers_criterion_tests_the_values_alone(cautious, first):
    judge = Judge(asked=0.1, cautious=cautious, tolerance=1.0, cost_tolerance=math.inf)
    passed = [judge.once(gap, 1e9, steady=True).satisfied for gap in (0.09, 0.02, 0.09, 0.11)]
    assert passed == [first, True, True, False]


def test_the_estimate_covers_both_gaps():
    assert Judge().once(0.01, 0.002, price=3.0).gap == pytest.approx((0.03 + 0.002) / 2)


def test_disagreements_name_the_worst_entries_and_their_neighbor():
    judge = Judge(shape=(2, 2))
    judge.once(np.array([0, 20, -510, 0.5]) * LIMIT, np.array([9e3, 0, 0, 0]) * LIMIT)
    assert judge.criterion.disagreements() == [
        "x[1, 0] with agent b: differs by 510 times what is allowed",
        "x[0, 1] with agent b: differs by 20 times what is allowed",
        "x[0, 0] with agent b: prices differ by 9,000 times what is allowed",
    ]
