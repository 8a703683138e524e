import csv
import json
import os
import pty
import select
import signal
import subprocess
import time

import psutil
import pytest

from tests.commands import ADJOURN, SMALL_GRID_COST, invoke, invoke_json


def without_clocks(result):
    for part in (result, *result["agents"].values()):
        del part["seconds_per_round"]
    del result["run_id"]
    return result


def test_daemons_and_memory_give_the_same_result(small_grid):
    real = invoke_json("solve", small_grid, "--compare")
    assert real["status"] == "converged"
    assert real["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)
    assert real["central_objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-7)
    assert real["gap"] < 1e-4
    assert [bus["lmp"] for bus in real["buses"]] == pytest.approx([10, 10, 10, 40], abs=0.5)
    assert {a["stop_round"] for a in real["agents"].values()} == {real["solution_round"] + 6}
    assert real["seconds_per_round"] > 0
    in_memory = invoke_json("solve", small_grid, "--compare", "--in-process")
    assert without_clocks(in_memory) == without_clocks(real)


@pytest.mark.parametrize("mode", ["certified", "async"])
def test_daemons_converge_under_the_other_modes(small_grid, mode):
    result = invoke_json("solve", small_grid, "--termination", mode)
    assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)
    assert result["max_mismatch_mw"] <= 0.1


def test_out_writes_json_and_tables_and_replaces_only_its_own(small_grid, tmp_path):
    out = tmp_path / "out"
    for _ in range(2):
        printed = invoke_json("solve", small_grid, "--in-process", "--out", out)
    stored = json.loads((out / "result.json").read_text())
    assert (stored["format"], stored["buses"]) == (1, printed["buses"])
    with (out / "generators.csv").open() as file:
        dispatch = [float(row["p_mw"]) for row in csv.DictReader(file)]
    assert dispatch == pytest.approx([150, 50], abs=0.3)
    assert {path.name for path in out.iterdir()} >= {"buses.csv", "branches.csv"}

    (tmp_path / "buses.csv").write_text("mine")
    refused = invoke("solve", small_grid, "--in-process", "--out", tmp_path)
    assert (refused.exit_code, (tmp_path / "buses.csv").read_text()) == (2, "mine")
    assert "would be overwritten" in refused.stderr


def test_an_infeasible_area_ends_every_daemon_with_the_reason(small_grid):
    small_grid.write_text(small_grid.read_text().replace("4 2 110", "4 2 900"))
    result = invoke_json("solve", small_grid, "--compare", exit_code=1)
    assert {agent["status"] for agent in result["agents"].values()} == {"infeasible"}
    assert (result["status"], result["objective"]) == ("infeasible", None)
    assert result["reason"].startswith("agent 3: ")
    assert result["central_failure"].startswith("infeasible")


def test_a_grid_that_is_infeasible_only_as_a_whole_names_the_ties(small_grid):
    small_grid.write_text(small_grid.read_text().replace("1 100 1 300 0", "1 100 1 20 0"))
    result = invoke_json("solve", small_grid, "--in-process", "--max-rounds", 400, exit_code=1)
    assert result["status"] in ("infeasible", "round-limit")
    assert "branch" in result["reason"]
    assert "200 MW of load and only 120 MW of capacity" in result["notes"][0]


def test_liars_whose_turn_never_came_are_not_passed_off_as_withstood(small_grid):
    assert "no lie was told" in invoke("solve", small_grid, "--in-process", "--faulty", 2).stderr


def test_ctrl_c_during_the_imports_ends_as_cancelled(small_grid):
    interrupt_at_import = f"""
import os, signal, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "typer":
            os.kill(os.getpid(), signal.SIGINT)
sys.meta_path.insert(0, Interrupt())
sys.argv = ["adjourn", "solve", {str(small_grid)!r}, "--json"]
from adjourn_cli.__main__ import run
run()
"""
    done = subprocess.run([ADJOURN[0], "-c", interrupt_at_import], capture_output=True, timeout=60)
    assert (done.returncode, json.loads(done.stdout)) == (1, {"status": "cancelled"})


def test_the_summary_of_a_run_cut_short_vouches_for_nothing(small_grid):
    result = invoke("solve", small_grid, "--in-process", "--max-rounds", 2)
    assert result.exit_code == 1
    assert "round-limit" in result.stdout
    assert "not confirmed" in result.stdout
    assert "converged" not in result.stdout


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--faulty", "9"], "no agent '9'"),
        (["--tolerance", "0"], "tolerance"),
        (["--tolerance", "nan"], "tolerance"),
        (["--tolerate", "5"], "5"),
        (["--termination", "async", "--pause"], "pausing"),
        (["--termination", "eventual"], "eventual"),
        (["--partition", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_options_are_named(small_grid, flags, named):
    result = invoke("solve", small_grid, "--json", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert named in result.stderr


def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing_behind(small_grid, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    # No run meets this tolerance, so it goes on until it is interrupted.
    endless = ["--tolerance", "1e-300", "--method", "textbook", "--max-rounds", "1000000"]
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*ADJOURN, "solve", small_grid, "--json", *endless],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TMPDIR": str(scratch)},
    )
    try:
        shown, deadline = b"", time.monotonic() + 120
        while b"worst mismatch" not in shown and time.monotonic() < deadline:
            if select.select([screen], [], [], 1)[0]:
                shown += os.read(screen, 4096)
        assert b"/3 satisfied" in shown
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(family) > 3
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=60)
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)
    assert (process.returncode, json.loads(output)) == (1, {"status": "cancelled"})
    assert not [each for each in family if each.is_running()]
    assert not list(scratch.iterdir())


def test_a_contradiction_is_told_plainly_and_fails_the_command(small_grid, tmp_path, monkeypatch):
    monkeypatch.setattr("adjourn.jobs.from_grid.solve_central", lambda *_: (3000.0, None))
    shown = invoke("solve", small_grid, "--in-process", "--compare", "--out", tmp_path / "out")
    assert shown.exit_code == 1
    assert "estimated gap" in shown.stdout
    stored = json.loads((tmp_path / "out" / "result.json").read_text())
    assert stored["status"] == "converged"
    assert "but a central solve finds 3,000.00 $/h" in stored["contradiction"]
    assert stored["contradiction"] in shown.stdout
    invoke("report", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert f'"remark bad">Contradicted: {stored["contradiction"]}' in page
    assert "Estimated gap" in page


@pytest.mark.parametrize("choice", [("--model", "ac"), ("--criterion", "angles")])
def test_a_run_that_claims_no_global_optimum_is_only_warned_of(small_grid, monkeypatch, choice):
    if "ac" in choice:
        pytest.importorskip("casadi")
    monkeypatch.setattr("adjourn.jobs.from_grid.solve_central", lambda *_: (3000.0, None))
    flags = "--in-process", "--max-rounds", 1000, "--compare", "--json"
    shown = invoke("solve", small_grid, *flags, *choice)
    assert shown.exit_code == 0
    assert json.loads(shown.stdout)["contradiction"] in shown.stderr
    assert "warning: the agents converged" in shown.stderr


@pytest.mark.parametrize(
    "flags",
    [
        ("--areas", 1),
        ("--areas", 1, "--termination", "async"),
        ("--method", "textbook"),
        ("--pause",),
        ("--tolerate", 1, "--termination", "certified"),
    ],
    ids=str,
)
def test_each_way_of_running_finds_the_cost(small_grid, flags):
    result = invoke_json("solve", small_grid, "--in-process", "--max-rounds", 2000, *flags)
    assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)
