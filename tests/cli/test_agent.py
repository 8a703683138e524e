import json
import subprocess

import pytest

from adjourn.jobs.from_grid import grid_job
from adjourn.problems import storage
from tests.commands import ADJOURN, invoke, invoke_json
from tests.daemon.cluster import PATIENCE_SECONDS


def test_the_command_is_cancelled_and_resumed_with_its_state_apart(
    make_cluster, small_grid, tmp_path
):
    cluster = make_cluster(grid_job(small_grid))
    bundle, state = cluster.folder / "1", tmp_path / "state"
    before = set(bundle.iterdir())
    command = [*ADJOURN, "agent", bundle / "agent.toml", "--state", state, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as agent:
        try:
            cluster.await_status("1", lambda status: status.round == 1)
        finally:
            agent.terminate()
        said = json.loads(agent.communicate(timeout=PATIENCE_SECONDS)[0])
    assert (agent.returncode, said["status"]) == (1, "cancelled")
    assert invoke_json("status", bundle, "--state", state)["status"] == "cancelled"

    cluster.start("2", "3")
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    stop_round = cluster.finish("2")["2"].stop_round
    assert (done.returncode, json.loads(done.stdout)["stop_round"]) == (0, stop_round)
    assert f"converged: stop round {stop_round}" in done.stderr
    assert set(bundle.iterdir()) == before


def test_a_finished_journal_is_not_the_answer_to_changed_data(make_cluster, small_grid):
    cluster = make_cluster(grid_job(small_grid))
    cluster.start()
    cluster.finish()
    small_grid.write_text(small_grid.read_text().replace("4 2 110", "4 2 100"))
    storage.save(grid_job(small_grid).problems["3"], cluster.folder / "3" / "problem.npz")
    cluster.start("3")
    assert cluster.exit_code("3") == 2
    assert "another run: its problem's digest" in cluster.log("3")
    result = cluster.config("3").result_path
    assert not result.exists()
    assert json.loads(result.with_name("result.previous.json").read_text())["vouched"]
    assert "name one agent" in invoke("agent", cluster.folder).stderr
    assert "of agent 1 alone" in invoke("report", cluster.folder / "1").stderr


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(["absent.toml"], "absent.toml"), (["x", "--round-interval", "nan"], "--round-interval")],
)
def test_bad_input_is_named(arguments, named):
    result = invoke("agent", *arguments)
    assert result.exit_code == 2
    assert named in result.stderr
