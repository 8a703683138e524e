"""Whether a pandapower grid has any DC dispatch, by HiGHS on the matrices that `rundcopp` builds.

python -m benchmarks.formats.overload NET ...

It prints the least overload, summed over branches, with which the load can be served. Adjourn
takes no part in it.
"""

import argparse
import logging
import warnings

import numpy as np
import pandapower as pp
from pandapower.auxiliary import _init_rundcopp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import RATE_A
from pandapower.pypower.idx_bus import BUS_TYPE, GS, PD, REF
from pandapower.pypower.idx_gen import GEN_BUS, PMAX, PMIN
from pandapower.pypower.makeBdc import makeBdc
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.formats import nets


def least_overload(net: pp.pandapowerNet) -> str:
    """The variables are the angles, the dispatch and each rated branch's overload."""
    _init_rundcopp_options(
        net, check_connectivity=True, switch_rx_ratio=0.5, delta=1e-10, trafo3w_losses="hv"
    )
    _, ppc = _pd2ppc(net)
    bus, gen, branch, base_mva = (ppc[it] for it in ("bus", "gen", "branch", "baseMVA"))
    leaving, flow, bus_shift, flow_shift = (it.real for it in makeBdc(bus, branch)[:4])
    rated = np.flatnonzero(branch[:, RATE_A] > 0)
    flow, flow_shift = sparse.csr_array(flow)[rated], flow_shift[rated]
    rate, over = branch[rated, RATE_A] / base_mva, sparse.eye_array(len(rated))
    fed = sparse.eye_array(len(bus), format="csc")[:, gen[:, GEN_BUS].astype(int)]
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
    return f"{found.fun * base_mva:,.1f} MW" if found.success else found.message


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("nets", nargs="+")
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    for name in parser.parse_args().nets:
        print(f"{name}: {least_overload(nets.make(name))}", flush=True)


if __name__ == "__main__":
    main()
