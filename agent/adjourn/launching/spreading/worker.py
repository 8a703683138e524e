"""A process that holds a group of nodes, as its caller sees it."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from adjourn.errors import some
from adjourn.launching.processes import STOP_SECONDS, describe_exit
from adjourn.launching.spreading.channel import Channel


class WorkerLostError(RuntimeError):
    """Its agents are gone with it."""


class Worker:
    """It ends with `close`, or with this process, however that ends."""

    def __init__(self) -> None:
        """Raises OSError if no process can be started."""
        self.agents: list[str] = []
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("this program has no interpreter to start")
        with ExitStack() as stack:
            self._errors = stack.enter_context(tempfile.TemporaryFile())
            # A new interpreter, since the caller may have threads, gRPC or no __main__ guard.
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "adjourn.launching.spreading.serving"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                # Otherwise the same, so that libraries choose as they did here.
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                # Ctrl-C then reaches the caller alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            stack.callback(process.wait)
            assert process.stdout
            assert process.stdin
            stack.callback(process.kill)
            self._channel = Channel(process.stdout, process.stdin)
            self._ending = stack.pop_all()

    @property
    def starting(self) -> bool:
        return not self._channel.has_news

    def has_started(self) -> bool:
        """Ask once, before the first `call`."""
        with suppress(EOFError):
            return bool(self._channel.receive())
        return False

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """Have it begin `function(group, *arguments)`."""
        self._channel.send((function, *arguments))

    def answer(self) -> Any:
        try:
            return self._channel.receive()
        except EOFError:
            raise WorkerLostError(self._cause()) from None

    def close(self) -> None:
        self._ending.close()
        self._channel.close()

    def _cause(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(STOP_SECONDS)
        self._process.kill()
        code = self._process.wait()
        cause = f"the process of agent {some(self.agents)} {describe_exit(code)}"
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"{cause}: {last_words}" if code > 0 and last_words else cause
