"""Agents that stay say that the run is suspended, and go on when they can."""

import os
import signal
import urllib.request

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from adjourn.daemon.client import fetch_result
from adjourn.launching.ports import reserve_ports
from adjourn.v1.peer_pb2 import Abort, Frame
from tests.commands import invoke
from tests.daemon.caller import channel_to, credentials_of, hello, link_to
from tests.daemon.cluster import eventually
from tests.toys import Pull, line_job, pull_job, weighted_mean

IMPATIENT = {"neighbor_seconds": 1}


def await_loss_of(cluster, missing, *witnesses):
    for agent in witnesses:
        status = cluster.await_status(agent, lambda s: f"agent {missing} at" in s.reason)
        assert status.status == "neighbor-lost"


def health_of(cluster, agent):
    services = ("", "adjourn.v1.Peer", "adjourn.v1.Inspection")
    with channel_to(cluster, agent, credentials_of(cluster, "operator")) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        answers = [check(health_pb2.HealthCheckRequest(service=each)) for each in services]
    return [answer.status == answer.SERVING for answer in answers]


@pytest.mark.parametrize("mode", ["basic", "fault-tolerant", "certified", "async"])
def test_a_ring_heals_after_two_outages_that_overlap(make_cluster, mode):
    problems = {name: Pull(float(at * at)) for at, name in enumerate("abcde")}
    links = [("a", "b"), ("b", "c"), ("c", "d"), ("a", "d"), ("d", "e")]
    cluster = make_cluster(pull_job(problems, links), termination=mode, tolerance=1e-4)
    cluster.configure(timeouts=IMPATIENT)
    cluster.start(*"bcde", stay=True)
    cluster.start("a", stay=True, round_interval_seconds=0.5)
    cluster.await_status("a", lambda status: status.round >= 2)
    cluster.processes["a"].terminate()
    assert cluster.finish("a")["a"].status in ("cancelled", "neighbor-lost")
    await_loss_of(cluster, "a", *"bcde")

    # Frozen, so that its connections stay open as they do behind a cut cable.
    os.kill(cluster.processes["e"].pid, signal.SIGSTOP)
    cluster.start("a", stay=True)
    await_loss_of(cluster, "e", *"abcd")
    os.kill(cluster.processes["e"].pid, signal.SIGCONT)

    cluster.dismiss()
    if mode != "async":
        cluster.assert_undisturbed()
    for result in cluster.finish().values():
        assert result.vouched
        assert result.values["x"].data == [pytest.approx(weighted_mean(problems), abs=0.01)]


def test_every_sign_says_that_the_run_is_suspended_and_then_that_it_is_not(cluster, tmp_path):
    alive, result_path = tmp_path / "alive", cluster.config("a").result_path
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    cluster.configure(timeouts=IMPATIENT, log={"format": "json"})
    with reserve_ports(1) as (port,):
        cluster.configure("a", metrics={"listen": f"127.0.0.1:{port}"})

        def signs():
            metrics = direct.open(f"http://127.0.0.1:{port}/metrics").read()
            return (
                alive.read_text().strip(),
                invoke("status", cluster.folder / "a", "--check").exit_code,
                health_of(cluster, "a"),
                b'adjourn_suspended{agent="a"} 1.0' in metrics,
                result_path.exists(),
            )

        cluster.start("a", stay=True, alive_file=alive)
        cluster.start("b", stay=True)
        cluster.start("c", round_interval_seconds=600)
        cluster.await_status("a", lambda status: status.round == 3)
        cluster.processes["c"].kill()
        eventually(lambda: signs() == ("neighbor-lost", 1, [False, False, True], True, True))
        kept = fetch_result(cluster.target("a"))
        assert (kept.vouched, kept.iterate_round, kept.values["solve"].data) == (False, 2, [2])
        assert cluster.result("a").values == kept.values

        cluster.start("c", stay=True, round_interval_seconds=600)
        eventually(lambda: signs() == ("running", 0, [True, True, True], False, False))
    assert {"suspended", "resumed"} <= {event["event"] for event in cluster.events("a")}


def test_agents_that_do_not_stay_leave_and_can_return_one_by_one(make_cluster):
    cluster = make_cluster(line_job(3))
    cluster.configure("b", timeouts=IMPATIENT | {"startup_seconds": 1})
    cluster.configure("a", timeouts=IMPATIENT)
    cluster.start("b", stay=True)
    cluster.start("a")
    left = cluster.finish("a")["a"]
    assert left.status == "neighbor-lost"

    cluster.configure("a", timeouts={})
    cluster.start("a")
    await_loss_of(cluster, "c", "a")
    cluster.start("c")
    cluster.dismiss("b")
    cluster.assert_undisturbed()


def test_a_neighbors_word_counts_only_while_it_holds_up_the_run(make_cluster):
    cluster = make_cluster(line_job(2))
    cluster.start("b", stay=True)
    lie = Abort(reason="agent z\x1b[2J fell silent")
    as_a, greeting = credentials_of(cluster, "a"), hello(cluster, "a", "b")
    cluster.await_status("b", lambda status: status.round == 1)
    for frame in (Frame(notice=lie), Frame(abort=lie)):
        with link_to(cluster, "b", as_a, greeting, frame) as answers:
            assert next(answers).hello.sender == "b"
            status = cluster.await_status("b", lambda status: status.suspended)
            assert status.reason.endswith("agent z [2J fell silent")
        with link_to(cluster, "b", as_a, greeting, frame, Frame()) as answers:
            assert next(answers).hello.sender == "b"
            cluster.await_status("b", lambda status: not status.suspended)
    cluster.start("a")
    cluster.dismiss("b")
    cluster.assert_undisturbed()


def test_a_neighbor_that_keeps_changing_its_story_is_not_passed_on_at_its_pace(cluster):
    cluster.configure(log={"format": "json"})
    cluster.start("b", "c", stay=True)
    cluster.await_status("b", lambda status: status.links[1].connected)
    stories = [f for n in range(200) for f in (Frame(), Frame(notice=Abort(reason=f"lie {n}")))]
    greeting = hello(cluster, "a", "b")
    with link_to(cluster, "b", credentials_of(cluster, "a"), greeting, *stories):
        cluster.await_status("c", lambda status: status.reason == "lie 199")
    assert sum(event["event"] == "suspended" for event in cluster.events("c")) < 8
