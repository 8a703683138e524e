"""The communication network: its diameter, the liars that it tolerates, and links to add."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import networkx as nx
from scipy.sparse.csgraph import shortest_path

from adjourn.errors import InputError
from adjourn.jobs.sharing import Link
from adjourn.planning.cuts import Cuts

_Pair = tuple[int, int]
_AT_ONCE = 256


@dataclass(frozen=True, slots=True)
class Topology:
    """Each link names its ends in the order of the agents, and the links are sorted alike."""

    links: tuple[Link, ...]
    status_only: tuple[Link, ...]
    """Those of `links` that were added. They carry termination status and no variables."""
    diameter: int
    tolerates: int
    """No set of this many faulty agents is a cut-set (A4)."""
    cut_vertices: tuple[str, ...]


def survey(agents: Sequence[str], links: Iterable[Link], tolerate: int = 0) -> Topology:
    """Describe the network, after adding links until any `tolerate` agents leave it connected."""
    graph = _graph(agents, links)
    most = max(len(agents) - 2, 0)
    if not 0 <= tolerate <= most:
        raise InputError(
            f"cannot tolerate {tolerate} faulty agents: with {len(agents)} agents the number "
            f"lies between 0 and {most}"
        )
    added = _join_components(graph) + _strengthen(graph, tolerate + 1)

    def named(pairs: Iterable[_Pair]) -> tuple[Link, ...]:
        return tuple((agents[a], agents[b]) for a, b in sorted(map(sorted, pairs)))

    cut_vertices = sorted(nx.articulation_points(graph))
    return Topology(
        links=named(graph.edges),
        status_only=named(added),
        diameter=_diameter(graph),
        tolerates=_tolerance(graph, at_least=tolerate),
        cut_vertices=tuple(agents[vertex] for vertex in cut_vertices),
    )


def _graph(agents: Sequence[str], links: Iterable[Link]) -> nx.Graph:
    # Positions, unlike strings, iterate in one order in every process, so plans repeat.
    positions = {agent: position for position, agent in enumerate(agents)}
    if not agents or len(positions) < len(agents):
        raise InputError("a network needs at least one agent, and each id only once")
    pairs = set()
    for a, b in links:
        if a == b or a not in positions or b not in positions:
            raise InputError(f"the link {a} - {b} does not join two of the agents")
        pairs.add(tuple(sorted((positions[a], positions[b]))))
    graph = nx.empty_graph(len(agents))
    graph.add_edges_from(sorted(pairs))
    return graph


def _diameter(graph: nx.Graph) -> int:
    links, count = nx.to_scipy_sparse_array(graph), len(graph)
    batches = (range(first, min(first + _AT_ONCE, count)) for first in range(0, count, _AT_ONCE))
    return int(max(shortest_path(links, "D", unweighted=True, indices=it).max() for it in batches))


def _join_components(graph: nx.Graph) -> list[_Pair]:
    """Link the center of each component to that of the widest."""
    if nx.is_connected(graph):
        return []
    centers = []
    for component in nx.connected_components(graph):
        reach = nx.eccentricity(graph.subgraph(component).copy())
        radius, center = min((distance, vertex) for vertex, distance in reach.items())
        centers.append((-radius, center))
    hub, *others = (center for _, center in sorted(centers))
    added = [(hub, center) for center in others]
    graph.add_edges_from(added)
    return added


def _strengthen(graph: nx.Graph, connectivity: int) -> list[_Pair]:
    """Add links greedily until no smaller cut-set is left, then drop those that proved idle."""
    if connectivity == 1:
        return []
    added = []
    while pair := _thin_pair(graph, connectivity) or _pair_across_cut(graph, connectivity):
        graph.add_edge(*pair)
        added.append(pair)
    for pair in list(added):
        if all(graph.degree[end] > connectivity for end in pair):
            graph.remove_edge(*pair)
            if Cuts(graph).smaller(*pair, connectivity) is None:
                added.remove(pair)
            else:
                graph.add_edge(*pair)
    return added


def _thin_pair(graph: nx.Graph, connectivity: int) -> _Pair | None:
    """An agent with too few links, and a far one that needs a link too, which also shrinks D."""
    start = min(graph, key=graph.degree)
    if graph.degree[start] >= connectivity:
        return None
    distance = nx.single_source_shortest_path_length(graph, start)
    strangers = (vertex for vertex in graph if distance[vertex] > 1)
    return start, max(strangers, key=lambda v: (graph.degree[v] < connectivity, distance[v]))


def _pair_across_cut(graph: nx.Graph, connectivity: int) -> _Pair | None:
    """Two far agents on different sides of a cut-set that is too small."""
    cut = _small_cut(graph, connectivity)
    if cut is None:
        return None
    side = min(nx.connected_components(graph.subgraph(set(graph) - cut)), key=len)
    depth = nx.multi_source_dijkstra_path_length(graph, cut)
    start = max(sorted(side), key=depth.__getitem__)
    distance = nx.single_source_shortest_path_length(graph, start)
    return start, max(sorted(set(graph) - side - cut), key=distance.__getitem__)


def _small_cut(graph: nx.Graph, connectivity: int) -> set[int] | None:
    """A cut-set of fewer agents than `connectivity`, which is at most the least degree."""
    for vertex in nx.articulation_points(graph):
        return {vertex}
    if connectivity <= 2:
        return None
    # A smallest cut-set either parts one chosen agent from another, or parts two of its neighbors.
    start = min(graph, key=graph.degree)
    # No agent has so few links that it is cut off alone, so one end of each link will do.
    spared = {start}
    for vertex in graph:
        if spared.isdisjoint(graph[vertex]):
            spared.add(vertex)
    pairs = [(start, vertex) for vertex in graph if vertex not in spared]
    cuts = Cuts(graph)
    for a, b in [*pairs, *combinations(graph[start], 2)]:
        if not graph.has_edge(a, b) and (cut := cuts.smaller(a, b, connectivity)) is not None:
            return cut
    return None


def _tolerance(graph: nx.Graph, at_least: int) -> int:
    """One less than the node connectivity, which cannot exceed the smallest degree."""
    connectivity = min(degree for _, degree in graph.degree)
    while connectivity > at_least + 1 and (cut := _small_cut(graph, connectivity)):
        connectivity = len(cut)
    return max(connectivity - 1, 0)
