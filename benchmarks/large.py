"""Grids of thousands of buses with default settings, all agents in one process.

python -m benchmarks.large [CASE:AREAS ...]
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from adjourn.grid.formulation import Formulation
from adjourn.jobs.from_grid import grid_job
from benchmarks.pglib import published
from benchmarks.sweep import solve

GRIDS = ("case2869_pegase:16", "case10000_goc:64")


def measure(grid: str) -> str:
    name, areas = grid.split(":")
    started = time.process_time()
    job = grid_job(name, Formulation.DC_PGLIB, areas=int(areas))
    planned = time.process_time()
    result = solve(job)
    solved = time.process_time()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    central, expected = job.central_objective(), published(name).dc
    return (
        f"| {name} | {areas} | {result.diameter} | {result.status} | {result.solution_round} "
        f"| {result.objective / expected:.6f} | {abs(result.objective / central - 1):.1e} "
        f"| {planned - started:.0f} | {solved - planned:.0f} | {peak_mb:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve large PGLib grids.")
    parser.add_argument("grids", nargs="*", default=GRIDS, metavar="CASE:AREAS")
    grids = parser.parse_args().grids
    print(
        "| Case | Areas | D | Status | Solution round | Cost over PGLib's | Gap to a central solve "
        "| CPU s to plan | CPU s to solve | Peak MB |\n|---|---|---|---|---|---|---|---|---|---|"
    )
    # A process for each grid, so that each has its own peak of memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for row in pool.map(measure, grids):
            print(row, flush=True)


if __name__ == "__main__":
    main()
