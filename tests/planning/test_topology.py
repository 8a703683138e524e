import json
from itertools import pairwise

import networkx as nx
import pytest

from adjourn.errors import InputError
from adjourn.planning.topology import Topology, survey
from tests.conftest import ROOT

LINKS = json.loads((ROOT / "examples" / "cut-vertex.json").read_text())["edges"]
AREAS = sorted({end for link in LINKS for end in link})


def test_the_240_bus_network_has_four_cut_vertices():
    found = survey(AREAS, LINKS)
    assert (len(found.links), found.status_only, found.diameter, found.tolerates) == (36, (), 7, 0)
    assert found.cut_vertices == ("22", "32", "39", "40")


@pytest.mark.parametrize("tolerate", [1, 2, 3])
def test_the_240_bus_network_gets_the_fewest_links_that_its_degrees_allow(tolerate):
    lacking = sum(max(tolerate + 1 - degree, 0) for _, degree in nx.Graph(LINKS).degree)
    found = survey(AREAS, LINKS, tolerate)
    assert (found.tolerates, found.cut_vertices) == (tolerate, ())
    assert len(found.status_only) == -(-lacking // 2)


@pytest.mark.parametrize("seed", range(30))
def test_any_network_is_made_as_connected_as_asked_and_reported_truly(seed):
    given = nx.relabel_nodes(nx.gnp_random_graph(6 + seed % 6, 0.15 * (seed % 5), seed), str)
    tolerate = seed % 4
    found = survey(list(given), given.edges, tolerate)
    graph = nx.Graph(found.links)
    assert set(found.links) - set(found.status_only) == set(given.edges)
    assert found.tolerates == nx.node_connectivity(graph) - 1 >= tolerate
    assert found.diameter == nx.diameter(graph)


@pytest.mark.parametrize(("shared", "added"), [(1, 2), (2, 1), (3, 0)])
def test_a_narrow_cut_between_dense_parts_is_found(shared, added):
    graph = nx.compose(nx.complete_graph("abcdef"), nx.complete_graph("abc"[:shared] + "uvwxy"))
    assert survey(list(graph), graph.edges).tolerates == shared - 1
    assert len(survey(list(graph), graph.edges, 2).status_only) == added


def test_separate_parts_are_joined_at_their_centers():
    found = survey("abcdexyzq", [*pairwise("abcde"), *pairwise("xyz")])
    assert (found.status_only, found.diameter) == ((("c", "y"), ("c", "q")), 4)


def test_one_agent_is_a_network():
    assert survey(["a"], []) == Topology((), (), 0, 0, ())


@pytest.mark.parametrize(
    ("agents", "links", "tolerate", "message"),
    [
        ("abc", [], 2, "between 0 and 1"),
        ("abc", [], -1, "between 0 and 1"),
        ("ab", [("a", "x")], 0, "a - x"),
        ("ab", [("a", "a")], 0, "a - a"),
        ("aa", [], 0, "only once"),
    ],
)
def test_the_impossible_is_refused(agents, links, tolerate, message):
    with pytest.raises(InputError, match=message):
        survey(agents, links, tolerate)
