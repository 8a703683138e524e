"""Where a solve runs: on the event loop while solves are quick, and otherwise in a thread."""

import asyncio
import threading
import time
from concurrent.futures import Future

from adjourn.node.base import Solved, Work

# A thread costs more than a small solve, while a long solve on the loop starves every call.
QUICK_SECONDS = 0.02


class Solver:
    def __init__(self) -> None:
        self.quick = False

    def solve_here(self, work: Work) -> Solved:
        started = time.perf_counter()
        solved = work()
        self.quick = time.perf_counter() - started < QUICK_SECONDS
        return solved

    def solve_aside(self, work: Work) -> asyncio.Future[Solved]:
        """In a daemon thread: an executor's would keep a cancelled agent from exiting."""
        outcome: Future[Solved] = Future()
        outcome.set_running_or_notify_cancel()

        def solve() -> None:
            try:
                outcome.set_result(self.solve_here(work))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=solve, name="solve", daemon=True).start()
        return asyncio.wrap_future(outcome)
