"""What a series' inputs mean, done to the case itself; and a DC dispatch by SciPy alone."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from adjourn.grid.case import Branch, Bus, Gen


def edited(case, values):
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    loads = [Bus.PD, Bus.QD]
    for name in sorted(values):
        (kind, number, what), value = name.split(), values[name]
        number = int(number)
        if kind == "area":
            rows = np.flatnonzero((bus[:, Bus.AREA] == number) & (bus[:, Bus.TYPE] != 4))
            bus[np.ix_(rows, loads)] *= value / bus[rows, Bus.PD].sum()
        elif kind == "bus":
            row = bus[:, Bus.ID].tolist().index(number)
            if case.bus[row, Bus.PD]:
                bus[row, Bus.QD] = value * case.bus[row, Bus.QD] / case.bus[row, Bus.PD]
            bus[row, Bus.PD] = value
        elif kind == "gen":
            gen[number - 1, Gen[what.upper()]] = value
        else:
            branch[number - 1, Branch.STATUS] = value
    gen[:, Gen.PMIN] = np.minimum(gen[:, Gen.PMIN], gen[:, Gen.PMAX])
    return replace(case, bus=bus, gen=gen, branch=branch)


def dc_cost(case):
    """For linear costs and plain lines. None if it is infeasible."""
    running, lines = case.gen[:, Gen.STATUS] > 0, case.branch[case.branch[:, Branch.STATUS] > 0]
    gen, (slope, constant) = case.gen[running], case.gencost[running, -2:].T

    def at(buses):
        return 1.0 * (buses[:, np.newaxis] == case.bus[:, Bus.ID])

    across = at(lines[:, Branch.FROM]) - at(lines[:, Branch.TO])
    flow = (
        across
        / (lines[:, Branch.X] * (lines[:, Branch.TAP] + (lines[:, Branch.TAP] == 0)))[:, None]
    )
    rated = lines[:, Branch.RATE_A] > 0
    limited = np.hstack((np.zeros((rated.sum(), len(gen))), flow[rated]))
    found = linprog(
        np.append(slope, np.zeros(len(case.bus))),
        np.vstack((limited, -limited)),
        np.tile(lines[rated, Branch.RATE_A], 2),
        np.hstack((at(gen[:, Gen.BUS]).T, -across.T @ flow)),
        case.bus[:, Bus.PD],
        [*gen[:, [Gen.PMIN, Gen.PMAX]], *[(None, None)] * len(case.bus)],
    )
    return found.fun + constant.sum() if found.success else None
