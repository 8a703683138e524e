import networkx as nx
import pytest

from adjourn.errors import InputError
from adjourn.jobs.sharing import choose_shares
from adjourn.jobs.summing import grow_trees
from adjourn.problems.sums import Limit


def grow(count, shares=None, sums=("s",), **more):
    adds = {str(index): sums for index in range(count)}
    more = {"links_are_given": False, "may_hold": adds} | more
    return grow_trees(adds, dict.fromkeys(sums, Limit(upper=1)), shares or {}, **more)


@pytest.mark.parametrize("count", [3, 8, 9, 100, 300])
@pytest.mark.parametrize("sharing", [False, True])
def test_no_agent_has_over_eight_links_or_can_cut_the_network(count, sharing):
    shares = choose_shares({str(index): ["x"] * sharing for index in range(count)}, None)
    trees = grow(count, shares, ("s", "t"))
    graph = nx.Graph(list(trees.shares))
    assert len(graph) == count
    assert max(links for _, links in graph.degree) <= 8
    assert nx.is_biconnected(graph)
    tree = nx.DiGraph({agent: places["t"].children for agent, places in trees.places.items()})
    assert nx.is_arborescence(tree)
    assert [agent for agent, places in trees.places.items() if places["t"].limit] == ["0"]
    assert all(
        f"t via {child}" in trees.shares[tuple(sorted((parent, child), key=int))]
        for parent, child in tree.edges
    )


def test_two_that_can_only_dial_are_never_linked():
    dial_only = {"0", *map(str, range(3, 20))}
    assert not any(dial_only.issuperset(link) for link in grow(20, dial_only=dial_only).shares)


def test_given_links_must_join_the_agents_of_a_sum():
    with pytest.raises(InputError, match="agents 0 and 2 add to 's', but no chain"):
        grow(3, {("0", "1"): ()}, links_are_given=True)
