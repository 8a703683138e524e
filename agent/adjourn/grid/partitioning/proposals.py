"""A library's cut of a connected graph: METIS's, or Mt-KaHyPar's where METIS has no wheel."""

from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

Labels = NDArray[np.int64]


def propose(graph: csr_array, parts: int, seed: int) -> Labels:
    return (_by_metis if find_spec("pymetis") else _by_mtkahypar)(graph, parts, seed)


def _by_metis(graph: csr_array, parts: int, seed: int) -> Labels:
    import pymetis

    # Recursive bisection balances small graphs better, and k-way keeps parts connected.
    recursive = seed % 2 == 1
    _, labels = pymetis.part_graph(
        parts,
        pymetis.CSRAdjacency(graph.indptr, graph.indices),
        eweights=graph.data,
        recursive=recursive,
        options=pymetis.Options(seed=seed, ufactor=80, contig=int(not recursive)),
    )
    return np.array(labels, np.int64)


def _by_mtkahypar(graph: csr_array, parts: int, seed: int) -> Labels:
    import mtkahypar

    context = _mtkahypar().context_from_preset(mtkahypar.PresetType.DETERMINISTIC)
    # It does not keep parts connected, and a tight balance leaves room for their repair.
    context.set_partitioning_parameters(parts, 0.03 if seed % 2 else 0.08, mtkahypar.Objective.CUT)
    context.logging = False
    size, edges = graph.shape[0], triu(graph).tocoo()
    # The seed numbers the vertices, by the generator whose stream numpy never changes.
    number = np.random.RandomState(seed).permutation(size)
    ends = np.column_stack((number[edges.row], number[edges.col])).tolist()
    given = _mtkahypar().create_graph(
        context, size, edges.nnz, ends, [1] * size, edges.data.tolist()
    )
    return np.take(np.array(given.partition(context).get_partition(), np.int64), number)


@cache
def _mtkahypar() -> Any:
    import mtkahypar

    return mtkahypar.initialize(1, print_warnings=False)
