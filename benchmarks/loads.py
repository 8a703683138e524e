"""Rounds on the 240-bus case at other loads than its own, each against a central solve.

python -m benchmarks.loads [PERCENT ...]
"""

import argparse
import statistics
import sys
from dataclasses import replace

import numpy as np

from adjourn.grid.case import Bus
from adjourn.grid.formulation import Formulation
from adjourn.grid.partitioning.areas import partition
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.jobs.from_grid import case_job
from benchmarks.pglib import central_cost
from benchmarks.sweep import ALLOWED_ERROR, Outcome, solve

PERCENTS = range(71, 102, 2)


def at_load(percent: float) -> Outcome:
    case = load_case(DEMO_CASE)
    bus = case.bus.copy()
    bus[:, Bus.PD] *= percent / 100
    case = replace(case, bus=bus)
    job = case_job(case, partition(case, None, None), Formulation.DC)
    return Outcome(f"{percent:g}%", solve(job), central_cost(case, Formulation.DC))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("percents", nargs="*", type=float, default=PERCENTS, metavar="PERCENT")
    outcomes = []
    for percent in parser.parse_args().percents:
        outcomes.append(at_load(percent))
        print(outcomes[-1], flush=True)
    rounds = [each.result.solution_round or each.result.stop_round for each in outcomes]
    error = np.max([each.error for each in outcomes])
    print(
        f"\nMedian round {statistics.median(rounds):g}, most {max(rounds)}; "
        f"largest error {error:.0e}"
    )
    if not error <= ALLOWED_ERROR:
        sys.exit("a run missed the central cost")


if __name__ == "__main__":
    main()
