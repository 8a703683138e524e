"""Where a solve runs: on the event loop while solves are quick, and otherwise in a thread."""

import asyncio
import threading
import time
from concurrent.futures import Future

from adjourn.node.solving import Solved, Work

# A thread costs more than a small solve, while a long solve on the loop starves every call.
_QUICK_SECONDS = 0.02


class Solver:
    def __init__(self) -> None:
        self.quick = False

    def solve_here(self, work: Work) -> Solved:
        # Processor time, since a busy machine stretches a solve that a thread would not help.
        started = time.thread_time()
        solved = work()
        # A paused round says nothing of the next solve.
        if solved is not None:
            self.quick = time.thread_time() - started < _QUICK_SECONDS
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
