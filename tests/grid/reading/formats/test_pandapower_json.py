import json
import sys
from pathlib import Path

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.grid.reading.load import load_case
from tests.grid.reading.formats.reading import cost_of, count_refusals, damaged, has_note, read

MARKER = {"_module": "adjourn_marker", "_class": "Marker", "_object": "{}"}


@pytest.fixture
def was_imported(tmp_path, monkeypatch):
    """Whether a module of ours, which does nothing, has been imported."""
    (tmp_path / "adjourn_marker.py").write_text("class Marker: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda: "adjourn_marker" in sys.modules
    sys.modules.pop("adjourn_marker", None)


def with_cell(document, table, column, value):
    stored = document["_object"][table]
    parts = json.loads(stored["_object"])
    parts["data"][0][parts["columns"].index(column)] = value
    stored["_object"] = json.dumps(parts)


def test_a_file_reads_as_the_live_net_does(pp, net, tmp_path):
    from pandapower.control import ContinuousTapControl, SplineCharacteristic

    ContinuousTapControl(net, 5, 1.0)
    SplineCharacteristic(net, [0, 1, 2], [0, 1, 4])
    # As in SimBench's grids.
    net.ext_grid["max_q_mvar"] = np.array([np.nan], dtype=object)
    stored, live = read(tmp_path, pp.to_json(net)), load_case(net)
    for table in ("bus", "gen", "branch", "gencost", "dcline"):
        np.testing.assert_allclose(getattr(stored, table), getattr(live, table), rtol=1e-12)
    assert (stored.names, stored.notes) == (live.names, live.notes)
    assert has_note(stored, "controllers are not run")


def test_a_file_of_an_older_format_has_matpowers_cost(pp):
    file = Path(pp.__file__).parent / "networks" / "power_system_test_case_jsons" / "case9.json"
    assert cost_of(file) == pytest.approx(5216.03, abs=0.01)


def test_pandapowers_own_reader_would_import_a_module_named_in_a_cell(pp, was_imported):
    table = json.dumps({"columns": ["name"], "index": [0], "data": [[MARKER]]})
    stored = {"_module": "pandas", "_class": "DataFrame", "orient": "split", "_object": table}
    with pytest.raises(Exception, match="not allowed"):
        pp.from_json_string(json.dumps(stored))
    assert was_imported()


def test_no_module_that_a_file_names_is_imported(net_json, tmp_path, was_imported):
    document = json.loads(net_json)
    with_cell(document, "bus", "name", MARKER)
    with_cell(document, "bus", "zone", json.dumps(MARKER))
    document["_module"] = document["_object"]["line"]["_module"] = "adjourn_marker"
    document["_object"]["line"]["dtype"]["name"] = "adjourn_marker.Marker"
    document["_object"] |= {"name": MARKER, "hook": MARKER | {"_class": "function"}}
    for text in (
        json.dumps(document),
        json.dumps(document | {"_object": json.dumps(document["_object"])}),
    ):
        assert read(tmp_path, text).names["bus"][:2] == ("", "Station 3")
    assert not was_imported()


def test_a_table_is_never_fetched_from_a_path(net_json, tmp_path):
    document, elsewhere = json.loads(net_json), tmp_path / "table.json"
    elsewhere.write_text(document["_object"]["bus"]["_object"])
    document["_object"]["bus"]["_object"] = str(elsewhere)
    with pytest.raises(InputError, match="the table 'bus' is damaged"):
        read(tmp_path, json.dumps(document))


def test_a_table_that_lost_its_mark_is_not_taken_for_empty(net_json, tmp_path):
    document = json.loads(net_json)
    document["_object"]["load"]["_class"] = "DataFram"
    with pytest.raises(InputError, match="load is not a plain table"):
        read(tmp_path, json.dumps(document))


def test_a_newer_format_is_refused(net_json, tmp_path):
    document = json.loads(net_json)
    document["_object"] |= {"version": "9.0.0", "format_version": "9.0.0"}
    with pytest.raises(InputError, match=r"9\.0\.0 is newer"):
        read(tmp_path, json.dumps(document))


def test_damaged_files_are_read_or_refused(net_json, tmp_path):
    document = json.loads(net_json)
    kept = ("bus", "line", "ext_grid", "sn_mva", "f_hz", "version", "format_version")
    text = json.dumps(document | {"_object": {name: document["_object"][name] for name in kept}})
    assert count_refusals(tmp_path, (damaged(text, seed) for seed in range(25)), "grid.json") > 10
