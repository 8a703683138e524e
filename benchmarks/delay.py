"""The demo's run with every link delayed, through a TCP relay on loopback."""

import asyncio
import multiprocessing
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import uvloop

from adjourn.daemon.config import load_config, split_address, write_config
from adjourn.grid.reading.load import DEMO_CASE
from adjourn.jobs.from_grid import grid_job
from adjourn.jobs.job import Job
from adjourn.launching.processes import launch
from benchmarks.local_plan import local_plan, read_results, seconds_per_round

DELAY_SECONDS = 0.020
"""In each direction, so a round trip takes twice this."""


class _Half(asyncio.Protocol):
    """One connection of a relayed pair. What it receives leaves by the other, late."""

    def __init__(self, delay_seconds: float) -> None:
        self.delay_seconds = delay_seconds
        self.pending = asyncio.Queue()

    def data_received(self, data: bytes) -> None:
        self.pending.put_nowait((time.monotonic() + self.delay_seconds, data))

    def connection_lost(self, _error: Exception | None) -> None:
        self.data_received(b"")

    async def forward(self, other: asyncio.Transport) -> None:
        data = True
        while data:
            due, data = await self.pending.get()
            # The loop's timers count whole milliseconds and may fire early.
            while (rest := due - time.monotonic()) > 0:
                await asyncio.sleep(max(rest, 0.001))
            if not other.is_closing():
                other.write(data)
        other.close()


async def _relay(listeners: dict[str, socket.socket], delay_seconds: float) -> None:
    loop = asyncio.get_running_loop()

    async def join(caller: socket.socket, address: str) -> None:
        def half() -> _Half:
            return _Half(delay_seconds)

        try:
            far, far_half = await loop.create_connection(half, *split_address(address))
        except OSError:
            caller.close()
            return
        near, near_half = await loop.connect_accepted_socket(half, caller)
        await asyncio.gather(near_half.forward(far), far_half.forward(near))

    async def accept(address: str, listener: socket.socket) -> None:
        listener.setblocking(False)
        while True:
            group.create_task(join((await loop.sock_accept(listener))[0], address))

    async with asyncio.TaskGroup() as group:
        for address, listener in listeners.items():
            group.create_task(accept(address, listener))


def _run_relay(listeners: dict[str, socket.socket], delay_seconds: float) -> None:
    uvloop.run(_relay(listeners, delay_seconds))


@contextmanager
def delayed(paths: list[Path], delay_seconds: float) -> Iterator[None]:
    """Point every agent at a relay in front of each neighbor."""
    configs = [load_config(path) for path in paths]
    with ExitStack() as stack:
        listeners = {
            config.listen: stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            for config in configs
        }
        for config in configs:
            neighbors = tuple(
                each.model_copy(
                    update={"address": f"127.0.0.1:{listeners[each.address].getsockname()[1]}"}
                )
                for each in config.neighbors
            )
            write_config(config.model_copy(update={"neighbors": neighbors}), config.source)
        relay = multiprocessing.get_context("spawn").Process(
            target=_run_relay, args=(listeners, delay_seconds), daemon=True
        )
        relay.start()
        stack.callback(relay.kill)
        yield


def measure(job: Job, delay_seconds: float) -> tuple[float, float, str]:
    """Seconds a round, seconds from launch to exit, and how the run ended."""
    with local_plan(job) as paths, ExitStack() as stack:
        if delay_seconds:
            stack.enter_context(delayed(paths, delay_seconds))
        started = time.monotonic()
        launch(paths)
        seconds = time.monotonic() - started
        endings = {f"{each.status} in round {each.stop_round}" for each in read_results(paths)}
        return seconds_per_round(paths), seconds, ", ".join(sorted(endings))


def main() -> None:
    job = grid_job(DEMO_CASE)
    print("| Delay each way | Ending | A round | Against no delay | Against the delay | The run |")
    print("|---|---|---|---|---|---|")
    runs = {delay: measure(job, delay) for delay in (0.0, DELAY_SECONDS)}
    for delay, (round_seconds, seconds, ending) in runs.items():
        against_delay = f"{round_seconds / delay:.2f}" if delay else ""
        print(
            f"| {1e3 * delay:.0f} ms | {ending} | {1e3 * round_seconds:.1f} ms"
            f" | {round_seconds / runs[0.0][0]:.2f} | {against_delay} | {seconds:.1f} s |"
        )


if __name__ == "__main__":
    main()
