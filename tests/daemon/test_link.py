import asyncio

import pytest

from adjourn.daemon.config import NeighborConfig
from adjourn.daemon.link import Link
from adjourn.node.create import create_node
from adjourn.v1.admm_pb2 import Offer
from adjourn.v1.peer_pb2 import Frame, Round, Update
from tests.toys import layout_of, line_job


class Mute:
    """A stream whose other end never speaks."""

    def __init__(self):
        self.written = []

    async def read(self):
        await asyncio.Event().wait()

    async def write(self, data):
        self.written.append(Frame.FromString(data))


def update(value):
    return Frame(update=Update(offer=Offer(values=[value])))


def written_during(script):
    """What a link writes while `script` drives it; the script must end the stream."""

    async def main():
        job, stream = line_job(2), Mute()
        node = create_node(layout_of(job).specs["a"], job.problems["a"])
        link = Link(NeighborConfig(id="b", address="b:1", shares=("x",)), node, lambda: None)
        carrying = asyncio.create_task(link.carry(stream, node.hello("b")))
        await asyncio.sleep(0.01)
        assert stream.written.pop() == Frame()
        await script(link)
        await asyncio.wait_for(carrying, 30)
        return stream.written

    return asyncio.run(main())


def test_only_the_newest_update_waits_and_no_round_is_dropped():
    numbered = Frame(round=Round(number=1))

    async def script(link):
        for frame in [update(1), numbered, *map(update, range(2, 100))]:
            link.send(frame)
        link.close()
        link.send(update(100))

    assert written_during(script) == [numbered, update(99)]


def test_an_idle_link_sends_heartbeats_and_drops_a_stream_that_has_fallen_silent():
    async def script(link):
        for _ in range(3):
            assert link.connected
            link.tick(1.0, redial_seconds=2.5)
            await asyncio.sleep(0.01)
        assert (link.connected, link.silent_seconds) == (False, 3.0)

    assert written_during(script) == [Frame(), Frame()]


@pytest.mark.parametrize(("agent", "neighbor"), ["ab", "ba"])
@pytest.mark.parametrize("callers", ["ab", "ba"])
def test_of_two_streams_both_ends_keep_the_earlier_agents_in_either_order(agent, neighbor, callers):
    async def main():
        job, streams, calls = line_job(2), {caller: Mute() for caller in callers}, []
        node = create_node(layout_of(job).specs[agent], job.problems[agent])
        link = Link(NeighborConfig(id=neighbor, shares=("x",)), node, lambda: None)
        for caller, stream in streams.items():
            half_close = stream.read if caller == agent else None
            calls.append(asyncio.create_task(link.carry(stream, node.hello(neighbor), half_close)))
        done, _ = await asyncio.wait(calls, timeout=30, return_when=asyncio.FIRST_COMPLETED)
        assert done == {calls[callers.index("b")]}
        assert link.connected

    asyncio.run(main())
