"""gRPC's channels and servers, with the defaults that do not suit long-lived links changed."""

import errno
import os
import socket
from typing import Any

import grpc

from adjourn.daemon.addresses import split_address
from adjourn.daemon.chains import validity_fault
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.identity import ANY_AGENT, agent_name
from adjourn.errors import InputError, PassingError
from adjourn.node.endings import printable

Options = list[tuple[str, int | str]]
Context = grpc.aio.ServicerContext[Any, Any]
Endpoint = tuple[socket.AddressFamily, tuple[Any, ...]]

# gRPC reads these when it makes its first channel or server. Its own log would repeat, for
# every failed attempt, what the agent's log says once; and its own resolver ignores nsswitch.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.setdefault("GRPC_DNS_RESOLVER", "native")

_STREAMS_PER_CONNECTION = 16
_IDLE_CONNECTION_MS = 60_000
TLS_HANDSHAKE_SECONDS = 20

NOBODY_LISTENS = "nothing listens there: it is not running, or the address is wrong"
CONNECTION_LOST = "the connection was lost"
UNKNOWN_AUTHORITY = "its certificate is from another authority or another plan"
_UNRESOLVED = "its host name cannot be resolved"
_NO_ROUTE = "there is no route to its host"
UNREACHABLE = (NOBODY_LISTENS, _UNRESOLVED, _NO_ROUTE)

# What gRPC's message holds, in lower case, and what that means.
_CAUSES = (
    ("connection refused", NOBODY_LISTENS),
    ("certificate has expired", "its certificate has expired"),
    ("certificate is not yet valid", "its certificate is not valid yet: check both clocks"),
    ("hostname verification", "wrong address: the certificate there is another agent's"),
    ("is not in peer certificate", "wrong address: the certificate there is another agent's"),
    ("certificate_verify_failed", UNKNOWN_AUTHORITY),
    ("certificate signature failure", UNKNOWN_AUTHORITY),
    ("wrong_version_number", "what listens there does not speak TLS"),
    ("lookup failed", _UNRESOLVED),
    ("errors resolving", _UNRESOLVED),
    ("no route to host", _NO_ROUTE),
    ("network is unreachable", _NO_ROUTE),
)


def channel_target(address: str) -> str:
    """With a scheme, so that a host called "unix" is still a host."""
    return f"dns:///{address}"


def channel_options(agent: str | None, credentials: Credentials | None) -> Options:
    """For a channel that serves one attempt, so that no back-off or old DNS answer outlives it."""
    options: Options = [
        ("grpc.enable_http_proxy", 0),
        ("grpc.address_http_proxy_enabled_addresses", ""),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.enable_retries", 0),
        ("grpc.service_config_disable_resolution", 1),
    ]
    if credentials:
        name = ANY_AGENT if agent is None else agent_name(agent)
        options.append(("grpc.ssl_target_name_override", name))
    return options


def channel_credentials(
    credentials: Credentials, agent: str | None = None
) -> grpc.ChannelCredentials:
    """A channel to an agent that has an authority of its own trusts no other."""
    own = credentials.trust.own_authority(agent) if agent else None
    ca = own.pem if own else credentials.ca
    return grpc.ssl_channel_credentials(ca, credentials.key, credentials.chain)


def frame_options(limit_bytes: int) -> Options:
    return [
        ("grpc.max_receive_message_length", limit_bytes),
        # Probing the bandwidth adds a ping to most messages, and lets a flood fill memory.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", limit_bytes),
        ("grpc.enable_channelz", 0),
    ]


def create_server(limit_bytes: int, most_connections: int) -> grpc.aio.Server:
    return grpc.aio.server(
        options=[
            ("grpc.so_reuseport", 0),
            ("grpc.max_allowed_incoming_connections", most_connections),
            ("grpc.max_concurrent_streams", _STREAMS_PER_CONNECTION),
            ("grpc.max_connection_idle_ms", _IDLE_CONNECTION_MS),
            ("grpc.server_handshake_timeout_ms", 1000 * TLS_HANDSHAKE_SECONDS),
            *frame_options(limit_bytes),
        ]
    )


def add_port(server: grpc.aio.Server, address: str, credentials: Credentials | None) -> int:
    try:
        if credentials is None:
            return server.add_insecure_port(address)
        pair = (credentials.key, credentials.chain)
        ca = credentials.trust.neighbors_pem + credentials.ca
        secured = grpc.ssl_server_credentials([pair], ca, require_client_auth=True)
        return server.add_secure_port(address, secured)
    except RuntimeError:
        # The address and the keys have been checked, so the port was taken just now.
        raise PassingError(f"cannot listen on {address}") from None


def resolve(address: str, *, both_families: bool = False) -> list[Endpoint]:
    """Where to listen. With `both_families`, 0.0.0.0 includes IPv6, as it does for gRPC."""
    host, port = split_address(address)
    if both_families and host == "0.0.0.0" and socket.has_dualstack_ipv6():
        host = "::"
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except OSError as error:
        raise cannot_listen(address, error) from None
    except UnicodeError:
        raise InputError(f"cannot listen on {address}: not a host name") from None
    return list(dict.fromkeys((family, place) for family, _, _, _, place in found))


def bind(address: str, endpoints: list[Endpoint]) -> list[socket.socket]:
    """A socket for each endpoint that this machine has. `address` is for messages."""
    bound, errors = [], []
    for family, place in endpoints:
        try:
            bound.append(_bind_one(family, place))
        except OSError as error:
            errors.append(error)
    taken = [error for error in errors if error.errno == errno.EADDRINUSE]
    if taken or not bound:
        for each in bound:
            each.close()
        raise cannot_listen(address, (taken or errors)[0])
    return bound


def cannot_listen(address: str, error: OSError) -> InputError:
    """A PassingError where the machine may only be starting up, or a process ending."""
    passing = {
        errno.EADDRINUSE: "the port is taken by another process",
        errno.EADDRNOTAVAIL: "this machine has no such address, or not yet",
    }
    if isinstance(error, socket.gaierror):
        return PassingError(f"cannot listen on {address}: the name does not resolve, or not yet")
    if error.errno in passing:
        return PassingError(f"cannot listen on {address}: {passing[error.errno]}")
    return InputError(f"cannot listen on {address}: {error.strerror}")


def caller_certificate(context: Context) -> bytes:
    """In PEM form."""
    return next(iter(context.auth_context().get("x509_pem_cert", ())), b"")


def caller_names(context: Context) -> list[str]:
    """The DNS names in the certificate that the caller has proved to hold."""
    return [name.decode(errors="replace") for name in context.auth_context().get("peer_dns", ())]


def explain(code: grpc.StatusCode, details: str | None, credentials: Credentials | None) -> str:
    """Why a call failed, in words that say what to check."""
    details = printable(details or code.name)
    if code is grpc.StatusCode.DEADLINE_EXCEEDED:
        return "no answer in time"
    if code is grpc.StatusCode.UNIMPLEMENTED:
        return "wrong address: what listens there is not an Adjourn agent"
    if code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
        return details
    if credentials and (fault := validity_fault(credentials.certificate)):
        return f"our own certificate {fault}"
    for sign, cause in _CAUSES:
        if sign in details.lower():
            return cause
    if "failed to connect" not in details:
        return CONNECTION_LOST
    if credentials:
        return "it hung up while connecting: it may be insecure, or not trust our certificate"
    return "it hung up while connecting: it may require TLS"


def _bind_one(family: socket.AddressFamily, place: tuple[Any, ...]) -> socket.socket:
    listener = socket.socket(family)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family is socket.AF_INET6:
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        listener.bind(place)
    except OSError:
        listener.close()
        raise
    return listener
