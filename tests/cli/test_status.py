import threading
from types import SimpleNamespace

import pytest

from adjourn.daemon.status import AgentStatus, SeriesStatus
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


@pytest.mark.parametrize(("last", "exit_code"), [("converged", 0), ("deadline-missed", 1)])
def test_a_series_shows_its_tally_and_the_check_goes_by_its_last_interval(
    monkeypatch, last, exit_code
):
    tally = {"intervals": 6, "converged": 4, "missed_deadlines": 2}
    series = SeriesStatus(interval=7, stand_ins=["c"], last_status=last, **tally)
    state = {"status": "running", "round": 3, "solves": 3, "phase": "working", "satisfied": False}
    answer = AgentStatus(run_id="r", agent="a", neighbors=[], series=series, **state)
    watchlist = SimpleNamespace(whole_plan=True, look=lambda: {"a": answer})
    monkeypatch.setattr("adjourn.results.watchlist.find_agents", lambda *_, **__: watchlist)
    shown = invoke("status", "plan", "--check")
    assert shown.exit_code == exit_code
    assert shown.stdout.splitlines()[1].split()[:7] == ["a", "running", "7", "4/6", "2", "c", "3"]
    assert ("last interval: deadline-missed" in shown.stdout) == bool(exit_code)
    watchlist.whole_plan = False
    assert "4 of 6 intervals" in invoke("status", "plan/a").stdout
