"""The parent of a launch's agents: it loads the libraries once, forks each agent, and reaps them.

Arguments: the launcher's process id, a datagram socket for statuses or -1, and the configurations.
Its last line of output is JSON: null, or the first failure. It never starts gRPC, which does not
survive a fork.
"""

import gc
import importlib
import json
import math
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from adjourn.daemon.config import AgentConfig, load_config
from adjourn.daemon.loading import load_problem
from adjourn.daemon.run import RunOptions, run
from adjourn.daemon.status import AgentStatus
from adjourn.errors import InputError
from adjourn.exit_codes import BAD_INPUT, CRASHED
from adjourn.files import file_error
from adjourn.launching.processes import STOP_SECONDS, describe_exit, log_path
from adjourn.status import Status

_CANCELLED = 4
_SUSPENDED = 5
_EXIT_CODES = {
    Status.CANCELLED: _CANCELLED,
    Status.NEIGHBOR_LOST: _SUSPENDED,
    Status.REFUSED: _SUSPENDED,
}
_SMALL_ROUND_SECONDS = 0.004
_POLL_SECONDS = 0.05
_LAST_WORDS_BYTES = 4000


class ForkServer:
    def __init__(self, launcher: int, reports: socket.socket | None) -> None:
        self.failure: dict[str, int | str] | None = None
        self._launcher = launcher
        self._reports = reports
        self._children: dict[int, tuple[AgentConfig, int]] = {}
        """By process id: the configuration, and a pipe that carries the cause of a failure."""
        self._stopping = False
        self._last_call = math.inf
        self._lifeline = os.pipe()

    def run_agents(self, configs: Sequence[AgentConfig]) -> None:
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_stopping", True))
        _preload(configs)
        share_cores_politely()
        for config in configs:
            if not self._stopping:
                self._fork(config)
        while self._children and self._wanted():
            self._reap()
        self._stopping = True
        self._signal_all(signal.SIGTERM)
        deadline = time.monotonic() + STOP_SECONDS
        while self._children:
            if time.monotonic() > deadline:
                self._signal_all(signal.SIGKILL)
            self._reap()

    def _wanted(self) -> bool:
        abandoned = os.getppid() != self._launcher
        return not (self._stopping or abandoned or time.monotonic() > self._last_call)

    def _fork(self, config: AgentConfig) -> None:
        cause_out, cause_in = os.pipe()
        os.set_blocking(cause_out, False)
        if process := os.fork():
            os.close(cause_in)
            self._children[process] = (config, cause_out)
            return
        code = CRASHED
        try:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.close(self._lifeline[1])
            threading.Thread(target=_die_with_parent, args=self._lifeline[:1], daemon=True).start()
            code = self._be_agent(config, cause_in)
            sys.stdout.flush()
        finally:
            os._exit(code)

    def _be_agent(self, config: AgentConfig, cause_pipe: int) -> int:
        try:
            _redirect_output(log_path(config))
            options = RunOptions(
                round_interval_seconds=_fair_interval_seconds(config),
                on_status=self._report if self._reports else None,
            )
            result = run(config, options)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            code, cause = BAD_INPUT, str(error)
        except BaseException as error:
            traceback.print_exc()
            code, cause = CRASHED, f"{type(error).__name__}: {error}"
        else:
            return _EXIT_CODES.get(result.status, 0)
        os.write(cause_pipe, cause.encode(errors="replace")[:_LAST_WORDS_BYTES])
        return code

    def _report(self, status: AgentStatus) -> None:
        assert self._reports is not None
        # A launcher that is slow or gone must not hold up an agent.
        with suppress(OSError):
            self._reports.send(status.model_dump_json().encode(), socket.MSG_DONTWAIT)

    def _reap(self) -> None:
        process, wait_status = os.waitpid(-1, os.WNOHANG)
        if process not in self._children:
            time.sleep(_POLL_SECONDS)
            return
        config, cause_pipe = self._children.pop(process)
        cause = ""
        with suppress(BlockingIOError):
            cause = os.read(cause_pipe, _LAST_WORDS_BYTES).decode(errors="replace")
        os.close(cause_pipe)
        code = os.waitstatus_to_exitcode(wait_status)
        if self._stopping:
            return
        if code in (0, _SUSPENDED):
            # The others end by themselves, unless one is frozen.
            patience = STOP_SECONDS if code else config.timeouts.longest_stall_seconds
            self._last_call = time.monotonic() + patience
            return
        # Nobody here would start it again, so its neighbors would wait in vain.
        self._stopping = True
        if code == BAD_INPUT and cause:
            self.failure = {"code": code, "message": f"agent {config.agent}: {cause}"}
        elif code != _CANCELLED:
            fate = f"failed: {cause}" if cause else describe_exit(code)
            message = f"agent {config.agent} {fate}; its log is {log_path(config)}"
            self.failure = {"code": CRASHED, "message": message}

    def _signal_all(self, number: signal.Signals) -> None:
        for process in self._children:
            os.kill(process, number)


def _preload(configs: Sequence[AgentConfig]) -> None:
    """Import the solvers here, so that all agents share their pages and none waits for them."""
    if any(config.problem.factory for config in configs):
        importlib.import_module("adjourn.problems.factory")
    if stored := [config for config in configs if config.problem.file]:
        # The agent itself reports a bad file.
        with suppress(InputError):
            load_problem(stored[0])
    gc.freeze()


def _fair_interval_seconds(config: AgentConfig) -> float:
    """With no barrier and too few cores, agents with few links would crowd out those with many."""
    agents_per_core = len(config.agents) / (os.cpu_count() or 1)
    crowded = not config.termination.mode.has_barrier and agents_per_core > 1
    return agents_per_core * _SMALL_ROUND_SECONDS if crowded else 0.0


def share_cores_politely() -> None:
    """Let an agent finish its round before the neighbor that it has just woken gets the core."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _die_with_parent(lifeline: int) -> NoReturn:
    os.read(lifeline, 1)
    os._exit(CRASHED)


def _redirect_output(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            os.dup2(file.fileno(), sys.stdout.fileno())
            os.dup2(file.fileno(), sys.stderr.fileno())
    except OSError as error:
        raise file_error(f"{path}: cannot be written", error) from None


def main() -> None:
    launcher, reports, *paths = sys.argv[1:]
    server = ForkServer(
        int(launcher), socket.socket(fileno=int(reports)) if int(reports) >= 0 else None
    )
    server.run_agents([load_config(Path(path)) for path in paths])
    print(f"\n{json.dumps(server.failure)}", flush=True)
    # Unloading the libraries would only keep the launcher waiting.
    os._exit(0)


if __name__ == "__main__":
    main()
