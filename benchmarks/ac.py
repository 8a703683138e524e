"""Distributed `ac` and `soc` runs with default settings, against PGLib's published costs.

python -m benchmarks.ac [--model ac|soc] [--termination MODE] [CASE ...]
"""

import argparse
import time

from adjourn.grid.formulation import Formulation
from adjourn.jobs.from_grid import grid_job
from adjourn.launching.runs import run_in_memory
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.termination.protocol import Mode
from benchmarks.pglib import published

CASES = (
    "case14_ieee",
    "case24_ieee_rts",
    "case30_ieee",
    "case39_epri",
    "case73_ieee_rts",
    "case300_ieee",
    "case240_pserc",
)
_COLUMNS = (
    "Case",
    "Model",
    "Termination",
    "Areas",
    "Status",
    "Solution round",
    "Cost, $/h",
    "From the table",
    "Worst tie, MW",
    "CPU seconds",
)


def measure(name: str, model: Formulation, mode: Mode) -> list[object]:
    """One row of the table. The nodes are the real ones, on a network in memory."""
    started = time.process_time()
    job = grid_job(name, model)
    result = run_in_memory(job, lay_out(job, Options(termination=mode)))
    figures = ["", "", ""]
    if result.objective is not None:
        figures = [
            f"{result.objective:,.1f}",
            f"{published(name).error(model, result.objective):.3%}",
            f"{result.max_mismatch_mw:.3f}",
        ]
    outcome = [result.status, result.solution_round or "", *figures]
    seconds = f"{time.process_time() - started:.0f}"
    return [name, f"`{model}`", f"`{mode}`", len(job.problems), *outcome, seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description="Run the ac and soc models on PGLib cases.")
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--model", choices=["ac", "soc"], action="append")
    parser.add_argument("--termination", choices=[mode.value for mode in Mode], action="append")
    options = parser.parse_args()
    print(f"| {' | '.join(_COLUMNS)} |\n{'|---' * len(_COLUMNS)}|")
    for model in map(Formulation, options.model or ["ac", "soc"]):
        for mode in map(Mode, options.termination or [Mode.FAULT_TOLERANT]):
            for name in options.cases:
                print(f"| {' | '.join(map(str, measure(name, model, mode)))} |", flush=True)


if __name__ == "__main__":
    main()
