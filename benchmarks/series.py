"""A real day through standing daemons: errors, rounds against cold starts, time and memory.

python -m benchmarks.series [--grid rts|240] [--count 288] [--cold-every 1]
                            [--days 1 | --in-process]
"""

import argparse
import math
import statistics
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import cvxpy as cp

from adjourn.daemon.config import interval_path
from adjourn.daemon.status import AgentStatus
from adjourn.grid.case import Bus, Case
from adjourn.grid.reading.load import load_case
from adjourn.jobs.from_grid import grid_job
from adjourn.jobs.job import Job
from adjourn.jobs.series import series_of
from adjourn.launching.processes import launch
from adjourn.launching.series import run_series
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.results.collect import collect_series
from adjourn.results.interval_run import IntervalRun
from adjourn.results.series_result import Interval
from adjourn.series.table import Series
from adjourn.standing.result import IntervalResult
from adjourn.status import Status
from adjourn.stored import read_stored
from benchmarks import day
from benchmarks.local_plan import local_plan
from benchmarks.plain_dc import dc_problem, least_cost
from benchmarks.sweep import ALLOWED_ERROR
from benchmarks.warm import job_at, solve_from

ALLOWED_OVERHEAD, ALLOWED_GROWTH = 1.2, 1.1
ALLOWED_MEDIAN, ALLOWED_MOST = {"rts": 1 / 2, "240": 2 / 3}, 1.5
SLOWEST, COLD_ROUNDS = 3, 3000


def errors(case: Case, table: Series, intervals: Sequence[Interval]) -> list[float]:
    """An interval that has no solution must be called infeasible."""
    load_mw = cp.Parameter(len(case.bus))
    problem, optima = dc_problem(case, load_mw), []
    for row in table.rows:
        loads = case.bus[:, Bus.PD].copy()
        for name, total_mw in row.values.items():
            within = case.bus[:, Bus.AREA] == int(name.split()[1])
            loads[within] *= total_mw / loads[within].sum()
        load_mw.value = loads
        optima.append(least_cost(problem))

    def error(interval: Interval) -> float:
        optimum = optima[(interval.number - 1) % len(optima)]
        if math.isinf(optimum):
            return 0.0 if interval.status is Status.INFEASIBLE else math.inf
        return math.inf if interval.objective is None else abs(interval.objective / optimum - 1)

    return list(map(error, intervals))


def overhead(bundle: Path, count: int) -> float:
    """From the end of the first interval to that of the last, over the time of their rounds.

    A round's time is each interval's own, taken once all agents are in step.
    """
    paths = [interval_path(bundle, number) for number in range(1, count + 1)]
    results = (read_stored(path, IntervalResult) for path in paths[1:])
    in_rounds = sum(each.stop_round * (each.seconds_per_round or 0.0) for each in results)
    return (paths[-1].stat().st_mtime - paths[0].stat().st_mtime) / in_rounds


def against_cold(job: Job, table: Series, warm: dict[int, int], every: int) -> tuple[float, float]:
    """The median and the most of the warm rounds, by interval, over those of cold starts.

    A sample can miss the hardest intervals, so those that were slowest when warm count for the
    most too. It is still no more than the whole day's.
    """
    sample = range(1 + every // 2, len(table.rows) + 1, every)
    slowest = sorted(warm, key=warm.__getitem__)[-SLOWEST:]
    cold = {}
    for number in {*sample, *slowest}:
        posed = job_at(job, table.rows[number - 1].values)
        result = solve_from(posed, {}, Options(max_rounds=COLD_ROUNDS)).result
        if result.solution_round is not None:
            cold[number] = result.solution_round
    median = statistics.median(cold[number] for number in sample if number in cold)
    print(
        f"solution round when cold: median {median:g} of {len(sample)}, most {max(cold.values())}"
    )
    for number in reversed(slowest):
        print(f"interval {number}: {warm[number]} warm, {cold.get(number, 'no answer')} cold")
    return statistics.median(warm.values()) / median, max(warm.values()) / max(cold.values())


def with_daemons(job: Job, table: Series, days: int) -> tuple[Sequence[Interval], bool]:
    """The intervals, and whether their time and memory meet the targets."""
    rows = tuple(replace(row, number=n) for n, row in enumerate(table.rows * days, 1))
    after_a_day: dict[str, tuple[float, int]] = {}
    at_last: dict[str, tuple[float, int]] = {}

    with local_plan(job, series=replace(table, rows=rows)) as configs:
        plan = configs[0].parent.parent

        def watch(statuses: list[AgentStatus]) -> None:
            for each in statuses:
                if each.series and each.peak_memory_mb:
                    files = (plan / each.agent).glob("journal.db*")
                    size = 0 if each.ended else sum(file.stat().st_size for file in files)
                    largest = max(size, at_last.get(each.agent, (0, 0))[1])
                    at_last[each.agent] = each.peak_memory_mb, largest
                    if each.series.intervals <= len(table.rows):
                        after_a_day[each.agent] = at_last[each.agent]

        launch(configs, watch)
        intervals = collect_series(plan, ask_agents=False).intervals
        time_ratio = statistics.median(overhead(each.parent, len(rows)) for each in configs)

    print(f"time of the intervals over that of their rounds: {time_ratio:.2f}")
    memory, journal = (max(at_last[a][i] / after_a_day[a][i] for a in at_last) for i in (0, 1))
    if days > 1:
        print(f"after {len(rows)} intervals over after {len(table.rows)}, at the worst agent:")
        print(f"peak memory {memory:.3f}, largest journal {journal:.3f}")
    return intervals, time_ratio <= ALLOWED_OVERHEAD and memory <= ALLOWED_GROWTH


def in_process(job: Job, table: Series) -> Sequence[Interval]:
    """The same standing agents, which take the same rounds, in half the time."""

    def tell(ended: IntervalRun) -> None:
        print(f"{ended.label}: {ended.status}, round {ended.solution_round}", file=sys.stderr)

    layout = lay_out(job, Options())
    return run_series(job, layout, table, daemons=False, on_interval=tell).intervals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grid", choices=day.GRIDS, default="rts")
    parser.add_argument("--count", type=int, default=288, help="rows of the day")
    parser.add_argument("--cold-every", type=int, default=1, help="solve every Nth row cold too")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--days", type=int, default=1, help="times to go through the rows")
    how.add_argument("--in-process", action="store_true", help="so without time and memory")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        try:
            day.write_day(options.grid, path := Path(folder, "day.csv"))
        except day.MissingDataError as error:
            print(f"skipped: {error}")
            return
        job = grid_job(source := day.case_of(options.grid), series=True)
        table = series_of(job, path)
    table = replace(table, rows=table.rows[: options.count])
    print(f"{job.name}: {len(table.rows) * options.days} intervals, {len(job.problems)} agents")
    if options.in_process:
        intervals, met = in_process(job, table), True
    else:
        intervals, met = with_daemons(job, table, options.days)

    for status in dict.fromkeys(each.status for each in intervals):
        print(f"{status}: {sum(each.status is status for each in intervals)}")
    worst = max(errors(load_case(source), table, intervals))
    print(f"largest error against a central solve: {worst:.1e}")
    first_day = intervals[1 : len(table.rows)]
    warm = {each.number: each.solution_round for each in first_day if each.solution_round}
    rounds = warm.values()
    print(f"solution round when warm: median {statistics.median(rounds):g}, most {max(rounds)}")
    median, most = against_cold(job, table, warm, options.cold_every)
    print(f"warm over cold: median {median:.2f}, most {most:.2f}")
    met &= median <= ALLOWED_MEDIAN[options.grid] and most <= ALLOWED_MOST
    if not (met and worst <= ALLOWED_ERROR) or len(intervals) != len(table.rows) * options.days:
        sys.exit("short of the targets")


if __name__ == "__main__":
    main()
