"""The areas that each partitioning library gives: python -m benchmarks.partitions"""

import sys
import time
from unittest.mock import patch

import networkx as nx

from adjourn.grid.case import Branch
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import load_case

SPLITS = (
    ("case118_ieee", 3),
    ("case240_pserc", 8),
    ("case240_pserc", 22),
    ("case793_goc", 7),
    ("case1888_rte", 11),
    ("case2869_pegase", 13),
)
HIDDEN = {"METIS": {}, "Mt-KaHyPar": {"pymetis": None}}


def main() -> None:
    import mtkahypar  # noqa: F401 (patch.dict would forget a module that is imported within it)
    import pymetis  # noqa: F401

    for name, count in SPLITS:
        case = load_case(name)
        live = case.branch[case.branch[:, Branch.STATUS] != 0]
        graph = nx.Graph(live[:, [Branch.FROM, Branch.TO]].tolist())
        for library, hidden in HIDDEN.items():
            with patch.dict(sys.modules, hidden):
                start = time.process_time()
                split = partition(case, count)
                seconds = time.process_time() - start
            areas = nx.utils.groups(split.area_of).values()
            whole = sum(nx.is_connected(graph.subgraph(buses)) for buses in areas)
            print(f"{name:<17}{library:<12}{seconds:5.2f} s  {split.note} {whole} are connected.")


if __name__ == "__main__":
    main()
