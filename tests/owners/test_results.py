"""`collect`, `status`, `report` and `verify` for one owner, and for owners who pool."""

import json
import shutil

import pytest

from adjourn.jobs.from_models import job_from_file
from tests.commands import SMALL_GRID, SMALL_GRID_COST, invoke, invoke_json
from tests.conftest import ROOT
from tests.owners.sites import init, join_all, problem_file, refusal, run_from_folders

WISHES = {"a": 1.0, "b": 2.0, "c": 6.0}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """They maximize minus the squared distance from their wishes, and meet at the mean of 3."""
    root = tmp_path_factory.mktemp("owners")
    files = {a: problem_file(root, a, wish, args="sign = -1") for a, wish in WISHES.items()}
    folders = [init(root, a, file, "--termination", "certified") for a, file in files.items()]
    join_all(folders)
    run_from_folders(folders)
    return folders


def test_an_owner_has_its_own_part_and_is_told_so(finished):
    part = invoke_json("collect", finished[0])
    assert (part["status"], part["others"]) == ("converged", ["b", "c"])
    assert part["objective"] == pytest.approx(-4, rel=1e-4)
    assert part["values"] == {"a": {"level": [pytest.approx(3, rel=1e-4)]}}
    assert "own objective" in invoke("collect", finished[0]).stdout
    assert invoke_json("verify", finished[0])["signatures"] == 3


def test_folders_and_handed_over_results_pool_alike(finished, tmp_path):
    whole = invoke_json("collect", *finished)
    assert whole["objective"] == pytest.approx(-14, rel=1e-4)
    assert (whole["others"], whole["estimated_gap"] < 1e-4) == ([], True)
    for folder in finished:
        invoke_json("collect", folder, "--out", tmp_path / folder.name)
    handed = [tmp_path / "c" / "result.json", finished[1], tmp_path / "a"]
    assert invoke_json("collect", *handed) == whole


def test_some_parts_never_pass_for_the_whole(finished):
    pooled = invoke_json("collect", *finished[:2], exit_code=1)
    assert (pooled["status"], pooled["objective"], list(pooled["missing"])) == (
        "waiting",
        None,
        ["c"],
    )
    assert "are both of agent a" in refusal("collect", *finished, finished[0])


def test_parts_of_different_runs_are_not_pooled(finished, tmp_path):
    later = shutil.copytree(finished[2], tmp_path / "c")
    invoke_json("join", later, "--run", "later")
    assert "different cards or --run" in refusal("collect", *finished[:2], later)


def test_a_part_from_before_the_run_was_started_over_is_not_pooled(finished, tmp_path):
    again = [shutil.copytree(folder, tmp_path / folder.name) for folder in finished]
    (again[0] / "wish.txt").write_text("3.0")
    for folder in again:
        (folder / "journal.db").unlink()
    run_from_folders(again)
    whole = invoke_json("collect", *again)
    assert whole["objective"] == pytest.approx(-26 / 3, rel=1e-4)

    # Small problems often take the same number of rounds, which then tells nothing.
    old = json.loads((finished[0] / "result.json").read_text())
    stale = shutil.copytree(finished[0], tmp_path / "stale")
    same_round = {"solution_round": whole["solution_round"]}
    (stale / "result.json").write_text(json.dumps(old | same_round))
    mixed = invoke_json("collect", stale, *again[1:], exit_code=1)
    assert mixed["status"] == "unconfirmed"
    assert "do not belong together" in mixed["reason"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("wish.txt", "1.0", "1.5"), ("model.py", "- wish", "+ wish"), ("agent.toml", "-1", "-2")],
)
def test_a_result_beside_changed_data_is_none(finished, tmp_path, name, old, new):
    folder = shutil.copytree(finished[0], tmp_path / "a")
    (folder / "notes.txt").write_text("no input")
    assert invoke_json("collect", folder)["status"] == "converged"
    text = (folder / name).read_text()
    (folder / name).write_text(
        text.replace(f"= {old}", f"= {new}") if ".toml" in name else text.replace(old, new)
    )
    result = invoke_json("collect", folder, exit_code=1)
    assert (result["status"], result["objective"]) == ("waiting", None)
    assert f"{folder / name} has changed" in result["missing"]["a"]
    assert f"{name} has changed" in refusal("report", folder)


@pytest.mark.full_size
@pytest.mark.parametrize("model", ["dc", "dc-pglib", "soc", "ac"])
def test_areas_from_split_reach_what_one_planner_does(tmp_path, model):
    if model == "ac":
        pytest.importorskip("casadi")
    (case := tmp_path / "case.m").write_text(SMALL_GRID)
    invoke_json("split", case, "--out", tmp_path / "areas")
    folders = [init(tmp_path, a, tmp_path / "areas" / f"{a}.m", "--model", model) for a in "123"]
    join_all(folders)
    run_from_folders(folders)
    whole = invoke_json("collect", *folders)
    planned = invoke_json("solve", case, "--model", model, "--in-process")
    assert whole["objective"] == pytest.approx(planned["objective"], rel=1e-4)
    assert (whole["links"], whole["status_only_links"]) == (planned["links"], [])
    if model == "dc":
        assert whole["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)
        part = invoke_json("collect", folders[2])
        assert (part["objective"], len(part["buses"])) == (pytest.approx(2000, rel=1e-4), 1)
        invoke_json("report", folders[2])
        assert "Own cost" in (folders[2] / "report.html").read_text()


def test_a_problem_file_from_split_reaches_the_central_objective(tmp_path):
    example = ROOT / "examples" / "regression.toml"
    files = invoke_json("split", example, "--out", tmp_path / "split")["agents"]
    assert "seed = 2" not in (tmp_path / "split" / "north" / "problem.toml").read_text()
    folders = [init(tmp_path, agent, each["file"]) for agent, each in files.items()]
    assert "no card for agent west" in refusal("join", *folders[:3])
    join_all(folders)
    run_from_folders(folders)
    central = job_from_file(example).central_objective()
    assert invoke_json("collect", *folders)["objective"] == pytest.approx(central, rel=1e-4)
