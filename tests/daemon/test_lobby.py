import asyncio
import socket
import sys
import time
from contextlib import ExitStack, asynccontextmanager

import pytest

from adjourn.daemon import lobby
from adjourn.daemon.lobby import Lobby
from tests.daemon.cluster import PATIENCE_SECONDS


async def echo(visitor):
    """A caller is whoever its first line says."""
    while line := await visitor.reader.readline():
        visitor.holder = visitor.holder or line.decode().strip()
        visitor.writer.write(line)


@asynccontextmanager
async def lobby_of(places, turn_seconds=0.0):
    listener, callers = socket.create_server(("127.0.0.1", 0)), []

    async def enter(name="", source="127.0.0.1"):
        caller = await asyncio.open_connection(*listener.getsockname(), local_addr=(source, 0))
        callers.append(caller)
        assert await is_inside(caller, name)
        return caller

    async with (
        asyncio.timeout(PATIENCE_SECONDS),
        Lobby(echo, places, turn_seconds).open([listener]),
    ):
        yield enter
    for _, writer in callers:
        writer.close()


async def is_inside(caller, name=""):
    reader, writer = caller
    writer.write(f"{name}\n".encode())
    try:
        return bool(await reader.readline())
    except ConnectionError:
        return False


def inside_after(places, arrivals):
    async def main():
        async with lobby_of(places) as enter:
            callers = [await enter(*arrival) for arrival in arrivals]
            return [number for number, each in enumerate(callers) if await is_inside(each)]

    return asyncio.run(main())


def test_the_oldest_stranger_makes_room_and_one_who_is_known_never_does():
    assert inside_after(2, [("a",), (), (), (), ()]) == [0, 3, 4]


def test_one_who_is_known_cannot_fill_the_lobby_either():
    assert inside_after(1, [("b",), *[("a",)] * 6]) == [0, 4, 5, 6]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_a_crowd_from_one_address_displaces_only_itself():
    assert inside_after(3, [("", "127.0.0.2"), *[()] * 6]) == [0, 5, 6]


def test_a_stranger_has_its_turn_before_it_is_displaced():
    async def main():
        async with lobby_of(1, turn_seconds=0.2) as enter:
            started = time.monotonic()
            await enter()
            await enter()
            return time.monotonic() - started

    assert asyncio.run(main()) >= 0.2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a queue's length")
def test_a_long_queue_is_shortened_at_the_cost_of_the_crowds_address_alone(monkeypatch):
    monkeypatch.setattr(lobby, "_LONGEST_QUEUE", 4)
    listener, heard = socket.create_server(("127.0.0.1", 0)), []
    sources = ["127.0.0.1"] * 24
    sources[10:12] = sources[-2:] = ["127.0.0.2", "127.0.0.3"]

    async def note(visitor):
        heard.append(visitor.source)
        await visitor.reader.read()

    async def main():
        async with asyncio.timeout(PATIENCE_SECONDS), Lobby(note, 4, 0.0).open([listener]):
            while heard.count("127.0.0.3") < 2:
                await asyncio.sleep(0.01)

    with ExitStack() as stack:
        for source in sources:
            stack.enter_context(socket.create_connection(listener.getsockname(), None, (source, 0)))
        asyncio.run(main())
    assert heard.count("127.0.0.2") == 2
    assert 4 < heard.count("127.0.0.1") < 20
