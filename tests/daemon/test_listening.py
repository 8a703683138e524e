import errno
import functools
import os
import resource
import socket
import urllib.request
from contextlib import suppress

import pytest

from adjourn.daemon import transport
from adjourn.daemon.addresses import split_address
from adjourn.errors import PassingError
from adjourn.launching.ports import reserve_ports
from tests.daemon.cluster import PATIENCE_SECONDS, eventually
from tests.daemon.crowd import client_hello, crowd_at
from tests.toys import line_job


def under_limit(descriptors):
    return functools.partial(resource.setrlimit, resource.RLIMIT_NOFILE, (descriptors, descriptors))


def only_called_by(cluster, agent, caller):
    neighbors = [
        each.model_dump(exclude={"address"} if each.id == caller else None)
        for each in cluster.config(agent).neighbors
    ]
    cluster.configure(agent, neighbors=neighbors)


@pytest.mark.skipif(
    0 <= resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 4096, reason="needs 4,096 open files"
)
@pytest.mark.parametrize(("insecure", "limit", "count"), [(False, 1024, 1100), (True, 256, 120)])
def test_a_flood_neither_ends_a_run_nor_keeps_a_neighbor_out(make_cluster, insecure, limit, count):
    cluster = make_cluster(insecure=insecure)
    only_called_by(cluster, "b", "a")
    openings = [b"", b"PRI"] if insecure else [b"", client_hello()[:9], client_hello()]
    with reserve_ports(1) as (port,):
        metrics = f"127.0.0.1:{port}"
        cluster.configure("b", metrics={"listen": metrics})
        cluster.start("a", "b", prepare=under_limit(limit))
        cluster.await_status("b", lambda status: status.links[0].connected)
        with (
            crowd_at(cluster.addresses["b"], count, openings),
            crowd_at(metrics, count, [b"", b"GET /"]),
        ):
            eventually(lambda: "make room for new ones" in cluster.log("b"))
            lines = eventually(lambda: scrape(metrics))
            # The link from before the flood is still the first.
            assert 'adjourn_link_connections_total{agent="b",neighbor="a"} 1.0' in lines
            assert 'adjourn_link_up{agent="b",neighbor="a"} 1.0' in lines

            cluster.processes["a"].kill()
            cluster.exit_code("a")
            cluster.start("a", "c")
            cluster.assert_undisturbed()


def scrape(address):
    """It comes from the flood's own address, whose callers are shed while the queue is long."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://{address}", timeout=PATIENCE_SECONDS) as page:
            return page.read().decode().splitlines()
    except OSError:
        return None


def test_callers_that_come_and_go_use_nothing_up(make_cluster):
    """More of them, one after another, than gRPC may hold at once."""
    cluster = make_cluster(line_job(2))
    only_called_by(cluster, "b", "a")
    cluster.start("b", prepare=under_limit(1024))
    cluster.await_status("b")
    for opening in [b"", b"GET / HTTP/1.1\r\n\r\n", client_hello()] * 80:
        place = split_address(cluster.addresses["b"])
        with socket.create_connection(place, PATIENCE_SECONDS) as caller, suppress(ConnectionError):
            caller.sendall(opening)
            caller.shutdown(socket.SHUT_WR)
            while caller.recv(2**16):
                pass
    cluster.start("a")
    cluster.assert_undisturbed()
    assert "make room" not in cluster.log("b")


def test_a_port_that_is_still_taken_may_pass():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        with pytest.raises(PassingError, match=f"{address}: the port is taken"):
            transport.bind(address, transport.resolve(address))


def test_a_name_that_does_not_resolve_may_pass(monkeypatch):
    def fail(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with pytest.raises(PassingError, match="north:1: the name does not resolve"):
        transport.resolve("north:1")


@pytest.mark.parametrize(("number", "passes"), [(errno.EADDRNOTAVAIL, True), (errno.EACCES, False)])
def test_an_address_that_is_not_up_may_pass_but_a_forbidden_port_will_not(number, passes):
    error = transport.cannot_listen("north:1", OSError(number, os.strerror(number)))
    assert isinstance(error, PassingError) is passes
