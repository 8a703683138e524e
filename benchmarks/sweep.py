"""Whole runs with default settings against published costs.

python -m benchmarks.sweep [reference] [dc-pglib] [prices] [--max-buses 1000] [--each]

`reference` and `prices` read third-party files from the folder that ADJOURN_CASES names.
"""

import argparse
import csv
import math
import os
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adjourn.errors import InputError
from adjourn.grid.formulation import Formulation
from adjourn.grid.reading.load import DEMO_CASE
from adjourn.jobs.from_grid import grid_job
from adjourn.jobs.job import Job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.results.run_result import RunResult
from adjourn.status import Status
from benchmarks.pglib import published, table

PARTS = ("reference", "dc-pglib", "prices")
ALLOWED_ERROR = 1e-4
CASES = Path(os.environ.get("ADJOURN_CASES", ""))


@dataclass(frozen=True)
class Outcome:
    name: str
    result: RunResult
    expected: float
    """Infinite for a case with no solution."""

    @property
    def error(self) -> float:
        if math.isinf(self.expected):
            return 0.0 if self.result.status is Status.INFEASIBLE else math.inf
        if self.result.status is not Status.CONVERGED:
            return math.inf
        return abs(self.result.objective / self.expected - 1)

    def __str__(self) -> str:
        rounds = self.result.solution_round or self.result.stop_round
        return f"{self.name} ({self.result.status} in round {rounds}, error {self.error:.1e})"


def solve(job: Job, **choices: object) -> RunResult:
    return run_in_memory(job, lay_out(job, Options.checked(**choices)))


def price_error(result: RunResult, expected: dict[int, float]) -> float:
    """The largest, in $/MWh."""
    return max(abs(bus["lmp"] - expected[bus["id"]]) for bus in result.buses)


def _read(name: str) -> list[dict[str, str]]:
    with (CASES / name).open(newline="") as file:
        return list(csv.DictReader(file))


def _reference() -> Iterator[Outcome]:
    for row in _read("reference.csv"):
        try:
            job = grid_job(CASES / row["file"])
        except InputError:
            if row["dc_cost"] == "refused":
                continue
            raise
        yield Outcome(row["file"], solve(job), float(row["dc_cost"].replace("infeasible", "inf")))


def _pglib(max_buses: int) -> Iterator[Outcome]:
    model = Formulation.DC_PGLIB
    for name in (name.removeprefix("pglib_opf_") for name in table()):
        if published(name).buses <= max_buses:
            yield Outcome(name, solve(grid_job(name, model)), published(name).cost(model))


def _summary(part: str, outcomes: list[Outcome]) -> str:
    solved = [each for each in outcomes if each.result.status is Status.CONVERGED]
    rounds = [each.result.solution_round for each in solved] or [0]
    misses = [str(each) for each in outcomes if not each.error <= ALLOWED_ERROR]
    return (
        f"| `{part}` | {len(outcomes)} | {sum(math.isinf(each.expected) for each in outcomes)} "
        f"| {ALLOWED_ERROR:g} | {max((each.error for each in solved), default=0):.1e} "
        f"| {statistics.median(rounds):.0f} | {max(rounds)} | {'; '.join(misses) or 'none'} |"
    )


def _prices() -> str:
    result = solve(grid_job(DEMO_CASE), tolerance=0.001)
    expected = {int(row["bus"]): float(row["lmp"]) for row in _read("case240_lmp.csv")}
    return (
        f"\nAt a tolerance of 0.001 MW the 240-bus case ends {result.status} in round "
        f"{result.solution_round}, its prices within {price_error(result, expected):.2g} $/MWh."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare whole runs with published costs.")
    parser.add_argument("parts", nargs="*", default=PARTS, help=", ".join(PARTS))
    parser.add_argument("--max-buses", type=int, default=1000)
    parser.add_argument("--each", action="store_true", help="report each run on standard error")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()!r}; there are {', '.join(PARTS)}")
    parts = list(options.parts)
    if not (CASES / "reference.csv").is_file():
        print(
            "Left out: `reference` and `prices`, since ADJOURN_CASES does not name their files.\n"
        )
        parts = [part for part in parts if part not in ("reference", "prices")]

    print(
        "| Sweep | Cases | Infeasible | Error allowed | Largest error | Median rounds "
        "| Most rounds | Misses |\n|---|---|---|---|---|---|---|---|"
    )
    for part in (part for part in parts if part != "prices"):
        runs = _reference() if part == "reference" else _pglib(options.max_buses)
        outcomes = []
        for outcome in runs:
            outcomes.append(outcome)
            if options.each:
                print(outcome, outcome.result.reason, file=sys.stderr)
        print(_summary(part, outcomes), flush=True)
    if "prices" in parts:
        print(_prices())


if __name__ == "__main__":
    main()
