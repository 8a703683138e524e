import networkx as nx
import pytest

from adjourn.errors import InputError
from adjourn.jobs.sharing import choose_shares

NAMES = {"a": ["x"], "b": ["x", "y"], "c": ["x", "y"], "d": []}


def test_a_few_holders_all_link():
    assert choose_shares(NAMES, None) == {
        ("a", "b"): ("x",),
        ("a", "c"): ("x",),
        ("b", "c"): ("x", "y"),
    }


@pytest.mark.parametrize(
    ("count", "degree", "diameter"), [(2, 1, 1), (5, 4, 1), (12, 4, 3), (30, 6, 4), (100, 6, 6)]
)
def test_many_holders_get_few_links_and_short_paths(count, degree, diameter):
    graph = nx.Graph(list(choose_shares({str(index): ["x"] for index in range(count)}, None)))
    assert len(graph) == count
    assert {links for _, links in graph.degree} == {degree}
    assert nx.diameter(graph) <= diameter
    assert nx.is_biconnected(graph)


def test_given_links_carry_what_both_ends_hold():
    links = [("b", "a"), ["a", "b"], ("b", "c"), ("c", "d")]
    assert choose_shares(NAMES, links) == {
        ("a", "b"): ("x",),
        ("b", "c"): ("x", "y"),
        ("c", "d"): (),
    }


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([("a", "b"), ("a", "c")], "agents b and c share 'y', but no chain"),
        ([("a", "e")], "no agent 'e'"),
        ([("a", "a")], "not a pair of different agents"),
        (["ab"], "not a pair"),
    ],
)
def test_links_that_cannot_work_are_refused(links, message):
    with pytest.raises(InputError, match=message):
        choose_shares(NAMES, links)


def test_a_name_with_one_holder_is_taken_for_a_slip():
    with pytest.raises(InputError, match="agent d shares 'X', but no other"):
        choose_shares(NAMES | {"d": ["X"]}, None)
