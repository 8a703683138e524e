import sys
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.grid.case import Branch, Bus
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import DEMO_CASE, load_case

DEMO = load_case(DEMO_CASE)


@pytest.fixture(params=["pymetis", "mtkahypar"])
def _either_library(request, monkeypatch):
    pytest.importorskip(request.param)
    if request.param != "pymetis":
        monkeypatch.setitem(sys.modules, "pymetis", None)


def grid(graph, areas=1, isolated=()):
    graph = nx.convert_node_labels_to_integers(graph, 1)
    bus = np.ones((len(graph), len(Bus)))
    bus[:, Bus.ID], bus[:, Bus.AREA] = list(graph), areas
    bus[np.isin(bus[:, Bus.ID], isolated), Bus.TYPE] = 4
    branch = np.ones((graph.number_of_edges(), len(Branch)))
    branch[:, :2] = np.reshape(list(graph.edges), (-1, 2))
    return replace(DEMO, name="grid", bus=bus, branch=branch)


def all_connected(case, area_of):
    graph = nx.Graph(case.branch[:, :2].tolist())
    return all(
        nx.is_connected(graph.subgraph(buses)) for buses in nx.utils.groups(area_of).values()
    )


def ties(case, area_of):
    return sum(area_of[start] != area_of[end] for start, end in case.branch[:, :2])


def test_the_files_own_areas_are_kept():
    split = partition(DEMO)
    assert (len(set(split.area_of.values())), split.area_of[1001], split.note) == (22, "10", "")


@pytest.mark.parametrize("areas", [2, 5, 8, 22])
@pytest.mark.usefixtures("_either_library")
def test_areas_are_connected_even_and_have_fewer_ties_than_a_split_by_bus_number(areas):
    area_of = partition(DEMO, areas).area_of
    sizes = Counter(area_of.values())
    assert set(sizes) == {str(number + 1) for number in range(areas)}
    assert all_connected(DEMO, area_of)
    assert 0.5 <= min(sizes.values()) * areas / 240 <= max(sizes.values()) * areas / 240 <= 1.3
    by_number = {bus: place * areas // 240 for place, bus in enumerate(sorted(area_of))}
    assert ties(DEMO, area_of) < ties(DEMO, by_number)


@pytest.mark.parametrize(
    "graph", [nx.star_graph(11), nx.random_labeled_tree(14, seed=1), nx.complete_graph(9)]
)
@pytest.mark.usefixtures("_either_library")
def test_every_number_of_areas_works_and_prints_nothing(graph, capfd):
    case = grid(graph)
    for areas in range(1, len(graph) + 1):
        area_of = partition(case, areas).area_of
        assert len(set(area_of.values())) == areas
        assert all_connected(case, area_of)
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("_either_library")
def test_the_order_of_rows_has_no_bearing():
    backwards = replace(DEMO, bus=DEMO.bus[::-1], branch=DEMO.branch[::-1])
    assert partition(backwards, 6) == partition(DEMO, 6)


def test_a_grid_of_one_area_is_cut_at_its_waist_and_the_user_is_told():
    split = partition(grid(nx.barbell_graph(6, 0)))
    assert list(split.area_of.values()) == ["1"] * 6 + ["2"] * 6
    assert "grid has one area. Split into 2 areas of 6 buses, with 1 tie line." in split.note


def test_an_area_for_every_bus_is_regrouped():
    split = partition(grid(nx.path_graph(200), areas=np.arange(200)))
    assert "200 areas, too many" in split.note
    assert len(set(split.area_of.values())) == 4


def test_islands_share_the_areas_by_size_and_small_ones_join_the_smallest():
    case = grid(nx.disjoint_union_all(map(nx.path_graph, (20, 8, 1, 1))), isolated=[30])
    area_of = partition(case, 3).area_of
    assert sorted(Counter(area_of.values()).values()) == [9, 10, 10]
    assert area_of[29] == area_of[21]
    assert 30 not in area_of


def test_branches_out_of_service_connect_nothing():
    case = grid(nx.path_graph(10))
    case.branch[3, Branch.STATUS] = 0
    assert list(partition(case, 2).area_of.values()) == ["1"] * 4 + ["2"] * 6


@pytest.mark.parametrize("areas", [0, -1, 241])
def test_an_impossible_number_of_areas_is_refused(areas):
    with pytest.raises(InputError, match="from 1 to 240"):
        partition(DEMO, areas)


def from_file(folder, text, **options):
    (folder / "areas.csv").write_text(text)
    case = grid(nx.path_graph(4), isolated=[4])
    return partition(case, file=folder / "areas.csv", **options).area_of


def test_a_file_names_the_areas_in_any_letter_case(tmp_path):
    text = "Bus ID,Area\n1,North\n2,north\n3.0,07\n1,North\n4,\n"
    assert from_file(tmp_path, text) == {1: "North", 2: "North", 3: "7"}


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ("", "no area for these buses: 3"),
        ("9,a", "line 3: grid has no bus 9"),
        ("3.5,a", "line 3: '3.5' is not a bus number"),
        ("1,b", "line 3: bus 1 is already in area a, on line 1"),
        ("3,", "line 3: bus 3 has no area"),
        ("3,NA", "line 3: .* stands for a missing value"),
        ("3,#REF!", "line 3: .* stands for a missing value"),
        ("#N/A,a", "line 3: '#N/A' is not a bus number"),
        ("3,a,b", "line 3: 3 columns"),
        *[(f"3,{name}", "line 3: .* cannot name an area") for name in ("-", "1.5", "?")],
    ],
)
def test_a_fault_in_the_file_is_named_by_line(tmp_path, last_row, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, f"1,a\n2,a\n{last_row}\n")


def test_a_file_and_a_number_are_not_both_taken(tmp_path):
    with pytest.raises(InputError, match="not both"):
        from_file(tmp_path, "", areas=2)
