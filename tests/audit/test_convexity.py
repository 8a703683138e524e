"""The test of cycles, against its definition."""

import itertools

import numpy as np
import pytest

from adjourn.audit.convexity import WINDOW, is_sampled, join, samples_before, terms_to_last


def worst_cycle(offers):
    longest, worst = np.zeros((0, 0)), -np.inf
    for at in range(len(offers)):
        terms = terms_to_last(offers[max(at - WINDOW, 0) : at + 1].swapaxes(0, 1)).sum(axis=1)
        longest, excess, _ = join(longest, terms.reshape(2, -1))
        worst = max(worst, excess)
    return worst


def offers_of(price_at, values):
    return np.array([(value, price_at(value)) for value in values])


def test_samples_lie_a_factor_apart_and_few_are_kept():
    assert [at for at in range(1, 60) if is_sampled(at)] == [
        1,
        2,
        3,
        4,
        6,
        8,
        11,
        15,
        21,
        29,
        41,
        57,
    ]
    assert samples_before(11) == (1, 2, 3, 4, 6, 8)
    assert len(samples_before(10**9)) == WINDOW


def test_gradients_of_a_convex_cost_pass():
    values = np.random.default_rng(0).normal(size=(30, 3))
    assert worst_cycle(offers_of(lambda x: np.exp(x) + np.sign(x) + x.sum(), values)) < 0


def test_a_rotation_passes_every_pair_but_not_the_cycles():
    corners = np.array([[1.0, 0], [0, 1], [-1, 0]])
    offers = offers_of(lambda x: np.array([-x[1], x[0]]) + 0.1 * x, corners)
    assert all(worst_cycle(offers[list(two)]) < 0 for two in itertools.combinations(range(3), 2))
    assert worst_cycle(offers) > 0


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_a_positive_cycle_exactly_if_there_is_one(seed):
    dice = np.random.default_rng(seed)
    offers = offers_of(lambda x: x + 0.6 * dice.normal(size=2), dice.normal(size=(5, 2)))
    sums = (
        sum(one[1] @ (other[0] - one[0]) for one, other in itertools.pairwise([*cycle, cycle[0]]))
        for length in range(2, 6)
        for cycle in itertools.permutations(offers, length)
    )
    assert (worst_cycle(offers) > 0) == (max(sums) > 0)
