"""The audit's share of a certified run's CPU time, in one process, where it weighs the most.

python -m benchmarks.audit.cost --buses 14 118 --repeats 9

It is all the time spent on accounts, statements and evidence, over the rest of the same run.
"""

import argparse
import functools
import statistics
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from adjourn.launching.runs import run_in_memory
from adjourn.node.auditing import Auditing
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.results import combining
from adjourn.termination import Mode
from benchmarks.audit.grids import CASES, loaded


class _Clock:
    """It counts the outermost of the calls that it wraps."""

    def __init__(self) -> None:
        self.seconds, self._running = 0.0, False

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def timed(*arguments: Any) -> Any:
            if self._running:
                return function(*arguments)
            self._running, start = True, time.process_time()
            try:
                return function(*arguments)
            finally:
                self._running = False
                self.seconds += time.process_time() - start

        return timed


def _added(buses: int, seed: int, options: Options) -> float:
    job, clock = loaded(buses, np.random.default_rng(seed)), _Clock()
    layout = lay_out(job, options)
    methods = {
        name: clock.wrap(each)
        for name, each in vars(Auditing).items()
        if callable(each) and (name == "__init__" or not name.startswith("_"))
    }
    pooling = {name: clock.wrap(vars(combining)[name]) for name in ("_audit", "unless_misstated")}
    with patch.multiple(Auditing, **methods), patch.multiple(combining, **pooling):
        start = time.process_time()
        result = run_in_memory(job, layout)
        seconds = time.process_time() - start
    if not result.vouched:
        raise SystemExit(f"{buses} buses: {result.status}")
    return clock.seconds / (seconds - clock.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, nargs="+", choices=CASES, default=[14, 118, 240])
    parser.add_argument("--repeats", type=int, default=5, help="each at other loads")
    given = parser.parse_args()
    columns = "Added time | Signed offers alone | With their audit | Audit over signed run"
    print(f"| {columns} |\n" + "|---" * 4 + "|")
    both = [Options(termination=Mode.CERTIFIED, audit=audit) for audit in (False, True)]
    for buses in given.buses:
        runs = [[_added(buses, at, options) for options in both] for at in range(given.repeats)]
        signed, audited = map(statistics.median, zip(*runs, strict=True))
        over = (1 + audited) / (1 + signed) - 1
        print(f"| {buses} buses | {signed:.1%} | {audited:.1%} | {over:.1%} |", flush=True)


if __name__ == "__main__":
    main()
