import asyncio
import base64
import functools
import os
import select
import socket
import socketserver
import stat
import threading
from contextlib import contextmanager, suppress

import grpc
import pytest

from adjourn.daemon import route
from adjourn.daemon.addresses import split_address
from adjourn.daemon.certificates import Authority
from adjourn.daemon.config import load_config
from adjourn.daemon.credentials import agent_credentials
from adjourn.daemon.handshake import LINK_METHOD
from adjourn.errors import InputError
from adjourn.launching.ports import reserve_ports
from tests.daemon.cluster import PATIENCE_SECONDS
from tests.toys import line_job

ACCOUNT = "me:s3cret%2F@x"
TOKEN = base64.b64encode(b"me:s3cret/@x").decode()


@contextmanager
def proxy_to(places, answer=None):
    """A CONNECT proxy that knows only `places`, or gives every caller the same answer."""
    requests = []

    class Tunnel(socketserver.StreamRequestHandler):
        def handle(self):
            head = [x.decode().strip() for x in iter(lambda: self.rfile.readline().strip(), b"")]
            requests.append(place := head[0].split()[1])
            if answer is not None:
                self.wfile.write(answer)
            elif f"Proxy-Authorization: Basic {TOKEN}" not in head:
                self.wfile.write(b"HTTP/1.1 407 Who\r\n\r\n")
            else:
                self.relay(places[place])

        def relay(self, address):
            try:
                far = socket.create_connection(split_address(address))
            except OSError:
                self.wfile.write(b"HTTP/1.1 502 No\r\n\r\n")
                return
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            other = {far: self.request, self.request: far}
            with far, suppress(OSError):
                while ready := select.select(list(other), [], [], PATIENCE_SECONDS)[0]:
                    if not (data := ready[0].recv(2**16)):
                        return
                    other[ready[0]].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", requests
        finally:
            server.shutdown()


@pytest.fixture
def pair(make_cluster):
    return make_cluster(line_job(2))


def failure(pair, proxy):
    """Why a cannot reach b through this proxy."""
    pair.configure("a", proxy=proxy)
    config = pair.config("a")
    way = route.Route(config, "b", agent_credentials(config), 2**20)

    async def attempt():
        async with way.open_channel() as channel:
            with pytest.raises(grpc.aio.AioRpcError) as caught:
                await channel.stream_stream(LINK_METHOD)().wait_for_connection()
        return await way.explain(caught.value)

    return asyncio.run(attempt())


def environment(**variables):
    return functools.partial(_set_environment, variables)


def _set_environment(variables):
    os.environ.update(variables)


@pytest.mark.parametrize("insecure", [False, True])
def test_a_run_goes_through_the_proxy_and_shows_no_password(make_cluster, insecure):
    pair = make_cluster(line_job(2), insecure=insecure)
    # Only the proxy knows this name, and b cannot call a.
    (to_b,), (to_a,) = (pair.config(agent).neighbors for agent in "ab")
    pair.configure("b", neighbors=[to_a.model_dump(exclude={"address"})])
    with proxy_to({"b.invalid:1": pair.addresses["b"]}) as (address, requests):
        to_b = to_b.model_dump() | {"address": "b.invalid:1"}
        pair.configure("a", proxy=f"http://{ACCOUNT}@{address}", neighbors=[to_b])
        pair.start("a", prepare=environment(no_grpc_proxy="invalid,127.0.0.1"))
        cause = f"the proxy at {address} cannot reach it (HTTP 502)"
        status = pair.await_status("a", lambda status: cause in status.links[0].trouble)
        pair.start("b")
        pair.assert_undisturbed()
    assert set(requests) == {"b.invalid:1"}
    shown = f"{status!r} {pair.log('a')} {pair.config('a')!r} {pair.result('a')!r}"
    assert "s3cret" not in shown
    assert TOKEN not in shown
    assert stat.S_IMODE(pair.config("a").source.stat().st_mode) == 0o600


def test_the_environments_proxy_is_ignored(pair):
    with proxy_to({}, answer=b"") as (address, requests):
        pair.start(
            prepare=environment(
                grpc_proxy=f"http://{address}",
                no_grpc_proxy="invalid",
                GRPC_ADDRESS_HTTP_PROXY=address,
                GRPC_ADDRESS_HTTP_PROXY_ENABLED_ADDRESSES="127.0.0.0/8",
            )
        )
        pair.assert_undisturbed()
    assert not requests


@pytest.mark.parametrize(
    ("account", "answer", "cause"),
    [
        ("", None, "asks for a user name and password (HTTP 407)"),
        ("me:wrong@", None, "refuses our user name and password (HTTP 407)"),
        ("", b"HTTP/1.1 403 No\r\n\r\n", "refuses to connect us to it (HTTP 403)"),
        ("", b"", "hangs up, or is not an HTTP proxy"),
        ("", b"SSH-2.0\r\n\r\n", "hangs up, or is not an HTTP proxy"),
    ],
)
def test_a_proxy_that_refuses_is_named(pair, account, answer, cause):
    with proxy_to({}, answer) as (address, _):
        assert failure(pair, f"http://{account}{address}") == f"the proxy at {address} {cause}"


def test_a_proxy_that_is_down_or_silent_is_named(pair, monkeypatch):
    with reserve_ports(1) as (port,):
        cause = failure(pair, f"http://{ACCOUNT}@127.0.0.1:{port}")
        assert cause.startswith(f"the proxy at 127.0.0.1:{port} is unreachable: nothing listens")
        monkeypatch.setattr(route, "_LOOK_SECONDS", 0.1)
        with socket.create_server(("127.0.0.1", port)):
            way = route.Route(pair.config("a"), "b", None, 2**20)
            cause = asyncio.run(way.explain(TimeoutError()))
    assert cause.startswith(f"the proxy at 127.0.0.1:{port} ")
    assert "answer" in cause


def test_a_fault_beyond_the_proxy_is_not_laid_to_it(pair):
    pair.start("b")
    pair.await_status("b")
    Authority.create().issue_agent("a", pair.folder / "a")
    with proxy_to({pair.addresses["b"]: pair.addresses["b"]}) as (address, _):
        cause = failure(pair, f"http://{ACCOUNT}@{address}")
    assert "names agent b but was issued by one that calls itself" in cause


@pytest.mark.parametrize(
    "value",
    [
        '"https://me:s3cret@host:1"',
        '"me:s3cret@host:1"',
        '"http://me:s3cret@host"',
        '"http://me:s3cret"',
        '"http://me:s3cret@host:1/path"',
        '["s3cret"]',
    ],
)
def test_a_malformed_proxy_is_refused_without_repeating_it(pair, value):
    path = pair.config("a").source
    path.write_text(f"proxy = {value}\n{path.read_text()}")
    with pytest.raises(InputError, match="proxy: is not http://") as caught:
        load_config(path)
    assert "s3cret" not in str(caught.value)
