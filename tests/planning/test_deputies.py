import itertools

import pytest

from adjourn.errors import InputError
from adjourn.planning.deputies import choose_deputies
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.standing.terms import standby_peers
from tests.standing.ring import RING, job_of

STAR_WITH_TAIL = [("hub", "a"), ("hub", "b"), ("hub", "c"), ("c", "d"), ("d", "e")]
AGENTS = ["hub", "a", "b", "c", "d", "e"]


def test_every_link_can_be_carried_whichever_of_its_ends_are_absent():
    deputies = choose_deputies(AGENTS, STAR_WITH_TAIL)
    links = set(map(frozenset, STAR_WITH_TAIL))
    assert all(frozenset(pair) in links for pair in deputies.items())
    assert list(deputies) == AGENTS
    standby = standby_peers(AGENTS, STAR_WITH_TAIL, deputies)
    for one, other in STAR_WITH_TAIL:
        for here, there in itertools.product((one, deputies[one]), (other, deputies[other])):
            linked = frozenset((here, there)) in links
            assert here == there or linked != (there in standby[here])


def test_of_two_agents_only_one_has_a_deputy_and_it_is_the_one_that_will_be_absent():
    assert choose_deputies(["a", "b"], [("a", "b")], first=["b"]) == {"b": "a"}
    assert choose_deputies(["a"], []) == {}


@pytest.mark.parametrize(
    ("absent", "words"), [({"x": [(2, 3)]}, "no agent 'x'"), ({"a": [(1, 3)]}, "needed in row 1")]
)
def test_an_absence_that_cannot_work_is_refused_before_the_start(absent, words):
    with pytest.raises(InputError, match=words):
        lay_out(job_of(RING), Options(absent=absent))
