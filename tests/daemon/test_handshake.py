import numpy as np
import pytest

from adjourn.admm.offer import NOTHING, WIDEST_COUPLED, Offer
from adjourn.daemon.handshake import frame_limit_bytes
from adjourn.node.create import create_node
from adjourn.node.wire import to_wire
from adjourn.problems.base import SharedVariable
from adjourn.v1.peer_pb2 import Frame, Round
from tests.toys import Pull, layout_of, line_job


@pytest.mark.parametrize("size", [WIDEST_COUPLED, 100_000])
def test_the_fullest_offer_that_a_node_accepts_fits_in_a_frame(size):
    wide = Pull(0.0)
    wide.variables = (SharedVariable("x", (size,)),)
    node = create_node(layout_of(line_job(2)).specs["a"], wide)
    node.open_round(node.close_round()(), 0.0)
    ones = np.ones(size)
    coupling = np.full(size * (size - 1) // 2, 0.1) if size <= WIDEST_COUPLED else NOTHING
    offer = Offer(ones, ones, ones, coupling, np.ones(3 * size), evidence=3)
    frame = Frame(round=Round(number=1, offer=to_wire(offer)))
    node.receive("b", frame)
    assert node.ready
    assert frame.ByteSize() < frame_limit_bytes(node)
