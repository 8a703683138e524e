"""The AC optimal power flow of one area, in polar coordinates."""

from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.grid.dispatch import Dispatch, across, pick, times, variable
from adjourn.grid.network import Area, selection
from adjourn.grid.reactive import SeriesPower, finish_with_voltages
from adjourn.grid.scaling import Scaling
from adjourn.problems.products import ProductModel


def ac_model(area: Area, scaling: Scaling) -> ProductModel:
    """Powers are linear in the products of voltages, which Ipopt gets as sines and cosines."""
    branches, count = area.branches, len(area.buses)
    dispatch = Dispatch(area, scaling)
    # Ipopt starts from zero, which these offsets make a flat start.
    magnitude = 1 + dispatch.bounded(area.buses.v_min - 1, area.buses.v_max - 1)
    turn = cp.Variable(count)
    angle = area.buses.idle_angle + turn
    difference = across(branches, angle)
    dispatch.limit(difference, branches.angle_min, branches.angle_max)
    dispatch.share_angles(turn)

    behind_tap = times(1 / branches.tap, pick(magnitude, branches.from_bus))
    to_magnitude, behind_shift = pick(magnitude, branches.to_bus), difference - branches.shift
    if len(shorts := np.flatnonzero((branches.r == 0) & (branches.x == 0))):
        dispatch.constraints += [
            behind_tap[shorts] == to_magnitude[shorts],
            behind_shift[shorts] == 0,
        ]

    # Each bus's squared voltage, then the real and the imaginary part of each branch's product.
    product = cp.Variable(count + 2 * len(branches))
    v_squared, part = product[:count], count + np.arange(len(branches))
    real, imaginary = pick(product, part), pick(product, part + len(branches))
    series = _series_power(area, v_squared, real, imaginary, shorts)
    return ProductModel(
        finish_with_voltages(
            area, scaling, dispatch, v_squared, series, {"bus_angle": angle[: area.own_count]}
        ),
        product,
        left=_join(magnitude, behind_tap, behind_tap),
        right=_join(magnitude, to_magnitude, to_magnitude),
        angle=_join(np.zeros(count), behind_shift, behind_shift - np.pi / 2),
    )


def _join(*parts: Any) -> cp.Expression:
    return cp.hstack([part for part in parts if part.size])


def _series_power(
    area: Area, v_squared: Any, real: Any, imaginary: Any, shorts: Any
) -> SeriesPower:
    """Ohm's law. A branch of no impedance has none, so its power is a variable of its own."""
    branches = area.branches
    impedance = branches.r + 1j * branches.x
    admittance = np.divide(1, impedance, out=np.zeros_like(impedance), where=impedance != 0)
    g, b = admittance.real, admittance.imag
    from_drop = times(branches.tap**-2, pick(v_squared, branches.from_bus)) - real
    to_drop = pick(v_squared, branches.to_bus) - real
    p_short, q_short = (selection(shorts, len(g)).T @ variable(len(shorts)) for _ in range(2))
    return SeriesPower(
        p=times(g, from_drop) - times(b, imaginary) + p_short,
        q=times(-b, from_drop) - times(g, imaginary) + q_short,
        p_to=times(g, to_drop) + times(b, imaginary) - p_short,
        q_to=times(-b, to_drop) + times(g, imaginary) - q_short,
    )
