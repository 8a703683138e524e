"""Plans and journals that do not fit together: named at once, everywhere, and nothing is lost."""

import shutil

import pytest

from tests.daemon.caller import hello, refusal
from tests.toys import line_job

PATIENT = {"neighbor_seconds": 600}
"""Far beyond any test's patience, so that no ending here comes from a timeout."""


@pytest.fixture
def cluster(make_cluster):
    cluster = make_cluster(line_job(4))
    cluster.configure(timeouts=PATIENT)
    return cluster


def assert_all_refused(cluster, cause):
    for result in cluster.finish().values():
        assert (result.status, result.suspects) == ("refused", [])
        assert cause in result.reason


@pytest.mark.parametrize(
    ("faulty", "change", "named"),
    [("a", {"run_id": "typo"}, "the run id"), ("c", {"admm": {"tolerance": 0.5}}, "tolerance")],
)
def test_a_mismatch_ends_every_agent_and_the_run_goes_on_once_it_is_corrected(
    cluster, faulty, change, named
):
    source = cluster.config(faulty).source
    right = source.read_text()
    cluster.configure(faulty, **change)
    cluster.start()
    assert_all_refused(cluster, f"mismatched plan: {named}")
    source.write_text(right)
    cluster.start()
    cluster.assert_undisturbed()


def test_agents_that_stay_go_on_when_only_the_faulty_one_is_started_again(cluster):
    """Its other link is good, and would have carried a round of the wrong problem."""
    right = cluster.config("b").neighbors
    wrong = [right[0].model_copy(update={"shares": ()}), right[1]]
    cluster.configure("b", neighbors=wrong)
    cluster.start(stay=True)
    for agent in cluster.agents:
        status = cluster.await_status(agent, lambda status: status.ended)
        assert status.status == "refused"
        assert "only a shares 'x'" in status.reason
    cluster.processes["b"].terminate()
    cluster.finish("b")
    cluster.configure("b", neighbors=right)
    cluster.start("b")
    cluster.dismiss(*"acd")
    cluster.assert_undisturbed()


@pytest.mark.parametrize("older_copy", [False, True])
def test_a_lost_journal_ends_every_agent_and_the_run_goes_on_once_it_is_back(
    cluster, tmp_path, older_copy
):
    journal = cluster.config("b").journal_path
    cluster.start(*"acd")
    for last_round, copy in enumerate(("older", "newest"), start=1):
        cluster.start("b", round_interval_seconds=600)
        cluster.await_status("a", lambda status, last=last_round: status.round == last + 1)
        cluster.processes["b"].terminate()
        cluster.finish("b")
        shutil.copy(journal, tmp_path / copy)
    journal.unlink()
    if older_copy:
        shutil.copy(tmp_path / "older", journal)
    cluster.start("b")
    assert_all_refused(cluster, "lost journal: agent b")
    shutil.copy(tmp_path / "newest", journal)
    cluster.start()
    cluster.assert_undisturbed()


def test_a_diameter_that_is_too_small_ends_every_agent(cluster):
    cluster.configure(diameter=2)
    cluster.start()
    assert_all_refused(cluster, "diameter = 2 is too small")


@pytest.mark.parametrize(("first", "second"), ["ab", "ba"])
def test_a_neighbor_that_is_still_on_the_plan_before_is_waited_for(make_cluster, first, second):
    cluster = make_cluster(line_job(2))
    cluster.start(stay=True)
    old = cluster.await_status(second, lambda status: status.status == "converged")
    cluster.dismiss(first)
    cluster.configure(run_id="next", state="next", timeouts={"neighbor_seconds": 2})
    cluster.start(first)
    status = cluster.await_status(first, lambda status: "the run id" in status.links[0].trouble)
    assert status.status == "waiting"
    assert cluster.await_status(second).round == old.round
    cluster.dismiss(second)
    cluster.start(second)
    assert {(x.status, x.run_id) for x in cluster.finish().values()} == {("converged", "next")}


def test_a_neighbor_that_never_leaves_the_plan_before_is_refused_in_the_end(make_cluster):
    cluster = make_cluster(line_job(2))
    cluster.start(stay=True)
    cluster.dismiss("a")
    timeouts = {"neighbor_seconds": 1, "startup_seconds": 1}
    cluster.configure("a", run_id="next", state="next", timeouts=timeouts)
    cluster.start("a", stay=True)
    assert "the run id" in cluster.await_status("a", lambda s: s.status == "refused").reason


def test_without_tls_an_agent_of_another_run_is_a_stranger_and_ends_nothing(make_cluster):
    cluster = make_cluster(line_job(2), insecure=True)
    cluster.start("b")
    cluster.await_status("b")
    stray = hello(cluster, "a", "b")
    stray.hello.run_id = "another"
    assert "the run id" in refusal(cluster, "b", None, stray).details()
    assert cluster.await_status("b").status == "waiting"
    cluster.start("a")
    cluster.assert_undisturbed()
