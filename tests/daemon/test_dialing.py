"""A link is made if either end can dial."""

import grpc
import pytest

from adjourn.launching.ports import reserve_ports
from tests.daemon.caller import credentials_of, hello, refusal
from tests.toys import line_job


@pytest.mark.parametrize("listed", [False, True], ids=["no-address", "a-dead-address"])
def test_an_agent_that_cannot_be_dialed_joins_an_earlier_and_a_later_one(cluster, listed):
    with reserve_ports(1) as (port,):
        address = f"127.0.0.1:{port}" if listed else None
        for agent in "ac":
            to_b = cluster.config(agent).neighbors[0].model_copy(update={"address": address})
            cluster.configure(agent, neighbors=[to_b])
        cluster.configure(timeouts={"neighbor_seconds": 4})
        cluster.start()
        cluster.assert_undisturbed()


def test_a_later_agent_of_the_first_release_only_asks_and_is_told_why(make_cluster):
    cluster = make_cluster(line_job(2))
    cluster.start("a")
    cluster.await_status("a", lambda status: status.links[0].trouble)
    asking = hello(cluster, "b", "a")
    asking.hello.revision = 0
    error = refusal(cluster, "a", credentials_of(cluster, "b"), asking)
    assert error.code() is grpc.StatusCode.FAILED_PRECONDITION
    assert f"fails to call us at {cluster.addresses['b']}" in error.details()
