"""Cutting a graph into connected parts of like size, with few edges between them.

A library proposes. It promises neither that every part has a vertex nor, on small graphs, that
parts are connected or even, so each proposal is repaired before the best is chosen.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from adjourn.grid.partitioning.proposals import Labels, propose

_PROPOSALS = 8
_SLACK = 1.1
"""A part may be this many times the mean size before balance counts for more than the cut."""
_METIS_MIN_PART_SIZE = 3
"""With smaller parts METIS runs out of vertices, and says so on standard output."""


def cut(graph: csr_array, parts: int) -> Labels:
    """Label each vertex of a symmetric graph, whose weights count parallel edges, with its part.

    Islands share out the parts by size. An island too small for a part of its own joins the
    smallest part whole; only then is a part not connected.
    """
    _, island_of = connected_components(graph, directed=False)
    island_sizes = np.bincount(island_of)
    shares = np.zeros_like(island_sizes)
    for _ in range(parts):
        shares[np.argmax(island_sizes / (shares + 0.5))] += 1

    labels = np.full(len(island_of), -1)
    for island in np.flatnonzero(shares):
        members = np.flatnonzero(island_of == island)
        inside = _cut_connected(_subgraph(graph, members), int(shares[island]))
        labels[members] = labels.max() + 1 + inside

    sizes = np.bincount(labels[labels >= 0])
    host_of = np.zeros_like(shares)
    for island in np.argsort(-island_sizes, kind="stable"):
        if not shares[island]:
            host_of[island] = sizes.argmin()
            sizes[host_of[island]] += island_sizes[island]
    return np.where(labels >= 0, labels, host_of[island_of])


def _cut_connected(graph: csr_array, parts: int) -> Labels:
    size = graph.shape[0]
    if parts == 1 or size < _METIS_MIN_PART_SIZE * parts:
        proposals = [np.zeros(size, np.int64)]
    else:
        proposals = [propose(graph, parts, seed) for seed in range(_PROPOSALS)]
    edges = graph.tocoo()

    def badness(labels: Labels) -> tuple[float, int]:
        sizes, mean = np.bincount(labels), size / parts
        excess = max(sizes.max() - np.ceil(_SLACK * mean), np.floor(mean / 2) - sizes.min(), 0)
        return excess, edges.data[labels[edges.row] != labels[edges.col]].sum()

    return min((_repair(graph, labels, parts) for labels in proposals), key=badness)


def _repair(graph: csr_array, labels: Labels, parts: int) -> Labels:
    """Take the connected pieces of the parts, then merge or halve until there are `parts`."""
    edges = graph.tocoo()
    inner = labels[edges.row] == labels[edges.col]
    within = csr_array((edges.data[inner], (edges.row[inner], edges.col[inner])), graph.shape)
    count, pieces = connected_components(within, directed=False)
    labels = pieces.astype(np.int64)
    for _ in range(count - parts):
        sizes = np.bincount(labels)
        members = np.flatnonzero(labels == np.where(sizes, sizes, len(labels)).argmin())
        beside = np.setdiff1d(labels[graph[members].indices], labels[members[0]])
        labels[members] = beside[sizes[beside].argmin()]
    for _ in range(parts - count):
        members = np.flatnonzero(labels == np.bincount(labels).argmax())
        labels[members[_half(_subgraph(graph, members))]] = labels.max() + 1
    return np.unique(labels, return_inverse=True)[1]


def _half(graph: csr_array) -> NDArray[np.bool_]:
    """The branch of a spanning tree nearest to half the graph: both sides are connected."""
    order, parent = breadth_first_order(graph, 0, directed=False)
    below = np.ones(len(order))
    for vertex in order[:0:-1]:
        below[parent[vertex]] += below[vertex]
    taken = np.zeros(len(order), bool)
    taken[1 + np.abs(below[1:] - len(order) / 2).argmin()] = True
    for vertex in order[1:]:
        taken[vertex] |= taken[parent[vertex]]
    return taken


def _subgraph(graph: csr_array, members: NDArray[np.intp]) -> csr_array:
    return graph[members][:, members]
