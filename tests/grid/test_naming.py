"""Names of areas, zones and elements, from the file to the result."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import adjourn
from adjourn.errors import InputError
from adjourn.grid.case import AREA_NAME
from adjourn.grid.naming import agent_ids
from adjourn.grid.reading.arrays import case_from_arrays
from adjourn.simulation.scenario import read_scenario
from tests.commands import SMALL_GRID_COST, invoke, invoke_json
from tests.grid.reading.casefile.samples import OCTAVE, TEXT, load, mat_bytes, tables
from tests.owners.sites import join_all, run_from_folders

AREAS = Path(__file__).parent / "inputs" / "area_names.csv"
NAMES = """
mpc.bus_name = {'O''Hare; 50%'; '=1+1'; '東京'};
mpc.gen_name = {'<b>G1</b>', 'CT', 'Oil'; 'G2', 'CT', 'Oil'};
mpc.branch_name = {'', 'Süd', 'Nord'};
mpc.area_name = {1, 'Zürich'; 2, 'New England'};
mpc.bus(:, 11) = [1; 4; 4];
mpc.zone_name = {4, 'Coast'};
mpc.storage = [1 2 3];
"""


@pytest.fixture
def named(tmp_path):
    (tmp_path / "named.m").write_text(TEXT + NAMES, "utf-8")
    return tmp_path / "named.m"


def assert_named(result):
    buses = [[bus[key] for key in ("name", "area_name", "zone")] for bus in result["buses"]]
    assert buses == [
        ["O'Hare; 50%", "Zürich", "1"],
        ["=1+1", "Zürich", "Coast"],
        ["東京", "New England", "Coast"],
    ]
    assert [it["name"] for it in result["generators"]] == ["<b>G1</b>", "G2"]
    assert [it["name"] for it in result["branches"]] == [None, "Süd", "Nord"]
    assert result["branches"][1]["to_area_name"] == "New England"


def test_ids_are_safe_and_distinct_whatever_the_names():
    names = ["Zürich", "Zurich", "New England", "Łódź", "Москва", "東京 1", "大阪 1", "A/B", "a b"]
    names += ["../x", "#7", "7", "x" * 60 + "1", "x" * 60 + "2"]
    ids = agent_ids(names)
    assert all(map(AREA_NAME.fullmatch, ids.values()))
    assert len({it.lower() for it in ids.values()}) == len(names)
    assert [ids[it] for it in ("Zurich", "New England", "Łódź")] == [
        "Zurich",
        "New-England",
        "Lodz",
    ]
    assert agent_ids(names[::-1]) == ids


def test_a_partitions_names_work_wherever_an_id_does(small_grid, tmp_path):
    flags = [small_grid, "--partition", AREAS]
    result = invoke_json("solve", *flags, "--in-process", "--faulty", "new england")
    assert result["objective"] == pytest.approx(SMALL_GRID_COST)
    assert result["area_names"] == {"Zurich": "Zürich", "New-England": "New England"}
    assert result["faulty"] == ["New-England"]
    assert [bus["case_area"] for bus in result["buses"]] == ["1", "2", "2", "3"]
    (hosts := tmp_path / "hosts.csv").write_text("Zürich,a.test\nNew England,b.test\n", "cp1252")
    plan = invoke_json("plan", *flags, "--hosts", hosts, "--out", tmp_path / "plan")
    assert plan["agents"]["New-England"]["address"] == "b.test:7400"


def test_a_value_fault_may_name_an_area(small_grid):
    flags = ["--partition", AREAS, "--in-process", "--max-rounds", 5]
    done = invoke("solve", small_grid, *flags, "--value-fault", "Zürich:steer:2", "--json")
    assert json.loads(done.stdout)["faulty"] == ["Zurich"]


def test_a_series_and_an_absence_may_name_an_area(named, tmp_path):
    rows = "step,Area Zürich load (MW),area New-England load\n1,60,90\n2,50,\n"
    (series := tmp_path / "loads.csv").write_text(rows, "utf-8")
    flags = ["--in-process", "--series", series, "--out", tmp_path / "run", "--compare"]
    result = invoke_json("solve", named, *flags, "--absent", "New England:2")
    assert [it["stand_ins"] for it in result["intervals"]] == [[], ["2"]]
    with (tmp_path / "run" / "generators.csv").open(encoding="utf-8-sig") as file:
        made = [(row["name"], float(row["p_mw"])) for row in csv.DictReader(file)]
    assert made[1][0] == "G2"
    assert np.reshape([mw for _, mw in made], (2, 2)).sum(1) == pytest.approx([150, 140], abs=0.01)
    assert "area Zürich,area New England" in (tmp_path / "run/area_prices.csv").read_text("utf-8")
    series.write_text(rows.replace("MW", "kW"), "utf-8")
    assert "with powers in MW" in invoke("solve", named, *flags).stderr


def test_names_and_notes_reach_the_tables_and_the_page_as_text(named, tmp_path):
    done = invoke("solve", named, "--in-process", "--out", tmp_path / "run")
    assert "1 (Zürich), 2 (New England)" in done.stdout
    assert "storage" in done.stderr
    assert ",'=1+1," in (tmp_path / "run" / "buses.csv").read_text("utf-8")
    assert invoke("report", tmp_path / "run", "--out", tmp_path / "run.html").exit_code == 0
    page = (tmp_path / "run.html").read_text("utf-8")
    for text in ("&lt;b&gt;G1", "<td>New England", "<td>Süd", "7 東京", "Coast", "holds storage"):
        assert text in page
    assert "<b>G1" not in page


def test_owners_keep_their_names_to_themselves_until_they_pool(named, tmp_path):
    assert "storage" in invoke_json("split", named, "--out", tmp_path)["notes"][0]
    assert "Hare" not in (tmp_path / "2.m").read_text("utf-8")
    with (tmp_path / "2.m").open("a") as file:
        file.write("mpc.storage = [1];")
    folders = [tmp_path / "one", tmp_path / "two"]
    for agent, name, folder in zip("12", ("Zürich", "New England"), folders, strict=True):
        flags = ["--agent", name, "--address", f"h{agent}.test:7400", "--out", folder]
        assert invoke_json("init", tmp_path / f"{agent}.m", *flags)["agent"] == agent
    join_all(folders)
    run_from_folders(folders)
    own = invoke_json("collect", folders[1], "--out", tmp_path / "part")
    assert [bus["name"] for bus in own["buses"]] == ["東京"]
    pooled = invoke_json("collect", folders[0], tmp_path / "part")
    assert_named(pooled)
    assert pooled["notes"] == [f"Agent 2: {own['notes'][0]}"]


def test_names_are_read_from_every_kind_of_file(tmp_path):
    names = ("Zürich", "", "東京")
    fields = tables(load(tmp_path, TEXT))
    for given in (np.array(names, object)[:, None], np.array(names)):
        saved = mat_bytes({"mpc": fields | {"bus_name": given}})
        assert load(tmp_path, saved, "case.mat").names == {"bus": names}
    assert load(tmp_path, OCTAVE.replace("names", "bus_name")).names == {"bus": ("one",)}
    case = case_from_arrays(
        "x", fields | {"bus_name": ["Zürich", None, "東京"], "area_name": {2: "B"}}
    )
    assert (case.names, case.area_names) == ({"bus": names}, {2: "B"})


def test_a_table_is_a_call_away_from_pandas(named, monkeypatch):
    result = adjourn.solve(named)
    assert_named(result.details)
    with pytest.raises(InputError, match="buses, generators, branches, dclines"):
        result.to_pandas("bus")
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "pandas", None)
        with pytest.raises(ImportError, match="pip install pandas"):
            result.to_pandas("buses")
    pytest.importorskip("pandas")
    assert result.to_pandas("generators").set_index("name").p_mw.sum() == pytest.approx(150)


def test_a_scenario_may_be_in_a_windows_code_page(tmp_path):
    (file := tmp_path / "scenario.json").write_text(
        '{"edges": [["Zürich", "Genève"]], "satisfied": {}}', "cp1252"
    )
    assert "Zürich" in read_scenario(file).edges[0]
