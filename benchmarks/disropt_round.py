"""A round of 22 daemons against one of DISROPT's ADMM on 22 MPI ranks, on the same grid.

DISROPT is under the GPL and no dependency of Adjourn: it gets an environment of its own here.
Its ADMM has all agents agree on one whole vector, which is every angle and every dispatch.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from adjourn.grid.case import Branch, Bus, Case, Cost, Gen
from adjourn.grid.reading.load import DEMO_CASE, load_case
from adjourn.jobs.from_grid import grid_job
from benchmarks.daemons import daemon_seconds

ENVIRONMENT = Path(__file__).resolve().parent.parent / ".venv-disropt"
RANK_SCRIPT = Path(__file__).with_name("disropt_rank.py")
ROUNDS = 5
TIMEOUT_SECONDS = 900


def install() -> None:
    if not (ENVIRONMENT / "bin" / "mpiexec").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        pip = [ENVIRONMENT / "bin" / "python", "-m", "pip", "install", "--quiet"]
        subprocess.run([*pip, "disropt==0.1.9", "mpich"], check=True)


def write_areas(case: Case, folder: Path) -> int:
    """Each area's part of the DC model, in per unit. The demo's grid has only linear costs."""
    position = {bus: index for index, bus in enumerate(case.bus[:, Bus.ID])}
    buses, size = len(case.bus), len(case.bus) + len(case.gen)
    unit = np.eye(size)
    start, end = ([position[bus] for bus in case.branch[:, e]] for e in (Branch.FROM, Branch.TO))
    site = [position[bus] for bus in case.gen[:, Gen.BUS]]
    incidence = unit[start] - unit[end]
    reactance = case.branch[:, Branch.X] * np.where(
        case.branch[:, Branch.TAP], case.branch[:, Branch.TAP], 1
    )
    flow = incidence / reactance[:, None]
    injection = unit[site, :buses].T @ unit[buses:] - incidence[:, :buses].T @ flow
    rating = case.branch[:, Branch.RATE_A] / case.base_mva
    low, high = case.gen[:, [Gen.PMIN, Gen.PMAX]].T / case.base_mva
    price = case.gencost[:, Cost.FIRST + 1] * case.base_mva

    areas, area_of = np.unique(case.bus[:, Bus.AREA], return_inverse=True)
    for area in range(len(areas)):
        own, units = area_of == area, area_of[site] == area
        lines = own[start] | own[end]
        dispatch = unit[buses:][units]
        np.savez(
            folder / f"{area}.npz",
            cost=price[units] @ dispatch,
            equal_rows=injection[own],
            equal_to=case.bus[own, Bus.PD] / case.base_mva,
            bound_rows=np.vstack([flow[lines], -flow[lines], dispatch, -dispatch]),
            at_most=np.hstack([rating[lines], rating[lines], high[units], -low[units]]),
            neighbors=np.setdiff1d([area_of[start][lines], area_of[end][lines]], [area]),
        )
    return len(areas)


def main() -> None:
    install()
    with tempfile.TemporaryDirectory() as folder:
        ranks = write_areas(load_case(DEMO_CASE), Path(folder))
        command = [
            ENVIRONMENT / "bin" / "mpiexec",
            "-n",
            str(ranks),
            ENVIRONMENT / "bin" / "python",
        ]
        output = subprocess.check_output(
            [*command, RANK_SCRIPT, folder, str(ROUNDS)], timeout=TIMEOUT_SECONDS
        )
    theirs, ours = float(output.split()[-1]), daemon_seconds(grid_job(DEMO_CASE))
    print(f"| A round of {ranks} agents | Adjourn | DISROPT | Times faster |\n|---|---|---|---|")
    print(f"| Wall clock | {1e3 * ours:.1f} ms | {1e3 * theirs:.0f} ms | {theirs / ours:.0f} |")


if __name__ == "__main__":
    main()
