"""What both ends of a link need before it carries rounds."""

import math

from adjourn.daemon.link import Stream, parse_frame
from adjourn.errors import PeerError
from adjourn.node.base import Node
from adjourn.termination.protocol import Network
from adjourn.v1.peer_pb2 import Hello

PEER_SERVICE = "adjourn.v1.Peer"
LINK_METHOD = f"/{PEER_SERVICE}/Link"
HANDSHAKE_SECONDS = 10.0

_BASE_FRAME_BYTES = 2**20
"""This also covers the couplings of a wish, which take a quarter of it at most."""
_BYTES_PER_AGENT = 1024
_BYTES_PER_VALUE = 64


def dials(network: Network, caller: str, called: str) -> bool:
    return network.agents.index(caller) < network.agents.index(called)


def frame_limit_bytes(node: Node) -> int:
    """Far above any honest frame on the agent's widest link, and no further."""
    network = node.spec.network
    widest = max((_link_bytes(node.hello(each)) for each in network.neighbors), default=0)
    return min(_BASE_FRAME_BYTES + _BYTES_PER_AGENT * len(network.agents) + widest, 2**31 - 1)


async def read_hello(stream: Stream) -> Hello | None:
    """None if the stream ends first."""
    data = await stream.read()
    if not isinstance(data, bytes):
        return None
    frame = parse_frame(data)
    if not frame.HasField("hello"):
        raise PeerError("its first frame is not a handshake")
    return frame.hello


def _link_bytes(hello: Hello) -> int:
    values = sum(math.prod(shared.shape) for shared in hello.shared)
    return hello.ByteSize() + _BYTES_PER_VALUE * values
