import threading

import pytest

from tests.commands import invoke, invoke_json


def test_a_plan_is_a_table_that_marks_the_unreachable_and_says_who_waits_for_whom(cluster):
    assert invoke("status", cluster.folder).exit_code == 1
    cluster.start("a", "b")
    cluster.await_status("b", lambda status: status.waiting_for == ["c"])
    rows = [line.split() for line in invoke("status", cluster.folder).stdout.splitlines()]
    assert rows[2] == ["b", "waiting", "1", "working", "1/2", "c"]
    assert rows[3] == ["c", "unreachable"]
    agents = invoke_json("status", cluster.folder)["agents"]
    assert "nothing listens there" in agents["c"]["reason"]


def test_one_agent_by_its_folder_or_its_address(cluster):
    cluster.start("b")
    cluster.await_status("b", lambda status: status.round == 1)
    address = cluster.addresses["b"]
    for place in (
        [cluster.folder / "b"],
        [address, "--plan", cluster.folder],
        [address, "--plan", cluster.folder / "operator"],
    ):
        status = invoke_json("status", *place)
        assert (status["agent"], status["neighbors"], status["round"]) == ("b", ["a", "c"], 1)
    lines = [line.split() for line in invoke("status", cluster.folder / "b").stdout.splitlines()]
    assert ["waiting", "for", "a,", "c"] in lines
    assert ["a", cluster.addresses["a"], "down"] in [line[:3] for line in lines]
    refused = invoke("status", address, "--insecure")
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "may require TLS" in refused.stderr


def test_watch_ends_with_the_run_whose_agents_have_exited(cluster):
    cluster.start("a", "b")
    cluster.await_status("b")
    late = threading.Timer(0.5, cluster.start, ["c"])
    late.start()
    last_look = invoke_json("status", cluster.folder, "--watch")
    late.join()
    assert {each["status"] for each in last_look["agents"].values()} == {"converged"}
    result = cluster.finish()["a"]
    (cluster.folder / "a" / "key.pem").unlink()
    status = invoke_json("status", cluster.folder / "a")
    assert (status["round"], status["solution_round"]) == (result.stop_round, result.solution_round)


@pytest.mark.parametrize(
    ("place", "named"),
    [("127.0.0.1:1", "needs --plan"), ("nowhere", "not HOST:PORT"), (".", "has neither")],
)
def test_a_place_that_cannot_be_asked_is_bad_input(place, named):
    result = invoke("status", place)
    assert result.exit_code == 2
    assert named in result.stderr
