"""gRPC's channels and servers, with the defaults that do not suit long-lived links changed."""

import errno
import os
import socket
from typing import Any

import grpc

from adjourn.daemon.certificates import validity_fault
from adjourn.daemon.config import split_address
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.identity import ANY_AGENT, agent_name
from adjourn.errors import InputError
from adjourn.node.endings import printable

Options = list[tuple[str, int | str]]
Context = grpc.aio.ServicerContext[Any, Any]

# gRPC reads these when it makes its first channel or server. Its own log would repeat, for
# every failed attempt, what the agent's log says once; and its own resolver ignores nsswitch.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.setdefault("GRPC_DNS_RESOLVER", "native")

_STREAMS_PER_CONNECTION = 16
_IDLE_CONNECTION_MS = 60_000
_TLS_HANDSHAKE_MS = 20_000

NOBODY_LISTENS = "nothing listens there: it is not running, or the address is wrong"
CONNECTION_LOST = "the connection was lost"

# What gRPC's message holds, in lower case, and what that means.
_CAUSES = (
    ("connection refused", NOBODY_LISTENS),
    ("certificate has expired", "its certificate has expired"),
    ("certificate is not yet valid", "its certificate is not valid yet: check both clocks"),
    ("hostname verification", "wrong address: the certificate there is another agent's"),
    ("is not in peer certificate", "wrong address: the certificate there is another agent's"),
    ("certificate_verify_failed", "its certificate is from another authority or another plan"),
    ("wrong_version_number", "what listens there does not speak TLS"),
    ("lookup failed", "its host name cannot be resolved"),
    ("errors resolving", "its host name cannot be resolved"),
    ("no route to host", "there is no route to its host"),
    ("network is unreachable", "there is no route to its host"),
)


def channel_target(address: str) -> str:
    """With a scheme, so that a host called "unix" is still a host."""
    return f"dns:///{address}"


def channel_options(agent: str | None, credentials: Credentials | None) -> Options:
    """For a channel that serves one attempt, so that no back-off or old DNS answer outlives it."""
    options: Options = [
        ("grpc.enable_http_proxy", 0),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.enable_retries", 0),
        ("grpc.service_config_disable_resolution", 1),
    ]
    if credentials:
        name = ANY_AGENT if agent is None else agent_name(agent)
        options.append(("grpc.ssl_target_name_override", name))
    return options


def channel_credentials(credentials: Credentials) -> grpc.ChannelCredentials:
    return grpc.ssl_channel_credentials(credentials.ca, credentials.key, credentials.chain)


def frame_options(limit_bytes: int) -> Options:
    return [
        ("grpc.max_receive_message_length", limit_bytes),
        # Probing the bandwidth adds a ping to most messages, and lets a flood fill memory.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", limit_bytes),
        ("grpc.enable_channelz", 0),
    ]


def create_server(
    address: str, credentials: Credentials | None, limit_bytes: int
) -> grpc.aio.Server:
    _check_listenable(address)
    server = grpc.aio.server(
        options=[
            ("grpc.so_reuseport", 0),
            ("grpc.max_concurrent_streams", _STREAMS_PER_CONNECTION),
            ("grpc.max_connection_idle_ms", _IDLE_CONNECTION_MS),
            ("grpc.server_handshake_timeout_ms", _TLS_HANDSHAKE_MS),
            *frame_options(limit_bytes),
        ]
    )
    try:
        if credentials is None:
            server.add_insecure_port(address)
        else:
            pair = (credentials.key, credentials.chain)
            server.add_secure_port(
                address,
                grpc.ssl_server_credentials([pair], credentials.ca, require_client_auth=True),
            )
    except RuntimeError:
        raise InputError(f"cannot listen on {address}") from None
    return server


def cannot_listen(address: str, error: OSError) -> InputError:
    causes = {
        errno.EADDRINUSE: "the port is taken by another process",
        errno.EADDRNOTAVAIL: "this machine has no such address",
    }
    cause = causes.get(error.errno or 0, error.strerror)
    return InputError(f"cannot listen on {address}: {cause}")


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


def _check_listenable(address: str) -> None:
    """gRPC names no cause, and is content with any one of a name's addresses."""
    try:
        places = socket.getaddrinfo(*split_address(address), type=socket.SOCK_STREAM)
    except OSError as error:
        raise cannot_listen(address, error) from None
    except UnicodeError:
        raise InputError(f"cannot listen on {address}: not a host name") from None
    errors = []
    for family, kind, _, _, place in places:
        try:
            with socket.socket(family, kind) as trial:
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                trial.bind(place)
        except OSError as error:
            errors.append(error)
            if error.errno == errno.EADDRINUSE or len(errors) == len(places):
                raise cannot_listen(address, error) from None
