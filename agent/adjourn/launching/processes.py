"""Start a plan's agents on this machine and watch them. It decides nothing for them."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from adjourn.daemon.config import AgentConfig, load_config
from adjourn.daemon.status import AgentStatus
from adjourn.errors import InputError
from adjourn.exit_codes import BAD_INPUT
from adjourn.systems import check_daemons_can_run

_LOG_FILE = "agent.log"
STOP_SECONDS = 5.0
"""From asking agents to stop until killing them."""

_PROGRESS_SECONDS = 0.2
_DATAGRAM_BYTES = 2**18
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "BLIS", "RAYON")
} | {"VECLIB_MAXIMUM_THREADS": "1"}

OnProgress = Callable[[list[AgentStatus]], None]


class AgentDiedError(RuntimeError):
    """An agent's process ended without a result. The others were stopped; journals are kept."""


def launch(config_paths: Sequence[Path], on_progress: OnProgress | None = None) -> None:
    """Run one process for each configuration, until all have left their result.json.

    `on_progress` gets the newest status of every agent that has started, from this thread.
    Raises InputError if an agent cannot start, and AgentDiedError if one dies. However this
    call or this process ends, no agent outlives it.
    """
    configs = [load_config(path.absolute()) for path in config_paths]
    with started(configs, reporting=on_progress is not None) as (server, statuses):
        _watch(server, statuses, configs, on_progress)


@contextmanager
def started(
    configs: Sequence[AgentConfig], *, reporting: bool
) -> Iterator[tuple[subprocess.Popen[bytes], socket.socket]]:
    """The agents' parent process, and the socket for `reported`. Leaving stops the agents, and
    raises as `launch` does if one has failed."""
    check_daemons_can_run("add --in-process (in Python, leave out daemons=True), or use WSL")
    statuses, reports = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
    with statuses, reports, tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        statuses.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _DATAGRAM_BYTES)
        reports.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _DATAGRAM_BYTES)
        # A new interpreter, since the caller may have threads, gRPC or no __main__ guard.
        command = [sys.executable, "-P", "-m", "adjourn.launching.fork_server", str(os.getpid())]
        command += [str(reports.fileno() if reporting else -1)]
        server = subprocess.Popen(
            [*command, *(str(config.source) for config in configs)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            pass_fds=[reports.fileno()],
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Ctrl-C then reaches the caller alone, and the agents are stopped in order.
            start_new_session=True,
        )
        try:
            yield server, statuses
        finally:
            _stop(server)
        output.seek(0)
        errors.seek(0)
        _raise_for_failure(server.returncode, output.read(), errors.read())


def reported(statuses: socket.socket) -> dict[str, AgentStatus]:
    """The newest status of each agent that has sent one since the last call."""
    incoming, latest = select.poll(), {}
    incoming.register(statuses, select.POLLIN)
    while incoming.poll(0):
        status = AgentStatus.model_validate_json(statuses.recv(_DATAGRAM_BYTES))
        latest[status.agent] = status
    return latest


def log_path(config: AgentConfig) -> Path:
    return config.result_path.with_name(_LOG_FILE)


def describe_exit(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code}"


def _watch(
    server: subprocess.Popen[bytes],
    statuses: socket.socket,
    configs: Sequence[AgentConfig],
    on_progress: OnProgress | None,
) -> None:
    if on_progress is None:
        server.wait()
        return
    latest: dict[str, AgentStatus] = {}
    running = True
    while running:
        with suppress(subprocess.TimeoutExpired):
            server.wait(_PROGRESS_SECONDS)
            running = False
        latest |= reported(statuses)
        on_progress([latest[config.agent] for config in configs if config.agent in latest])


def _stop(server: subprocess.Popen[bytes]) -> None:
    """A second Ctrl-C cuts the wait short."""
    try:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(2 * STOP_SECONDS)
    finally:
        if server.returncode != 0:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


def _raise_for_failure(code: int, output: bytes, errors: bytes) -> None:
    if code:
        last_words = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise AgentDiedError(f"the agents' parent process {describe_exit(code)}. {last_words}")
    if failure := json.loads(output.splitlines()[-1]):
        kind = InputError if failure["code"] == BAD_INPUT else AgentDiedError
        raise kind(failure["message"])
