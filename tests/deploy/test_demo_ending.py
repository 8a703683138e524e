from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from deploy import demo_ending
from tests.daemon.cluster import PATIENCE_SECONDS


@pytest.fixture(autouse=True)
def _hurry(monkeypatch):
    monkeypatch.setattr(demo_ending, "_LOOK_SECONDS", 0.1)
    monkeypatch.setattr(demo_ending, "_QUIET_SECONDS", 0.1)


def test_a_finished_run_is_shown_only_once_its_last_agent_is_back(cluster, capsys):
    cluster.start()
    stop_round = cluster.finish()["a"].stop_round
    cluster.start("a", "b", stay=True)
    with ThreadPoolExecutor() as pool:
        ending = pool.submit(demo_ending.main, str(cluster.folder), "a")
        cluster.await_status("a")
        early = wait([ending], timeout=2).done
        cluster.start("c", stay=True)
        ending.result(PATIENCE_SECONDS)
    shown = capsys.readouterr().out
    assert not early
    assert f"{stop_round}, all agents" in shown
    assert ("The agents agree" in shown, "Ctrl-C" in shown.splitlines()[-1]) == (True, True)


def test_a_run_that_ended_otherwise_is_called_that(make_cluster, capsys):
    cluster = make_cluster(max_rounds=2)
    cluster.start(stay=True)
    demo_ending.main(str(cluster.folder), "a")
    shown = capsys.readouterr().out
    assert ("WITHOUT an answer" in shown, "round-limit" in shown) == (True, True)
