"""The fewest agents that part two others, as a maximum flow."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow


class Cuts:
    """Vertices are numbered from 0. Each is split into an entrance and an exit, one unit apart."""

    def __init__(self, graph: nx.Graph) -> None:
        self._count = count = len(graph)
        links = nx.to_scipy_sparse_array(graph, range(count))
        blocks = [[None, sparse.eye_array(count)], [count * links, None]]
        self._capacity = sparse.csr_matrix(sparse.block_array(blocks), dtype=np.int32)

    def smaller(self, one: int, other: int, size: int) -> set[int] | None:
        """A cut-set of fewer than `size` agents between two that have no link, if there is one."""
        count = self._count
        found = maximum_flow(self._capacity, count + one, other)
        if found.flow_value >= size:
            return None
        room = self._capacity - found.flow > 0
        reached = set(breadth_first_order(room, count + one, return_predecessors=False).tolist())
        return {each for each in reached if each < count and each + count not in reached}
