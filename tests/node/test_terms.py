import math

import pytest

from adjourn.errors import PeerError
from adjourn.node.handshake import check_hello, make_hello
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import SharedVariable
from adjourn.termination.protocol import Network


def tie(name="107-203", quantity="flow", **terms):
    return SharedVariable(f"tie {name} {quantity}", subject=f"tie {name}", terms=terms)


def hello(agent, neighbor, variables):
    shares = {neighbor: tuple(each.name for each in variables)}
    spec = NodeSpec("run", Network(agent, ("1", "2"), (neighbor,), 1), shares)
    return make_hello(spec, variables, neighbor)


def refusal(ours, theirs):
    try:
        check_hello(hello("1", "2", ours), hello("2", "1", theirs))
    except PeerError as error:
        return str(error)
    return None


def test_a_term_that_differs_is_refused_by_name():
    assert refusal([tie(rating=5, reactance=0.161)], [tie(rating=5, reactance=0.16101)]) == (
        "mismatched plan: the reactance of tie 107-203 is 0.161 at agent 1 and 0.16101 at agent 2"
    )


def test_terms_may_differ_by_rounding_to_six_digits():
    ours, theirs = tie(x=0.1000005, rating=math.inf), tie(rating=math.inf, x=0.0999995)
    assert refusal([ours], [theirs]) is None


@pytest.mark.parametrize("theirs", [{"x": math.nan}, {"x": math.inf}, {}, {"x": 1.0, "y": 0.0}])
def test_a_term_that_is_missing_or_no_number_is_refused(theirs):
    assert "of tie 107-203 is" in refusal([tie(x=1.0)], [tie(**theirs)])


def test_a_tie_that_one_side_lacks_is_named_as_a_tie():
    assert refusal([tie()], [tie(), tie("113-215")]).endswith("only agent 2 has tie 113-215")


def test_data_are_blamed_before_the_variables_that_follow_from_them():
    assert "the x of" in refusal([tie(x=0.0)], [tie(x=1.0), tie(quantity="loss")])


def test_an_agent_that_knows_no_terms_is_not_asked_for_them():
    assert refusal([tie(x=1.0)], [SharedVariable("tie 107-203 flow")]) is None
