"""Certified stopping without a barrier, from real daemons to `verify` and the report."""

import json

import pytest

from tests.commands import SMALL_GRID_COST, invoke, invoke_json
from tests.owners.sites import init, join_all, problem_file, run_from_folders


def test_daemons_leave_a_certificate_that_covers_the_solution_time(small_grid, tmp_path):
    out = tmp_path / "out"
    result = invoke_json("solve", small_grid, "--termination", "certified-async", "--out", out)
    assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)
    certificate = result["certificate"]
    assert certificate["times"].keys() == result["agents"].keys()
    assert {
        (each["solution_check"], each["solution_time"]) for each in result["agents"].values()
    } == {(certificate["round"], max(certificate["times"].values()))}
    assert invoke_json("verify", out)["valid"]
    assert invoke("report", out, "--out", tmp_path / "run.html").exit_code == 0
    assert "Each agent counts its own rounds" in (tmp_path / "run.html").read_text()

    stored = json.loads((out / "result.json").read_text())
    stored["agents"]["1"]["solution_time"] -= 1
    stored["certificate"]["times"]["2"] -= 1
    (out / "result.json").write_text(json.dumps(stored))
    faults = "\n".join(invoke_json("verify", out, exit_code=1)["faults"])
    assert "the signature of agent 2 is not valid" in faults
    assert "the latest time signed is" in faults


def test_one_owner_can_verify_the_stop_from_its_own_part(tmp_path):
    flags = ("--termination", "certified-async")
    folders = [
        init(tmp_path, agent, problem_file(tmp_path, agent, wish), *flags)
        for agent, wish in (("a", 1.0), ("b", 3.0))
    ]
    join_all(folders)
    run_from_folders(folders)
    own = invoke_json("collect", folders[0], "--out", tmp_path / "own")
    assert own["values"]["a"]["level"] == pytest.approx([2.0], abs=1e-3)
    assert invoke_json("verify", tmp_path / "own")["signatures"] == 2
