import pytest

from adjourn.daemon.config import load_config
from adjourn.launching import runs
from adjourn.results.gathering import Gathering
from adjourn.results.series_result import read_any_result
from tests.commands import invoke, invoke_json
from tests.conftest import ROOT

CASE, TABLE = ROOT / "examples" / "three_areas.m", ROOT / "examples" / "noon.csv"


def test_a_series_gives_each_intervals_cost_and_names_its_stand_ins():
    flags = ("--series", TABLE, "--absent", "3:2-2", "--in-process")
    result = invoke_json("solve", CASE, *flags)
    assert result["status"] == "converged"
    intervals = result["intervals"]
    assert [each["label"] for each in intervals] == [f"2030-07-01 12:{m:02}" for m in (0, 5, 10)]
    assert [each["stand_ins"] for each in intervals] == [[], ["3"], []]
    # 60 MW reach area 3 at 10 $/MWh, and the rest of its load costs 40.
    expected = [10 * (90 + 60) + 40 * 50, 10 * (94 + 60) + 40 * 50, 10 * (97 + 60) + 40 * 53]
    assert [each["objective"] for each in intervals] == pytest.approx(expected, rel=1e-4)


def test_each_bundle_gets_only_its_own_columns(tmp_path):
    invoke_json("plan", CASE, "--series", TABLE, "--deputies", "--follow", "--out", tmp_path)
    assert load_config(tmp_path / "1").series.follow
    headers = [(tmp_path / a / "series.csv").read_text().splitlines()[0] for a in "123"]
    assert headers == ["time", "time,area 2 load", "time,area 3 load,gen 2 pmax"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--deadline", 3), "--deadline is for the intervals of a series"),
        (("--series", TABLE, "--deadline", 0), "deadline"),
        (("--series", TABLE, "--absent", "3:4-2"), "not ID:FIRST-LAST"),
        (("--series", TABLE, "--absent", "3:4-5"), "agent 3 cannot miss row 4 of 3 rows"),
        (("--series", TABLE, "--absent", "3:2-3", "--model", "soc"), "has no stand-ins"),
    ],
)
def test_what_cannot_work_is_refused_at_the_start(flags, words):
    result = invoke("solve", CASE, *flags)
    assert result.exit_code == 2
    assert words in result.stderr


def interrupt_after(monkeypatch, owner, name):
    original = getattr(owner, name)

    def interrupted(*arguments):
        original(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.parametrize(
    ("flags", "after", "kept"),
    [((), (runs, "launch"), 3), (("--in-process",), (Gathering, "_add_taken"), 1)],
)
def test_ctrl_c_keeps_the_intervals_that_have_ended(tmp_path, monkeypatch, flags, after, kept):
    interrupt_after(monkeypatch, *after)
    assert invoke("solve", CASE, "--series", TABLE, "--out", tmp_path, *flags).exit_code == 1
    result = read_any_result(tmp_path)
    assert (result.status, result.ended) == ("cancelled", False)
    costs = [each.objective for each in result.intervals]
    assert costs == pytest.approx([3500, 3660, 3690][:kept], rel=1e-4)
    assert len((tmp_path / "tie_flows.csv").read_text().splitlines()) == 1 + kept


def test_a_users_file_in_the_out_folder_is_found_before_any_daemon_starts(tmp_path, monkeypatch):
    monkeypatch.delattr("adjourn.launching.series.launched")
    (tmp_path / "intervals.csv").write_text("mine")
    result = invoke("solve", CASE, "--series", TABLE, "--out", tmp_path)
    assert (result.exit_code, (tmp_path / "intervals.csv").read_text()) == (2, "mine")
