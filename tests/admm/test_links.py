import math

import numpy as np
import pytest

from adjourn.admm.links import Links
from adjourn.errors import PeerError
from adjourn.problems.base import SharedVariable
from tests.admm.rig import offer_of

VARIABLES = [SharedVariable("y", (2,)), SharedVariable("x")]


def test_offers_follow_the_links_order_and_not_the_problems():
    links = Links(VARIABLES, {"b": ["x", "y"], "a": []})
    values = np.array([10.0, 11.0, 20.0])
    offers = links.pack(np.array((values[links.entry], np.zeros(3))), None)
    assert offers == {
        "a": offer_of(values=[], prices=[]),
        "b": offer_of(values=[20, 10, 11], prices=[0, 0, 0]),
    }
    assert links.pose(links.unpack(offers)[0], np.ones(3))[0] == pytest.approx(values)


def test_penalties_of_a_variable_on_several_links_add_up():
    links = Links(VARIABLES, {"a": ["x"], "b": ["x"]})
    target, penalty = links.pose(np.array([0.0, 8.0]), np.array([1.0, 3.0]))
    assert (target[2], penalty.tolist()) == (6.0, [0.0, 0.0, 4.0])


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
    ],
)
def test_a_malformed_offer_is_refused_by_name(fields, message):
    links, sound = Links(VARIABLES, {"b": ["y"]}), {"values": [1, 2], "prices": [3, 4]}
    links.check("b", offer_of(**sound))
    with pytest.raises(PeerError, match=f"agent b .*{message}"):
        links.check("b", offer_of(**sound | fields))
