import os
import signal
import time
import urllib.request

import pytest

from adjourn.daemon.client import fetch_result
from adjourn.launching.ports import reserve_ports
from adjourn.status import Status
from adjourn.termination.faults import Fault
from tests.daemon.cluster import essence, eventually
from tests.toys import Pull, line_job, pull_job, weighted_mean

IMPATIENT = {"neighbor_seconds": 3}


class Gated(Pull):
    """Its solves do not return until a file exists."""

    def __init__(self, wish, gate):
        super().__init__(wish)
        self.gate = gate

    def solve(self, *task):
        eventually(self.gate.exists)
        return super().solve(*task)


@pytest.mark.parametrize(
    "choices",
    [{}, {"insecure": True, "pause": True}, {"termination": "certified", "tolerate": 1}],
    ids=["default", "insecure-paused", "certified-with-a-status-only-link"],
)
def test_daemons_give_the_answer_of_the_same_nodes_in_memory(make_cluster, choices):
    cluster = make_cluster(**choices)
    cluster.start()
    cluster.assert_undisturbed()


def test_async_daemons_agree_though_one_is_slow(make_cluster):
    cluster = make_cluster(termination="async", tolerance=1e-3)
    cluster.start("a", "b")
    cluster.start("c", round_interval_seconds=0.005)
    for result in cluster.finish().values():
        assert result.status == "converged"
        mean = weighted_mean(cluster.job.problems)
        assert result.values["x"].data == [pytest.approx(mean, abs=0.01)]


def test_agents_start_in_any_order_and_say_whom_they_wait_for(cluster):
    cluster.start("b")
    status = cluster.await_status("b", lambda s: all(link.trouble for link in s.links))
    assert (status.status, status.round, status.waiting_for) == ("waiting", 1, ["a", "c"])
    assert all("nothing listens" in link.trouble for link in status.links)
    cluster.start("c")
    cluster.await_status("b", lambda status: status.waiting_for == ["a"])
    cluster.start("a")
    cluster.assert_undisturbed()


def test_a_failed_solve_ends_every_agent_with_its_reason(make_cluster):
    failing = Pull(0.0, fails=(1, Status.INFEASIBLE))
    cluster = make_cluster(pull_job({"a": failing, "b": Pull(1.0), "c": Pull(2.0)}))
    cluster.start("a")
    # It has ended before the others exist, and must wait to tell them.
    cluster.await_status("a", lambda status: status.ended)
    cluster.start("b", "c")
    endings = {(result.status, result.reason) for result in cluster.finish().values()}
    assert endings == {("infeasible", "agent a: as scripted")}


def test_a_finished_journal_gives_the_old_result_and_stay_serves_it(cluster):
    cluster.start()
    before = cluster.finish()["b"]
    cluster.config("b").result_path.unlink()
    cluster.start("b", stay=True)
    assert cluster.await_status("b").status == "converged"
    assert fetch_result(cluster.target("b")) == before
    cluster.processes["b"].terminate()
    assert cluster.finish("b")["b"] == before


def test_sigterm_cancels_one_agent_and_its_neighbors_wait_for_its_return(cluster):
    cluster.start("a", "c")
    cluster.start("b", round_interval_seconds=0.2)
    cluster.await_status("b", lambda status: status.round >= 3)
    cluster.processes["b"].terminate()
    result = cluster.finish("b")["b"]
    assert (result.status, result.reason) == ("cancelled", "agent b received SIGTERM")
    assert cluster.await_status("a", lambda s: not s.links[0].connected).status == "running"
    cluster.start("b")
    cluster.assert_undisturbed()


def test_a_silent_agent_is_named_everywhere_and_the_run_can_go_on(make_cluster):
    cluster = make_cluster(line_job(4))
    cluster.configure(timeouts=IMPATIENT)
    cluster.start(round_interval_seconds=0.2)
    cluster.await_status("d", lambda status: status.round >= 5)
    # Frozen, so that its connections stay open as they do behind a cut cable.
    os.kill(cluster.processes["a"].pid, signal.SIGSTOP)
    for result in cluster.finish("b", "c", "d").values():
        assert result.status == "neighbor-lost"
        assert result.reason.startswith(f"agent a at {cluster.addresses['a']} was silent for 3 s")
        assert not result.vouched
        assert result.values["solve"].data == [result.iterate_round]
    cluster.processes["a"].kill()
    cluster.exit_code("a")
    cluster.start()
    cluster.assert_undisturbed()


def test_a_long_solve_is_not_silence_and_blocks_no_call(make_cluster, tmp_path):
    cluster = make_cluster(pull_job({"a": Gated(0.0, tmp_path / "gate"), "b": Pull(1.0)}))
    cluster.configure(timeouts=IMPATIENT)
    cluster.start()
    cluster.await_status("a", lambda status: status.links[0].connected)
    time.sleep(IMPATIENT["neighbor_seconds"] + 1)
    assert cluster.await_status("b").waiting_for == ["a"]
    (tmp_path / "gate").touch()
    cluster.assert_undisturbed()


def test_a_live_neighbor_that_never_advances_is_given_up(make_cluster, tmp_path):
    cluster = make_cluster(pull_job({"a": Gated(0.0, tmp_path / "never"), "b": Pull(1.0)}))
    cluster.configure(timeouts={"neighbor_seconds": 4, "stall_seconds": 1})
    cluster.start()
    result = cluster.finish("b")["b"]
    assert result.status == "neighbor-lost"
    assert "agent a is alive but has kept agent b waiting in round 1" in result.reason
    cluster.processes["a"].terminate()
    assert cluster.finish("a")["a"].status in ("cancelled", "neighbor-lost")


def test_a_liar_is_named_in_json_log_status_and_result(make_cluster):
    cluster = make_cluster(faults={"a": (Fault("future-stamps", ((2, 3),)),)})
    cluster.configure(log={"format": "json"})
    cluster.start("a", "c")
    cluster.start("b", stay=True)
    status = cluster.await_status("b", lambda status: status.ended)
    cluster.processes["b"].terminate()
    result = cluster.finish()["b"]
    assert [suspect.agent for suspect in result.suspects] == ["a"]
    assert status.suspects == result.suspects
    events = {event["event"]: event for event in cluster.events("b")}
    assert events["suspect"]["suspect"] == "a"
    assert events["ended"]["stop_round"] == result.stop_round
    assert essence(result) == essence(cluster.undisturbed()["b"])


def test_metrics_and_the_alive_file_last_as_long_as_the_agent(cluster, tmp_path):
    alive = tmp_path / "alive"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with reserve_ports(1) as (port,):
        cluster.configure("b", metrics={"listen": f"127.0.0.1:{port}"})
        cluster.start("b", alive_file=alive)
        eventually(alive.exists)
        first = alive.stat().st_mtime_ns
        eventually(lambda: alive.stat().st_mtime_ns > first)
        line = b'adjourn_link_awaited{agent="b",neighbor="a"} 1.0'
        eventually(lambda: line in direct.open(f"http://127.0.0.1:{port}/metrics").read())
        cluster.processes["b"].terminate()
        cluster.finish("b")
    assert not alive.exists()
