import copy
import io
import pickle
import zipfile

import numpy as np
import pytest

import adjourn
from adjourn.errors import InputError
from adjourn.grid.reading.formats import extra, plain_json
from adjourn.grid.reading.formats.read import is_grid
from adjourn.grid.reading.load import load_case
from tests.conftest import ROOT
from tests.grid.reading.formats.reading import read


@pytest.fixture
def ppc():
    case = load_case(ROOT / "examples" / "three_areas.m")
    tables = {"bus": case.bus, "gen": case.gen[:, :10], "branch": case.branch[:, :13]}
    return {"version": "2", "baseMVA": case.base_mva, "gencost": case.gencost, **tables}


def test_a_pypower_case_is_solved_again_and_again_and_left_as_it_was(ppc):
    before = copy.deepcopy(ppc)
    run = adjourn.prepare(ppc)
    assert run.solve().objective == pytest.approx(3500, rel=1e-5)
    assert run.solve({"area 3 load": 0}).objective < 3400
    np.testing.assert_equal(ppc, before)


def test_a_pypower_case_is_checked_like_a_file(ppc):
    with pytest.raises(InputError, match="links go with agents"):
        adjourn.solve(ppc, links=[("1", "2")])
    with pytest.raises(InputError, match="grid: the bus table is missing"):
        adjourn.solve(ppc | {"bus": []})


def test_agents_may_be_called_like_tables():
    import cvxpy as cp

    agent = adjourn.Agent(cp.Problem(cp.Minimize(0)), [])
    assert not is_grid({"bus": agent, "gen": agent, "baseMVA": agent})


def zipped(member):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(member, "")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("case30.py", "raise SystemExit", "Python code, which Adjourn never runs.*PYPOWER"),
        ("net", pickle.dumps({}), "pickle.*from_pickle"),
        ("net.xlsx", zipped("sheet"), "Excel.*from_excel"),
        ("net.db", b"SQLite format 3\0", "SQLite.*from_sqlite"),
        ("eq.xml", '<?xml?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">', "CGMES.*from_cim"),
        ("model.zip", zipped("2021_NL_EQ_001.xml"), "CGMES.*from_cim"),
        ("europe.txt", "##C 2007.05.01\n", "UCTE.*from_ucte"),
        ("grid.PWB", b"\x01", "PowerWorld.*RAW"),
        ("grid.epc", "title", "PSLF.*RAW"),
        ("feeder.dss", "New Circuit.x", "OpenDSS.*balanced"),
        ("network.nc", b"\x89HDF", "PyPSA.*export_to_csv_folder"),
        ("egret.json", '{"elements": {}, "system": {}}', "Egret.*powerio"),
        ("other.json", "{}", "JSON, but neither"),
        ("cut.json", '{\n"bus": {"1', "line 2: this JSON is damaged or cut short"),
        ("deep.json", '{"bus":' + "[" * 9000, "nested too deeply"),
        ("wide.json", '{"bus":' + "[" * 10001, "more than the limit of 10,000"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_another_format_is_named_with_a_way_forward(tmp_path, monkeypatch, name, content, message):
    monkeypatch.setattr(plain_json, "MAX_CONTAINERS", 10_000)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path, content, name)


def test_a_pypsa_folder_is_named(tmp_path):
    (tmp_path / "buses.csv").touch()
    with pytest.raises(InputError, match="is a PyPSA folder"):
        load_case(tmp_path)


@pytest.mark.parametrize("text", ['{"_class": "pandapowerNet"}', "0, 100.0, 33\n"])
def test_the_missing_extra_is_named(tmp_path, monkeypatch, text):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install 'adjourn\[formats\]'"):
        read(tmp_path, text)
