"""A hand-driven end of a link, for saying what no honest agent would."""

import queue
from contextlib import contextmanager

import grpc
import pytest

from adjourn.daemon import transport
from adjourn.daemon.handshake import LINK_METHOD
from adjourn.node.create import create_node
from adjourn.v1.peer_pb2 import Frame
from tests.daemon.cluster import PATIENCE_SECONDS


def channel_to(cluster, agent, credentials):
    """`credentials` are gRPC's; None speaks plain text."""
    options = transport.channel_options(agent, cluster.credentials() if credentials else None)
    if credentials is None:
        return grpc.insecure_channel(cluster.addresses[agent], options)
    return grpc.secure_channel(cluster.addresses[agent], credentials, options)


def credentials_of(cluster, holder):
    return transport.channel_credentials(cluster.credentials(holder))


def node_of(cluster, agent):
    return create_node(cluster.layout.specs[agent], cluster.job.problems[agent])


def hello(cluster, sender, receiver):
    return Frame(hello=node_of(cluster, sender).hello(receiver))


@contextmanager
def link_to(cluster, agent, credentials, *frames):
    """The agent's frames, while ours stay open after those given."""
    outgoing = queue.SimpleQueue()
    for frame in frames:
        outgoing.put(frame if isinstance(frame, bytes) else frame.SerializeToString())
    with channel_to(cluster, agent, credentials) as channel:
        method = channel.stream_stream(LINK_METHOD, response_deserializer=Frame.FromString)
        # Held here, since gRPC cancels a call that nobody refers to.
        call = method(iter(outgoing.get, None), timeout=PATIENCE_SECONDS)
        try:
            yield call
        finally:
            outgoing.put(None)


def refusal(cluster, agent, credentials, *frames):
    with (
        link_to(cluster, agent, credentials, *frames) as answers,
        pytest.raises(grpc.RpcError) as caught,
    ):
        list(answers)
    return caught.value
