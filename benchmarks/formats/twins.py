"""The readers whose own tools cannot be installed, against others that can.

python -m benchmarks.formats.twins [RAW ...]

powerio writes PGLib's cases as PowerModels JSON and as RAW, and each twin must have the published
costs. For the RAW files given, after `pip install pypowsybl`, PowSyBl reads each and runs a power
flow, whose voltages must balance every load bus of the case that Adjourn reads.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import powerio

from adjourn.grid.case import POLYNOMIAL, Branch, Cost
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.per_unit import build_network
from adjourn.grid.reading.load import load_case, pglib_files
from benchmarks.pglib import published

CASES = ("case14_ieee", "case24_ieee_rts", "case89_pegase", "case118_ieee", "case300_ieee")
FORMATS = {"powermodels-json": "twin.json", "psse": "twin.raw", "psse35": "twin.raw"}
COST_TOLERANCE = 1e-4
BALANCE_TOLERANCE_MVA = 0.01
_SHORT = 1e-8j


def twin_error(name: str, kind: str) -> float:
    """Of the `ac` cost. RAW has no costs, so it gets the original's."""
    original = pglib_files()[f"pglib_opf_{name}"]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / FORMATS[kind]
        file.write_text(powerio.emit(powerio.parse(original), kind).text)
        case = load_case(file)
    if file.suffix == ".raw":
        # powerio's header calls the lines' ratings currents.
        case.branch[:, Branch.RATE_IS_CURRENT] = 0
        case = replace(case, gencost=load_case(original).gencost)
        # RAW has a transformer's shunt at one end, and powerio moves all of its charging there.
        case.branch[:, Branch.B] += case.branch[:, Branch.B_ASYM] / 2
        case.branch[:, Branch.B_ASYM] = 0
    return published(name).error(Formulation.AC, solve_central(case, Formulation.AC)[0])


def powsybl_voltages(file: Path) -> dict[int, complex]:
    import pypowsybl

    grid = pypowsybl.network.load(file)
    exact = {"newtonRaphsonConvEpsPerEq": "1e-9"}
    options = pypowsybl.loadflow.Parameters(provider_parameters=exact, use_reactive_limits=False)
    pypowsybl.loadflow.run_ac(grid, options)
    nominal = grid.get_voltage_levels()["nominal_v"]
    return {
        int(name[1:]): bus.v_mag
        / nominal[bus.voltage_level_id]
        * np.exp(1j * np.radians(bus.v_angle))
        for name, bus in grid.get_bus_breaker_view_buses().dropna().iterrows()
    }


def worst_imbalance_mva(file: Path) -> float:
    """Star points have no voltage from PowSyBl, and take the one that balances them."""
    case, known = load_case(file), powsybl_voltages(file)
    case.gencost[:, Cost.MODEL] = POLYNOMIAL
    grid = build_network(case, Formulation.AC)
    buses, lines = grid.buses, grid.branches
    impedance = lines.r + 1j * lines.x
    series, tap = (
        1 / np.where(impedance == 0, _SHORT, impedance),
        lines.tap * np.exp(1j * lines.shift),
    )
    shunt = (lines.conductance + 1j * lines.charging) / 2
    excess = (lines.conductance_asym + 1j * lines.charging_asym) / 2
    start, end = lines.from_bus, lines.to_bus
    admittance = np.diag(buses.shunt_g + 1j * buses.shunt_b)
    np.add.at(admittance, (start, start), (series + shunt) / abs(tap) ** 2)
    np.add.at(admittance, (start, end), -series / tap.conj())
    np.add.at(admittance, (end, start), -series / tap)
    np.add.at(admittance, (end, end), series + shunt + excess)

    voltage = np.array([known.get(bus, 0j) for bus in buses.id.tolist()])
    star = voltage == 0
    voltage[star] = np.linalg.solve(admittance[star][:, star], -admittance[star] @ voltage)
    imbalance = voltage * (admittance @ voltage).conj() + buses.p_load + 1j * buses.q_load
    # PowSyBl takes a load of constant admittance at 1 p.u., so such files do not belong here.
    return float(abs(np.delete(imbalance, grid.generators.bus)).max() * grid.base_mva)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("raw", nargs="*", type=Path)
    right = []
    for name in CASES:
        errors = {kind: twin_error(name, kind) for kind in FORMATS}
        print(name, *(f"{kind} {error:.0e}" for kind, error in errors.items()), flush=True)
        right += [error <= COST_TOLERANCE for error in errors.values()]
    for file in parser.parse_args().raw:
        print(f"{file.name}: {(worst := worst_imbalance_mva(file)):.0e} MVA", flush=True)
        right.append(worst <= BALANCE_TOLERANCE_MVA)
    if not all(right):
        sys.exit("out of tolerance")


if __name__ == "__main__":
    main()
