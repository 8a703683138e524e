"""Whether a pandapower grid has any dispatch, by HiGHS on the tables that pandapower builds.

python -m benchmarks.formats.overload NET ...

It prints the least overload, summed over branches, with which the load can be served: under `dc`,
and in a relaxation of `ac` in which active power takes any way and loses what it likes. An overload
proves that there is no dispatch. Adjourn takes no part in it.
"""

import argparse
import logging
import warnings

import numpy as np
import pandapower as pp
from pandapower.auxiliary import _init_rundcopp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import BR_G, BR_R, F_BUS, RATE_A, T_BUS
from pandapower.pypower.idx_bus import BUS_TYPE, GS, PD, REF, VM, VMAX
from pandapower.pypower.idx_gen import GEN_BUS, PMAX, PMIN
from pandapower.pypower.makeBdc import makeBdc
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from benchmarks.formats import nets

Table = np.ndarray


def _tables(net: pp.pandapowerNet) -> tuple[Table, Table, Table, float]:
    _init_rundcopp_options(
        net, check_connectivity=True, switch_rx_ratio=0.5, delta=1e-10, trafo3w_losses="hv"
    )
    _, ppc = _pd2ppc(net)
    return ppc["bus"], ppc["gen"], ppc["branch"].real, ppc["baseMVA"]


def _at(buses: Table, count: int) -> sparse.csc_array:
    return sparse.eye_array(count, format="csc")[:, buses.astype(int)]


def _overload(found: OptimizeResult, base_mva: float) -> str:
    return f"{found.fun * base_mva:,.1f} MW" if found.success else found.message


def under_dc(bus: Table, gen: Table, branch: Table, base_mva: float) -> str:
    """The variables are the angles, the dispatch and each rated branch's overload."""
    leaving, flow, bus_shift, flow_shift = (it.real for it in makeBdc(bus, branch)[:4])
    rated = np.flatnonzero(branch[:, RATE_A] > 0)
    flow, flow_shift = sparse.csr_array(flow)[rated], flow_shift[rated]
    rate, over = branch[rated, RATE_A] / base_mva, sparse.eye_array(len(rated))
    fed = _at(gen[:, GEN_BUS], len(bus))
    rows = sparse.block_array(
        [[leaving, -fed, None], [flow, None, -over], [-flow, None, -over]], format="csr"
    )
    found = linprog(
        np.r_[np.zeros(len(bus) + len(gen)), np.ones(len(rated))],
        A_ub=rows[len(bus) :],
        b_ub=np.r_[rate - flow_shift, rate + flow_shift],
        A_eq=rows[: len(bus)],
        b_eq=-(bus[:, PD] + bus[:, GS]) / base_mva - bus_shift,
        bounds=[
            *((0, 0) if kind == REF else (None, None) for kind in bus[:, BUS_TYPE]),
            *(gen[:, [PMIN, PMAX]] / base_mva),
            *[(0, None)] * len(rated),
        ],
    )
    return _overload(found, base_mva)


def under_ac(bus: Table, gen: Table, branch: Table, base_mva: float) -> str:
    """The variables are the power into each branch's two ends, the dispatch and the overloads.

    A rating is of the current, so it allows the most power at the highest voltage.
    """
    ends, count = np.r_[branch[:, F_BUS], branch[:, T_BUS]], len(branch)
    highest = np.maximum(bus[:, VMAX], bus[:, VM])
    rated = np.flatnonzero(np.tile(branch[:, RATE_A], 2) > 0)
    rate = (np.tile(branch[:, RATE_A], 2) * highest[ends.astype(int)])[rated] / base_mva
    each, each_end = (
        sparse.eye_array(count, format="csr"),
        sparse.eye_array(2 * count, format="csr"),
    )
    losing = np.flatnonzero((branch[:, BR_R] >= 0) & (branch[:, BR_G] >= 0))
    over = sparse.vstack([each, each], format="csr")[rated]
    found = linprog(
        np.r_[np.zeros(2 * count + len(gen)), np.ones(count)],
        A_ub=sparse.block_array(
            [
                [_at(ends, len(bus)), -_at(gen[:, GEN_BUS], len(bus)), None],
                [-sparse.hstack([each, each], format="csr")[losing], None, None],
                [each_end[rated], None, -over],
                [-each_end[rated], None, -over],
            ]
        ),
        b_ub=np.r_[
            -(bus[:, PD] + np.minimum(bus[:, GS], 0) * highest**2) / base_mva,
            np.zeros(len(losing)),
            rate,
            rate,
        ],
        bounds=[
            *[(None, None)] * (2 * count),
            *(gen[:, [PMIN, PMAX]] / base_mva),
            *[(0, None)] * count,
        ],
    )
    return _overload(found, base_mva)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("nets", nargs="+")
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    for name in parser.parse_args().nets:
        tables = _tables(nets.make(name))
        print(f"{name}: ac {under_ac(*tables)}; dc {under_dc(*tables)}", flush=True)


if __name__ == "__main__":
    main()
