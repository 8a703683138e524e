import math

import numpy as np
import pytest
from scipy.linalg import block_diag

from adjourn.admm.links import Links
from adjourn.admm.matrices import Assembled
from adjourn.admm.metric import LinkPenalty, Metric
from adjourn.admm.offer import check_offer
from adjourn.admm.penalties import Penalties
from adjourn.errors import PeerError
from adjourn.problems.base import SharedVariable
from tests.admm.rig import offer_of

VARIABLES = [SharedVariable("y", (2,)), SharedVariable("x")]


def pose(links, values, penalty):
    return Penalties(links, penalty).metric.pose(np.array((values, np.zeros(len(values)))))[:2]


def test_slots_follow_the_links_order_and_not_the_problems():
    links = Links(VARIABLES, {"b": ["x", "y"], "a": []})
    assert (links.entry.tolist(), links.spans["a"]) == ([2, 0, 1], slice(0, 0))
    assert pose(links, [20.0, 10.0, 11.0], np.ones(3))[0] == pytest.approx([10, 11, 20])


def test_penalties_of_a_variable_on_several_links_add_up():
    links = Links(VARIABLES[1:], {"a": ["x"], "b": ["x"]})
    assert np.ravel(pose(links, [0.0, 8.0], np.array([1.0, 3.0]))).tolist() == [6.0, 4.0]


@pytest.mark.parametrize("size", [2, 200])
def test_the_merged_pull_is_the_sum_of_the_links_pulls(size):
    rng, variables = np.random.default_rng(0), [SharedVariable("y", (size,)), VARIABLES[1]]
    links = Links(variables, {"a": ["x", "y"], "b": ["y"], "c": ["y"]})
    roots = {"a": rng.normal(size=(size + 1, 2 * size)), "b": rng.normal(size=(size, 2 * size))}
    by_link = {n: LinkPenalty((root @ root.T)[np.newaxis]) for n, root in roots.items()}
    metric = Metric(links, by_link | {"c": LinkPenalty(np.full((size, 1, 1), 3.0))})
    expected, x = rng.normal(size=(2, links.size)), rng.normal(size=size + 1)
    target, penalty, price = metric.pose(expected)
    assert price + penalty @ (target - x) == pytest.approx(
        links.total(metric.prices(expected, x[links.entry]))
    )


@pytest.mark.parametrize("sizes", [(), (1, 3, -4), (-100,), (1, 30, -30, 5, 200, -300, 1, 64, -2)])
def test_assembled_blocks_multiply_as_one_matrix(sizes):
    """A negative size stands for a diagonal."""
    rng = np.random.default_rng(0)
    parts = [rng.normal(size=(1, it, it) if it > 0 else (-it, 1, 1)) for it in sizes]
    whole = block_diag(np.zeros((0, 0)), *(block for part in parts for block in part))
    assembled, rows = Assembled(parts), rng.normal(size=(3, len(whole)))
    assert assembled.times(rows[0]) == pytest.approx(whole @ rows[0])
    assert assembled.applied_to(rows) == pytest.approx(rows @ whole)
    assert assembled.applied_to(rows[0], squared=True) == pytest.approx(rows[0] @ whole**2)


@pytest.mark.parametrize("number", [math.nan, math.inf, 1e308, 1e58])
def test_a_long_offer_is_held_to_the_same_limit(number):
    check_offer("b", offer_of(values=[1e57] * 200, prices=[0.0] * 200), 200)
    with pytest.raises(PeerError, match="values that are not finite or are absurd"):
        check_offer("b", offer_of(values=[number, -number] * 100, prices=[0.0] * 200), 200)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"values": [1.0]}, "1 values, not 2"),
        ({"prices": []}, "0 prices, not 2"),
        ({"wishes": [1.0] * 3}, "3 wishes, not 2"),
        ({"values": [1.0, math.nan]}, "values that are not finite"),
        ({"prices": [math.inf, -math.inf]}, "prices that are not finite"),
        ({"prices": [1e200, 0.0]}, "absurd"),
        ({"wishes": [1.0, math.nan]}, "wishes that are not finite"),
        ({"wishes": [1.0, 0.0]}, "not positive"),
        ({"coupling": [0.5]}, "0 wishes, not 2"),
        ({"wishes": [1, 1], "coupling": [0.5, 0.5]}, "2 couplings, not 1"),
        ({"wishes": [1, 1], "coupling": [1.5]}, "beyond 1"),
        ({"scale": [1.0] * 5}, "5 figures of scale, not 6"),
        ({"scale": [math.inf] + [1.0] * 5}, "not finite"),
        ({"scale": [1.0] * 5 + [0.0]}, "not positive"),
    ],
)
def test_a_malformed_offer_is_refused_by_name(fields, message):
    sound = {"values": [1, 2], "prices": [3, 4], "scale": [-1, 0, math.nan, 1, 1, math.nan]}
    check_offer("b", offer_of(**sound), 2)
    with pytest.raises(PeerError, match=f"agent b .*{message}"):
        check_offer("b", offer_of(**sound | fields), 2)
