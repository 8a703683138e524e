import grpc
import pytest

from adjourn.daemon.certificates import Authority
from adjourn.daemon.client import NoAnswerError, fetch_result, fetch_status
from adjourn.daemon.credentials import Credentials
from tests.daemon.caller import credentials_of, hello, refusal
from tests.toys import Pull, line_job, pull_job

DENIED = grpc.StatusCode.PERMISSION_DENIED


def test_stranger_non_neighbor_and_impostor_are_refused_and_the_run_goes_on(make_cluster, tmp_path):
    cluster = make_cluster(line_job(4))
    # The run cannot end until d comes, and c has a good stream from b meanwhile.
    cluster.start("a", "b", "c")
    cluster.await_status("c", lambda status: status.links[0].connected)
    as_b = hello(cluster, "b", "c")

    Authority.create().issue_agent("b", tmp_path / "stranger")
    stranger, ca = Credentials.in_folder(tmp_path / "stranger"), cluster.credentials().ca
    for credentials in (
        grpc.ssl_channel_credentials(ca, stranger.key, stranger.chain),
        grpc.ssl_channel_credentials(ca),
        None,
    ):
        assert refusal(cluster, "c", credentials, as_b).code() is grpc.StatusCode.UNAVAILABLE

    for holder, reason in (
        ("a", "a.agent.adjourn.internal is not a neighbor of agent c"),
        ("operator", "operator.adjourn.internal is not a neighbor of agent c"),
        ("d", "d.agent.adjourn.internal poses as agent 'b'"),
    ):
        error = refusal(cluster, "c", credentials_of(cluster, holder), as_b)
        assert (error.code(), error.details()) == (DENIED, reason)

    status = cluster.await_status("c")
    assert (status.refusals, status.links[0].connections, status.links[0].connected) == (3, 1, True)
    assert "is not a neighbor" in cluster.log("c")
    cluster.start("d")
    cluster.assert_undisturbed()


def test_without_tls_a_false_handshake_still_evicts_nobody(make_cluster):
    cluster = make_cluster(insecure=True)
    cluster.start("a", "b")
    cluster.await_status("b", lambda status: status.links[0].connected)
    frame = hello(cluster, "a", "b")
    frame.hello.run_id = "another"
    assert "the run id" in refusal(cluster, "b", None, frame).details()
    frame.hello.sender = "nobody\x1b[2J"
    assert refusal(cluster, "b", None, frame).code() is DENIED
    link = cluster.await_status("b").links[0]
    assert (link.connections, link.trouble) == (1, "")
    assert "\x1b" not in cluster.log("b")


def test_inspection_needs_an_operator_or_the_agent_itself(cluster):
    cluster.start("b")
    cluster.await_status("b")
    assert fetch_status(cluster.target("b", holder="b")).agent == "b"
    for fetch in (fetch_status, fetch_result):
        with pytest.raises(NoAnswerError, match="needs an operator's certificate"):
            fetch(cluster.target("b", holder="a"))


def test_ids_that_dns_cannot_spell_are_bound_too(make_cluster):
    cluster = make_cluster(pull_job({"North_1": Pull(0.0), "a--b": Pull(1.0)}))
    cluster.start()
    cluster.assert_undisturbed()
