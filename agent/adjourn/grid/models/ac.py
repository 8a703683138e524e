"""The AC optimal power flow of one area, in polar voltages and branch currents.

In voltages alone, the power on a short branch is a huge admittance times a tiny difference, and
Ipopt loses it. With the current as a variable, nothing is divided by an impedance.
"""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.grid.models.dispatch import Dispatch, across, pick, times, variable
from adjourn.grid.models.givens import Gate, Givens
from adjourn.grid.models.reactive import SeriesPower, finish_with_voltages, to_end_share
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.network import Area, Branches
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
    if len(rated := np.flatnonzero(np.isfinite(branches.rate) & branches.rates_current)):
        phasors = active[rated], reactive[rated], behind_tap[rated]
        dispatch.constraints += _current_limits(branches[rated], gate[rated], *phasors)
    series = SeriesPower(p, q, times(r, current_squared) - p, times(x, current_squared) - q)
    outputs = {"bus_angle": angle[: area.own_count]}
    return ProductModel(
        finish_with_voltages(area, scaling, dispatch, product[:count], series, outputs),
        product,
        *map(_join, zip((magnitude, magnitude, np.zeros(count)), *factors, strict=True)),
    )


def _current_limits(
    branches: Branches, gate: Gate, active: Any, reactive: Any, voltage: Any
) -> Iterator[cp.Constraint]:
    """Each end's current is a complex multiple of the series current, plus one of the voltage."""
    shunt = (branches.conductance + 1j * branches.charging) / 2
    to_shunt = shunt + (branches.conductance_asym + 1j * branches.charging_asym) / 2
    to_series = -to_end_share(branches) - to_shunt * (branches.r + 1j * branches.x)
    for a, b in ((1 / branches.tap, shunt / branches.tap), (to_series, to_shunt)):
        real = times(a.real, active) + times(a.imag, reactive) + times(b.real, voltage)
        imaginary = times(a.imag, active) - times(a.real, reactive) + times(b.imag, voltage)
        yield cp.SOC(cp.Constant(branches.rate), cp.vstack([gate(real), gate(imaginary)]))


def _join(parts: tuple[Any, ...]) -> cp.Expression:
    return cp.hstack([part for part in parts if part.size])
