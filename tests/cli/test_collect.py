"""`plan`, agents started one by one, `collect` and `verify`."""

import json
import shutil
import subprocess

import pytest

from adjourn.launching.ports import reserve_ports
from tests.commands import ADJOURN, SMALL_GRID, SMALL_GRID_COST, invoke, invoke_json


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A certified plan whose agents have finished and are still serving."""
    folder = tmp_path_factory.mktemp("collect")
    (folder / "small.m").write_text(SMALL_GRID)
    plan = folder / "plan"
    with reserve_ports(3) as ports:
        hosts = folder / "hosts.csv"
        hosts.write_text("".join(f"{n},127.0.0.1:{port}\n" for n, port in enumerate(ports, 1)))
        flags = ["--out", plan, "--hosts", hosts, "--termination", "certified"]
        invoke_json("plan", folder / "small.m", *flags)
        agents = [
            subprocess.Popen([*ADJOURN, "agent", plan / agent / "agent.toml", "--stay"])
            for agent in "321"
        ]
        try:
            assert invoke_json("collect", plan, "--wait", 120)["status"] == "converged"
            yield plan
        finally:
            for agent in agents:
                agent.terminate()
            for agent in agents:
                agent.wait(30)


def test_collect_gives_one_result_from_folders_and_over_grpc(finished, tmp_path):
    from_folders = invoke_json("collect", finished)
    assert from_folders["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)
    shutil.copy(finished / "plan.json", tmp_path)
    shutil.copytree(finished / "operator", tmp_path / "operator")
    assert invoke_json("collect", tmp_path) == from_folders


def test_collect_names_the_agents_that_are_missing(finished, tmp_path):
    plan = shutil.copytree(finished, tmp_path / "plan")
    (plan / "2" / "result.json").unlink()
    manifest = json.loads((plan / "plan.json").read_text())
    with reserve_ports(1) as (silent,):
        manifest["addresses"]["2"] = f"127.0.0.1:{silent}"
        (plan / "plan.json").write_text(json.dumps(manifest))
        result = invoke_json("collect", plan, exit_code=1)
    assert (result["status"], list(result["missing"])) == ("waiting", ["2"])
    assert result["objective"] is None


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda text: text[:40], "not valid JSON"),
        (lambda text: text.replace('"format":1', '"format":2'), "newer release"),
        (lambda text: text.replace('"run_id":"', '"run_id":"x'), "of run x"),
    ],
)
def test_collect_refuses_a_damaged_or_foreign_result(finished, tmp_path, change, named):
    plan = shutil.copytree(finished, tmp_path / "plan")
    path = plan / "1" / "result.json"
    path.write_text(change(path.read_text()))
    refused = invoke("collect", plan)
    assert refused.exit_code == 2
    assert named in refused.stderr


def move_the_round(result):
    result["solution_round"] += 1


def move_the_certificate_too(result):
    for part in (result, *result["agents"].values()):
        part["solution_round"] += 1
    result["certificate"]["round"] += 1


def drop_a_signature(result):
    del result["certificate"]["signatures"]["2"]


def drop_an_agent_altogether(result):
    drop_a_signature(result)
    del result["public_keys"]["2"], result["agents"]["2"]


def drop_the_certificate(result):
    result["certificate"] = None


@pytest.mark.parametrize(
    "forge",
    [
        move_the_round,
        move_the_certificate_too,
        drop_a_signature,
        drop_an_agent_altogether,
        drop_the_certificate,
    ],
)
def test_verify_accepts_the_certificate_and_no_forgery(finished, tmp_path, forge):
    invoke_json("collect", finished, "--out", tmp_path)
    assert invoke_json("verify", tmp_path)["valid"]
    assert invoke_json("verify", finished)["signatures"] == 3
    path = tmp_path / "result.json"
    result = json.loads(path.read_text())
    forge(result)
    path.write_text(json.dumps(result))
    finding = invoke_json("verify", path, "--plan", finished, exit_code=1)
    assert not finding["valid"]
    assert finding["faults"]
