"""The usual mistakes of a deployment are each named by their cause."""

import socket
from datetime import timedelta

import pytest

from adjourn.daemon import chains
from adjourn.daemon.certificates import Authority
from adjourn.daemon.config import split_address
from tests.toys import line_job

QUICK = {"neighbor_seconds": 2}


@pytest.fixture
def pair(make_cluster):
    pair = make_cluster(line_job(2))
    pair.configure(timeouts=QUICK)
    return pair


def overlook_dates():
    """As for a certificate that expires only after its agent has started."""
    chains.validity_fault = lambda certificate: None


def assert_named(cluster, agent, cause):
    cluster.await_status(agent, lambda status: any(cause in x.trouble for x in status.links))
    assert cause in cluster.log(agent)


def test_a_taken_port(pair):
    with socket.create_server(split_address(pair.addresses["a"])):
        pair.start("a")
        assert pair.exit_code("a") == 2
    assert f"cannot listen on {pair.addresses['a']}: the port is taken" in pair.log("a")


def test_a_second_copy_of_an_agent_leaves_the_first_alone(pair):
    pair.start("a")
    pair.await_status("a")
    first = pair.processes["a"]
    pair.start("a")
    assert pair.exit_code("a") == 2
    assert "this agent is already running" in pair.log("a")
    pair.processes["a"] = first
    pair.start("b")
    pair.assert_undisturbed()


@pytest.mark.parametrize("insecure", [False, True])
def test_a_wrong_address_is_named(make_cluster, insecure):
    cluster = make_cluster(insecure=insecure)
    to_a, to_c = cluster.config("b").neighbors
    astray = to_c.model_copy(update={"address": cluster.addresses["a"]})
    cluster.configure("b", neighbors=[to_a, astray])
    cluster.start("a", "b")
    assert_named(cluster, "b", "wrong address")


def test_an_agent_refuses_to_start_on_an_expired_certificate(pair):
    pair.authority.issue_agent("a", pair.folder / "a", lifetime=timedelta(hours=-1))
    pair.start("a")
    assert pair.exit_code("a") == 2
    assert "certificate.pem: the certificate expired on" in pair.log("a")


@pytest.mark.parametrize(("holder", "witness"), [("a", "b"), ("b", "a")])
def test_a_certificate_that_expires_later_is_named_by_the_neighbor(pair, holder, witness):
    pair.authority.issue_agent(holder, pair.folder / holder, lifetime=timedelta(hours=-1))
    pair.start(holder, prepare=overlook_dates)
    pair.start(witness)
    assert_named(pair, witness, "its certificate has expired")


def test_a_bundle_of_another_plan(pair):
    Authority.create().issue_agent("b", pair.folder / "b")
    pair.start()
    assert_named(pair, "a", "from another authority or another plan")


def test_tls_at_one_end_only(pair):
    pair.configure("b", insecure=True, tls=None)
    pair.start()
    assert_named(pair, "a", "TLS")
