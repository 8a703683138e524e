"""What both ends of a link need before it carries rounds."""

import math

from adjourn.daemon.link import Refusal
from adjourn.daemon.session import Stream, parse_frame
from adjourn.errors import PeerError
from adjourn.node.participant import Participant
from adjourn.v1.peer_pb2 import Hello

PEER_SERVICE = "adjourn.v1.Peer"
LINK_METHOD = f"/{PEER_SERVICE}/Link"
HANDSHAKE_SECONDS = 10.0
MISMATCH = "mismatched plan"
"""How the details of a call that is refused for that cause begin."""
NOT_UNDER_WAY = ("adjourn-under-way", "no")
"""Trailing metadata of such a call."""

_BASE_FRAME_BYTES = 2**20
"""This also covers the couplings of a wish, which take a quarter of it at most."""
_BYTES_PER_AGENT = 1024
_BYTES_PER_VALUE = 64
_SERIES_BYTES = 16 * 2**20
"""Room for a stand-in, and for the links of the agents that this one stands in for."""
_LETTERS_AT_ONCE = 8


def mismatch(reason: str, *, under_way: bool, secure: bool) -> Refusal:
    """`under_way` is whether the neighbor's own run has begun, or may have.

    An agent of another run is then taken to be left over from the plan before. Without TLS
    nothing but the run id tells a neighbor from a stranger, so there too it ends nothing early.
    """
    another_run = reason.startswith(f"{MISMATCH}: the run id")
    advice = "give both agents the same plan and data, and start the one that changed again"
    return Refusal(f"{reason}; {advice}", may_pass=another_run and (under_way or not secure))


def is_under_way(hello: Hello) -> bool:
    """An agent of the first release does not say."""
    return hello.forgotten > 0 or hello.revision == 0


def frame_limit_bytes(node: Participant) -> int:
    """Far above any honest frame on the agent's widest link, and no further."""
    network = node.spec.network
    hellos = [node.hello(each) for each in network.neighbors]
    widest = max(map(_link_bytes, hellos), default=0)
    if any("series" in hello.settings for hello in hellos):
        widest = _SERIES_BYTES + _LETTERS_AT_ONCE * widest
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
