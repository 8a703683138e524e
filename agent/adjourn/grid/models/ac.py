"""The AC optimal power flow of one area, in polar voltages and branch currents.

In voltages alone, the power on a short branch is a huge admittance times a tiny difference, and
Ipopt loses it. With the current as a variable, nothing is divided by an impedance.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.grid.models.dispatch import Dispatch, across, pick, times, variable
from adjourn.grid.models.givens import Givens
from adjourn.grid.models.reactive import SeriesPower, finish_with_voltages
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.network import Area
from adjourn.problems.products import ProductModel


def ac_model(area: Area, scaling: Scaling, givens: Givens) -> ProductModel:
    """The equations are linear in some products, which Ipopt gets with their sines and cosines."""
    branches, count, gate = area.branches, len(area.buses), givens.branches
    dispatch = Dispatch(area, scaling, givens)
    # Ipopt starts from zero, which these offsets make a flat start.
    magnitude = 1 + dispatch.bounded(area.buses.v_min - 1, area.buses.v_max - 1)
    turn = cp.Variable(count)
    angle = area.buses.idle_angle + turn
    difference = across(branches, angle)
    dispatch.limit(difference, branches.angle_min, branches.angle_max, gate)
    # The turns start out in agreement, but can stand for the angles only if all areas count them
    # from the same idle angles.
    dispatch.share_angles(angle if area.from_own_file else turn, turn)

    # A branch's phasors are taken against the voltage behind its tap. Its current is
    # active - j reactive, and the voltage at its to end is in_phase - j lagging.
    behind_tap = times(1 / branches.tap, pick(magnitude, branches.from_bus))
    to_magnitude, behind_shift = pick(magnitude, branches.to_bus), difference - branches.shift
    active, reactive = variable(len(branches)), variable(len(branches))
    zeros, ones = np.zeros(len(branches)), np.ones(len(branches))
    factors = [
        (behind_tap, active, zeros),
        (behind_tap, reactive, zeros),
        (active, active, zeros),
        (reactive, reactive, zeros),
        (to_magnitude, ones, behind_shift),
        (to_magnitude, ones, behind_shift - np.pi / 2),
    ]
    product = cp.Variable(count + len(factors) * len(branches))
    places = np.arange(count, product.size).reshape(len(factors), len(branches))
    p, q, active_squared, reactive_squared, in_phase, lagging = (pick(product, it) for it in places)

    r, x, current_squared = branches.r, branches.x, active_squared + reactive_squared
    if len(branches):
        dispatch.constraints += [
            gate(in_phase) == gate(behind_tap - times(r, active) - times(x, reactive)),
            gate(lagging) == gate(times(x, active) - times(r, reactive)),
        ]
        if givens.switching:
            # The products keep an open branch's current in the problem.
            dispatch.constraints += [gate(it) == it for it in (active, reactive)]
    series = SeriesPower(p, q, times(r, current_squared) - p, times(x, current_squared) - q)
    outputs = {"bus_angle": angle[: area.own_count]}
    return ProductModel(
        finish_with_voltages(area, scaling, dispatch, product[:count], series, outputs),
        product,
        *map(_join, zip((magnitude, magnitude, np.zeros(count)), *factors, strict=True)),
    )


def _join(parts: tuple[Any, ...]) -> cp.Expression:
    return cp.hstack([part for part in parts if part.size])
