"""MATPOWER's cost tables as convex curves."""

import numpy as np

from adjourn.errors import InputError
from adjourn.grid.case import POLYNOMIAL, Cost, Table
from adjourn.grid.network import Costs, Indices
from adjourn.problems.base import Vector

# Points of a straight line that were printed to a few digits can bend it the wrong way.
_ROUNDING = 1e-5


def read_costs(table: Table, index: Indices, base_mva: float, place: str) -> Costs:
    """The curves of the rows `index`, over per-unit power. `place` names the table in errors."""
    polynomials = np.zeros((3, len(index)))
    lines: dict[int, tuple[Vector, Vector]] = {}
    for position, row in enumerate(table[index]):
        count, given = int(row[Cost.COUNT]), row[Cost.FIRST :]
        try:
            if row[Cost.MODEL] == POLYNOMIAL:
                polynomials[:, position] = _polynomial(given[:count])
                continue
            slope, intercept = _lines(given[: 2 * count].reshape(count, 2))
            if slope.any():
                lines[position] = slope, intercept
            elif len(intercept):
                polynomials[-1, position] = intercept[0]
        except InputError as error:
            raise InputError(f"{place} row {index[position] + 1}: {error}") from None

    width = max((len(slope) for slope, _ in lines.values()), default=0)
    slopes, intercepts = np.full((2, len(index), width), np.nan)
    for position, (slope, intercept) in lines.items():
        slopes[position, : len(slope)] = slope * base_mva
        intercepts[position, : len(slope)] = intercept
    quadratic, linear, constant = polynomials
    return Costs(quadratic * base_mva**2, linear * base_mva, constant, slopes, intercepts)


def _polynomial(coefficients: Vector) -> Vector:
    """The three lowest coefficients, highest power first."""
    if coefficients[:-3].any():
        degree = len(np.trim_zeros(coefficients, "f")) - 1
        raise InputError(f"the cost has degree {degree}; at most a quadratic can be modelled")
    lowest = np.concatenate([np.zeros(3), coefficients])[-3:]
    if lowest[0] < 0:
        raise InputError(f"the cost is not convex: its quadratic coefficient is {lowest[0]:g}")
    return lowest


def _lines(points: Table) -> tuple[Vector, Vector]:
    """The slopes and intercepts of a curve's segments. The outer two go on past its ends."""
    repeated = np.flatnonzero((points[1:] == points[:-1]).all(axis=1))
    power, cost = np.delete(points, repeated, axis=0).T
    if len(power) < 2:
        return np.zeros(len(cost)), cost
    if (np.diff(power) <= 0).any():
        raise InputError("the points of a piecewise-linear cost must be in order of rising power")
    slopes = np.diff(cost) / np.diff(power)
    intercepts = cost[:-1] - slopes * power[:-1]
    excess = (np.outer(power, slopes) + intercepts).max(axis=1) - cost
    if excess.max() > _ROUNDING * np.abs(cost).max():
        bend = np.diff(slopes).argmin()
        raise InputError(
            f"the cost is not convex: its slope falls from {slopes[bend]:g} "
            f"to {slopes[bend + 1]:g} at {power[bend + 1]:g} MW"
        )
    return slopes, intercepts
