"""What a run in memory gains from several processes, against what independent runs gain.

python -m benchmarks.cores [CASE:AREAS] [--model dc] [--processes 2] [--repeats 5]

It goes by the wall clock, so the machine must be idle.
"""

import argparse
import hashlib
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from adjourn.jobs.load import load_job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options

_VARYING = {"run_id": True, "seconds_per_round": True, "agents": {"__all__": {"seconds_per_round"}}}


class Timing(NamedTuple):
    seconds: float
    own_cpu_seconds: float
    workers_cpu_seconds: float
    answer: str


def measure(asked: argparse.Namespace, processes: int) -> Timing:
    name, areas = asked.grid.split(":")
    job = load_job(name, model=asked.model, areas=int(areas))
    layout = lay_out(job, Options(max_rounds=asked.rounds))
    started, own, workers = time.perf_counter(), time.process_time(), _children_seconds()
    result = run_in_memory(job, layout, processes=processes)
    return Timing(
        time.perf_counter() - started,
        time.process_time() - own,
        _children_seconds() - workers,
        hashlib.sha256(result.model_dump_json(exclude=_VARYING).encode()).hexdigest(),
    )


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def side_by_side(asked: argparse.Namespace, runs: int, processes: int) -> list[Timing]:
    """Each run in a new process, so that none finds a solver built."""
    with ProcessPoolExecutor(runs, max_tasks_per_child=1) as pool:
        return list(pool.map(measure, [asked] * runs, [processes] * runs))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a run in one process and in several.")
    parser.add_argument("grid", nargs="?", default="case2869_pegase:16", metavar="CASE:AREAS")
    parser.add_argument("--model", default="dc")
    parser.add_argument("--rounds", type=int, default=2000, help="end each run there at the latest")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5, help="times are medians of this many")
    asked = parser.parse_args()
    count = asked.processes
    turns = [
        (*side_by_side(asked, 1, 1), *side_by_side(asked, 1, count), *side_by_side(asked, count, 1))
        for _ in range(asked.repeats)
    ]
    alone, spread, *independent = (
        sorted(each)[asked.repeats // 2] for each in zip(*turns, strict=True)
    )
    gain = alone.seconds / spread.seconds
    possible = sum(alone.seconds / each.seconds for each in independent)
    print("| Runs | Seconds | CPU s of the caller | Of its workers | Gain |\n|---|---|---|---|---|")
    for label, timing, ratio in (
        ("One, in one process", alone, 1.0),
        (f"One, in {count} processes", spread, gain),
        (f"{count} independent ones, at once", max(independent), possible),
    ):
        figures = " | ".join(f"{seconds:.1f}" for seconds in timing[:3])
        print(f"| {label} | {figures} | {ratio:.2f} |")
    print(f"\nThe run gains {gain / possible:.0%} of what independent runs do.")
    if any(each.answer != alone.answer for turn in turns for each in turn):
        sys.exit("The answers differ.")
    print("The answers are the same, to the last bit.")


if __name__ == "__main__":
    main()
