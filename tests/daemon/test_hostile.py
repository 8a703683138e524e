"""A neighbor with a good certificate that breaks the protocol."""

import math

import grpc
import pytest

from adjourn.daemon.link import FRAME_BURST
from adjourn.problems.base import SharedVariable
from adjourn.v1.peer_pb2 import Farewell, Frame, Update
from tests.daemon.caller import credentials_of, hello, link_to, node_of, refusal
from tests.toys import Pull, line_job, pull_job


class Wide(Pull):
    variables = (SharedVariable("x", (60_000,)),)


def first_round(cluster, *, number=1, values=None):
    node = node_of(cluster, "a")
    frame = node.open_round(node.close_round()(), now=0.0).frames["b"]
    frame.round.number, frame.acknowledged = number, number - 1
    if values is not None:
        frame.round.offer.values[:] = values
    return frame


def test_broken_frames_are_refused_by_cause_and_change_nothing(cluster):
    cluster.start("b", "c")
    cluster.await_status("b", lambda status: status.round == 1)
    as_a, greeting = credentials_of(cluster, "a"), hello(cluster, "a", "b")
    for frames, cause in (
        ([b"\xff\xff\xff"], "not a Frame"),
        ([first_round(cluster)], "not a handshake"),
        ([greeting, b"\xff\xff\xff"], "not a Frame"),
        ([greeting, greeting], "second handshake"),
        ([greeting, first_round(cluster, values=[1.0, 2.0])], "2 values"),
        ([greeting, first_round(cluster, values=[math.nan])], "finite"),
        ([greeting, first_round(cluster, number=2**64 - 1)], f"round {2**64 - 1}"),
        ([greeting, Frame(acknowledged=9)], "round 9"),
        ([greeting, Frame(update=Update())], "only async"),
        ([greeting, Frame(farewell=Farewell(number=1, outcome="bored"))], "cannot end as"),
        ([greeting, *[Frame()] * (6 * FRAME_BURST)], "floods"),
    ):
        error = refusal(cluster, "b", as_a, *frames)
        assert error.code() is grpc.StatusCode.INVALID_ARGUMENT
        assert cause in error.details()
    oversize = refusal(cluster, "b", as_a, greeting, bytes(2 * 2**20))
    assert oversize.code() is grpc.StatusCode.RESOURCE_EXHAUSTED

    cluster.start("a")
    cluster.assert_undisturbed()


def test_the_size_limit_grows_with_the_link_past_grpcs_own(make_cluster):
    cluster = make_cluster(pull_job({"a": Wide(0.0), "b": Wide(1.0)}), method="textbook")
    cluster.start("b")
    cluster.await_status("b", lambda status: status.round == 1)
    large = Frame(farewell=Farewell(reason="x" * (4 * 2**20 + 1)))
    error = refusal(cluster, "b", credentials_of(cluster, "a"), hello(cluster, "a", "b"), large)
    assert "cannot end as" in error.details()


def test_duplicates_change_nothing_and_a_new_stream_replaces_a_dead_one(cluster):
    cluster.start("b", "c")
    cluster.await_status("b", lambda status: status.round == 1)
    frames = [hello(cluster, "a", "b"), *[first_round(cluster)] * 20]
    with link_to(cluster, "b", credentials_of(cluster, "a"), *frames) as answers:
        assert next(answers).hello.sender == "b"
        cluster.await_status("b", lambda status: status.round == 2)
        # The real a now takes over, while the old stream stays open.
        cluster.start("a")
        cluster.assert_undisturbed()


def test_a_neighbor_whose_every_frame_is_refused_counts_as_silent(make_cluster):
    cluster = make_cluster(line_job(2))
    cluster.configure(timeouts={"neighbor_seconds": 2, "startup_seconds": 2})
    cluster.start("b", stay=True)
    as_a, frames = credentials_of(cluster, "a"), (hello(cluster, "a", "b"), Frame(acknowledged=9))

    def ended_despite_handshakes(status):
        try:
            refusal(cluster, "b", as_a, *frames)
        except pytest.fail.Exception:
            # Only an agent that has just ended may hang up without refusing.
            assert cluster.await_status("b").ended
        return status.ended

    assert cluster.await_status("b", ended_despite_handshakes).status == "neighbor-lost"


def test_a_neighbor_that_never_acknowledges_the_farewell_holds_nobody(make_cluster):
    cluster = make_cluster(line_job(2), max_rounds=1)
    cluster.configure(timeouts={"neighbor_seconds": 1})
    cluster.start("b")
    cluster.await_status("b", lambda status: status.round == 1)
    frames = hello(cluster, "a", "b"), first_round(cluster)
    with link_to(cluster, "b", credentials_of(cluster, "a"), *frames) as answers:
        assert any(frame.HasField("farewell") for frame in answers)
        assert cluster.finish("b")["b"].status == "round-limit"
