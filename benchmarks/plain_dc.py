"""MATPOWER's DC model in plain cvxpy, written from a case's tables, to check Adjourn's against."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from adjourn.grid.case import PIECEWISE_LINEAR, Branch, Bus, Case, Cost, DcLine, Gen


def dc_problem(case: Case, load_mw: Any, values: Mapping[str, Any] | None = None) -> cp.Problem:
    """`values` are an area's solution, whose dispatch is then held and costs nothing."""
    position = {bus: at for at, bus in enumerate(case.bus[:, Bus.ID])}
    live = case.bus[case.bus[:, Bus.TYPE] != 4, Bus.ID]

    def at(buses: Any) -> Any:
        entries = (np.ones(len(buses)), ([position[it] for it in buses], range(len(buses))))
        return sparse.csr_array(entries, shape=(len(position), len(buses)))

    def agreed_mw(kind: str) -> dict[float, float]:
        if values is None:
            return {}
        return dict(
            zip(values[f"{kind}_row"], values[f"{kind}_p"] * values["base_mva"], strict=True)
        )

    rules, cost, surplus = [], 0, -load_mw - case.bus[:, Bus.GS]
    held = agreed_mw("generator")
    for row, (gen, curve) in enumerate(zip(case.gen, case.gencost, strict=False), 1):
        if gen[Gen.STATUS] > 0 and gen[Gen.BUS] in live:
            power = held.get(row)
            if power is None:
                power = cp.Variable(bounds=[gen[Gen.PMIN], gen[Gen.PMAX]])
                cost += _cost(curve, power)
            surplus = surplus + at([gen[Gen.BUS]]).toarray().ravel() * power
    for row, line in enumerate(case.dcline, 1):
        if line[DcLine.STATUS] > 0:
            ours = np.isin(line[[DcLine.FROM, DcLine.TO]], values["bus_id"] if values else ())
            bounds = [line[DcLine.PMIN], line[DcLine.PMAX]]
            sent = agreed_mw("dcline")[row] if ours.all() else cp.Variable(bounds=bounds)
            received = sent * (1 - line[DcLine.LOSS1]) - line[DcLine.LOSS0]
            start, end = at(line[[DcLine.FROM, DcLine.TO]]).toarray().T
            surplus = surplus + end * received - start * sent
            if len(case.dclinecost) and not ours[0]:
                cost += _cost(case.dclinecost[row - 1], sent)

    ends = case.branch[:, [Branch.FROM, Branch.TO]]
    lines = case.branch[(case.branch[:, Branch.STATUS] > 0) & np.isin(ends, live).all(axis=1)].T
    leaving = at(lines[Branch.FROM]) - at(lines[Branch.TO])
    rate = np.where(lines[Branch.RATE_A] > 0, lines[Branch.RATE_A], np.inf)
    flow, degrees = cp.Variable(rate.size, bounds=[-rate, rate]), cp.Variable(len(position))
    reactance = lines[Branch.X] * np.where(lines[Branch.TAP], lines[Branch.TAP], 1)
    across, low, high = leaving.T @ degrees, lines[Branch.ANGMIN], lines[Branch.ANGMAX]
    rules += [
        across == cp.multiply(np.degrees(reactance) / case.base_mva, flow) + lines[Branch.SHIFT],
        (surplus - leaving @ flow)[np.isin(case.bus[:, Bus.ID], live)] == 0,
    ]
    if (limited := ((low != 0) | (high != 0)) & (low > -360) & (high < 360)).any():
        rules += [across[limited] >= low[limited], across[limited] <= high[limited]]
    return cp.Problem(cp.Minimize(cost), rules)


def least_cost(problem: cp.Problem) -> float:
    """Infinite if there is no solution."""
    if problem.objective.expr.is_pwl():
        # HiGHS can fail to tell that a large case has no solution.
        with suppress(cp.SolverError, ValueError):
            return float(problem.solve(cp.HIGHS))
    return float(problem.solve(cp.CLARABEL))


def _cost(curve: Any, power: Any) -> Any:
    count, numbers = int(curve[Cost.COUNT]), curve[Cost.FIRST :]
    if curve[Cost.MODEL] == PIECEWISE_LINEAR:
        x, y = numbers[: 2 * count].reshape(-1, 2).T
        return cp.max(y[:-1] + cp.multiply(np.diff(y) / np.diff(x), power - x[:-1]))
    constant, linear, quadratic = np.append(numbers[:count][::-1], [0, 0, 0])[:3]
    return constant + linear * power + (quadratic * cp.square(power) if quadratic else 0)
