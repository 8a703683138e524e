"""The program of a worker: it applies what it is sent to its group of nodes, and answers."""

import os
import sys
import traceback
from collections.abc import Callable

from adjourn.exit_codes import CRASHED
from adjourn.launching.spreading import moving  # noqa: F401 (loaded before anybody waits for it)
from adjourn.launching.spreading.channel import Channel
from adjourn.launching.spreading.threads import one_thread
from adjourn.simulation.group import Group


def serve() -> None:
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a solver prints must not get into the pipe. And on Windows, loading a library would
    # wait for a pending read of standard input.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # However the caller ends, its end of the pipe closes.
    channel = Channel(incoming, outgoing, on_end=lambda: os._exit(0))
    group = Group(settled=True)
    with one_thread():
        channel.send("ready")
        while True:
            channel.send(_answer(group, *channel.receive()))


def _answer(group: Group, function: Callable[..., object], *arguments: object) -> object:
    return function(group, *arguments)


if __name__ == "__main__":
    try:
        serve()
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(CRASHED)
