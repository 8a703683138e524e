"""pandapower's grids, from their JSON files, against its own `rundcopp` and `runopp`.

python -m benchmarks.formats [--model dc|ac] [--max-buses N] [NET ...]

Grids of up to 300 buses are solved by agents in one process, and larger ones in one piece. Every
`ac` answer is also put into pandapower's power flow, which must find the same voltages. The
SimBench grid needs `pip install simbench`. It fails if a cost or a voltage is out of tolerance.
"""

import argparse
import copy
import logging
import signal
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandapower as pp
from pandapower.auxiliary import ppException

import adjourn
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.reading.load import load_case
from adjourn.problems.base import SolveError
from benchmarks.formats import nets

TOLERANCES = {"dc": 1e-4, "ac": 1e-3}
VOLTAGE_TOLERANCE = 1e-3
MOST_DISTRIBUTED = 300
_COLUMNS = ("Net", "Buses", "Model", "Areas", "Status", "Cost", "pandapower", "Difference", "ΔV")


@contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    """Of CPU time. Where `runopp` diverges on a large grid, each iteration takes many seconds."""

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def their_cost(net: pp.pandapowerNet, model: str, patience: float) -> float | str:
    """`runopp` gets a second try from a power flow, as its manual advises.

    From either start it fails on vector groups. Where every transformer has the same shift, as in
    the distribution grids, that changes no flow, and it runs without them.
    """
    tries = [{"init": "flat"}, {"init": "pf"}]
    shifts = net.trafo["shift_degree"]
    if shifts.any() and shifts.nunique() == 1 and net.trafo3w.empty:
        tries = [{"calculate_voltage_angles": False}]
    failure = "fails"
    for options in tries if model == "ac" else [None]:
        tried = copy.deepcopy(net)
        try:
            with _at_most(patience):
                pp.runopp(tried, numba=False, **options) if options else pp.rundcopp(tried)
            return float(tried.res_cost)
        except (ppException, FloatingPointError):
            pass
        except TimeoutError:
            failure = f"none in {patience:g} s"
    return failure


def our_answer(file: Path, model: str, areas: int) -> tuple[str, float | None, dict]:
    if areas > 1:
        result = adjourn.solve(file, model=model, areas=areas)
        return result.status, result.objective, dict(result.details)
    try:
        cost, grid = solve_central(load_case(file), Formulation(model))
    except SolveError as error:
        return str(error.status), None, {}
    return "solved", cost, grid.model_dump()


def voltage_error(net: pp.pandapowerNet, file: Path, answer: dict) -> float | None:
    """The worst bus of pandapower's power flow at our dispatch. None if that does not converge."""
    net, names = copy.deepcopy(net), load_case(file).names["gen"]
    voltage, angle = (
        {bus["id"]: bus[it] for bus in answer["buses"]} for it in ("vm_pu", "angle_deg")
    )
    for generator in answer["generators"]:
        table, index = names[generator["row"] - 1].partition(":")[0].split()
        sign = -1 if table in ("load", "storage") else 1
        settings = {"p_mw": sign * generator["p_mw"], "q_mvar": sign * generator["q_mvar"]}
        settings |= {"vm_pu": voltage[generator["bus"]], "scaling": 1.0}
        settings |= {"va_degree": angle[generator["bus"]]}
        for column in settings.keys() & set(net[table]):
            net[table].loc[int(index), column] = settings[column]
    try:
        pp.runpp(net, numba=False, voltage_depend_loads=False, max_iteration=30)
    except ppException:
        return None
    return max(abs(vm - voltage[bus]) for bus, vm in net.res_bus["vm_pu"].dropna().items())


def measure(
    name: str, net: pp.pandapowerNet, file: Path, model: str, patience: float
) -> tuple[list[object], bool]:
    """A row of the table, and whether it is right."""
    buses = len(net.bus)
    areas = 1 if buses > MOST_DISTRIBUTED else 2 + (buses > 30) + (buses > 100)
    (status, ours, answer), theirs = (
        our_answer(file, model, areas),
        their_cost(net, model, patience),
    )
    failed = isinstance(theirs, str)
    error = None if failed or ours is None else (ours - theirs) / abs(theirs)
    off = voltage_error(net, file, answer) if model == "ac" and ours is not None else None
    right = failed or (error is not None and abs(error) <= TOLERANCES[model])
    costs = [
        "" if ours is None else f"{ours:,.4f}",
        theirs if failed else f"{theirs:,.4f}",
    ]
    errors = ["" if it is None else f"{it:.0e}" for it in (error, off)]
    row = [name, buses, f"`{model}`", areas, status, *costs, *errors]
    return row, right and (off or 0) <= VOLTAGE_TOLERANCE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("nets", nargs="*", default=[*nets.FEEDERS, *nets.BUNDLED])
    parser.add_argument("--model", choices=list(TOLERANCES), action="append")
    parser.add_argument("--max-buses", type=int, default=10_000)
    parser.add_argument("--patience", type=float, default=30, help="pandapower's seconds a try")
    options = parser.parse_args()
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    print(f"| {' | '.join(_COLUMNS)} |\n{'|---' * len(_COLUMNS)}|")
    wrong = []
    for name in options.nets:
        if len((net := nets.make(name)).bus) > options.max_buses:
            continue
        with tempfile.TemporaryDirectory() as folder:
            if (file := nets.BUNDLED.get(name)) is None:
                pp.to_json(net, str(file := Path(folder) / f"{name}.json"))
            for model in options.model or TOLERANCES:
                row, right = measure(name, net, file, model, options.patience)
                print(f"| {' | '.join(map(str, row))} |", flush=True)
                wrong += [] if right else [f"{name} ({model})"]
    if wrong:
        sys.exit(f"out of tolerance: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
