"""What `soc` and `ac` have in common: all that is linear in powers and squared voltages."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.grid.models.dispatch import Dispatch, middle, pick, times
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.network import Area, Branches, Generators, Indices
from adjourn.problems.base import Vector
from adjourn.problems.model import Model


@dataclass(frozen=True, slots=True)
class SeriesPower:
    """What flows into each branch's series impedance, at its from end and at its to end."""

    p: Any
    q: Any
    p_to: Any
    q_to: Any


def finish_with_voltages(
    area: Area,
    scaling: Scaling,
    dispatch: Dispatch,
    v_squared: cp.Expression,
    series: SeriesPower,
    outputs: dict[str, Any],
) -> Model:
    """Add ratings of power, shunts and the balance of reactive power, and share the ties."""
    branches, generators, dclines = area.branches, area.generators, area.dclines
    gate, running = dispatch.givens.branches, dispatch.givens.generators
    p, q, p_to, q_to = map(gate, end_powers(branches, v_squared, series))
    if len(rated := np.flatnonzero(np.isfinite(branches.rate) & ~branches.rates_current)):
        dispatch.constraints += [
            cp.SOC(cp.Constant(branches.rate[rated]), cp.vstack([active[rated], reactive[rated]]))
            for active, reactive in ((p, q), (p_to, q_to))
        ]

    generation = dispatch.bounded(generators.q_min, generators.q_max, running)
    dispatch.pay(generators.q_cost, generation, running)
    _hold_power_factors(generators, dispatch, generation)
    _keep_within_curves(generators, dispatch, generation)
    generation = running(generation)
    converted = _converter(area, dispatch, dclines.from_bus, dclines.q_from_min, dclines.q_from_max)
    converted_to = _converter(area, dispatch, dclines.to_bus, dclines.q_to_min, dclines.q_to_max)

    own, own_squared = area.own_buses, v_squared[: area.own_count]
    at_from, at_to = area.gather(branches.from_bus), area.gather(branches.to_bus)
    dispatch.constraints.append(
        dispatch.givens.q_load - times(own.shunt_b, own_squared) + at_from @ q + at_to @ q_to
        == area.gather(generators.bus) @ generation
        + area.gather(dclines.from_bus) @ converted
        + area.gather(dclines.to_bus) @ converted_to
    )
    _share_ties(area, scaling, dispatch, v_squared, series)
    return dispatch.finish(
        times(own.shunt_g, own_squared) + at_from @ p + at_to @ p_to,
        {
            "bus_v_squared": own_squared,
            "generator_q": generation,
            "branch_p": p,
            "branch_q": q,
            "branch_p_to": p_to,
            "branch_q_to": q_to,
            "dcline_q": -converted,
            "dcline_q_to": -converted_to,
            **outputs,
        },
    )


def end_powers(
    branches: Branches, v_squared: cp.Expression, series: SeriesPower
) -> tuple[Any, Any, Any, Any]:
    """What flows into each branch with its shunts: p, q, p_to and q_to.

    A term that no branch has is left out, since even its zeros would change a model's digest.
    """
    from_squared, to_squared = pick(v_squared, branches.from_bus), pick(v_squared, branches.to_bus)
    p, p_to, q_to = series.p, series.p_to, series.q_to
    if branches.r_asym.any() or branches.x_asym.any():
        ratio = to_end_share(branches)
        p_to, q_to = (
            times(ratio.real, p_to) + times(ratio.imag, q_to),
            times(ratio.real, q_to) - times(ratio.imag, p_to),
        )
    if branches.conductance.any() or branches.conductance_asym.any():
        p = p + times(branches.conductance / 2 / branches.tap**2, from_squared)
        p_to = p_to + times((branches.conductance + branches.conductance_asym) / 2, to_squared)
    q = series.q - times(branches.charging / 2 / branches.tap**2, from_squared)
    return p, q, p_to, q_to - times((branches.charging + branches.charging_asym) / 2, to_squared)


def to_end_share(branches: Branches) -> Any:
    """Of the series current. The same voltage drives the to end's through another impedance."""
    impedance, excess = branches.r + 1j * branches.x, branches.r_asym + 1j * branches.x_asym
    return np.divide(impedance, impedance + excess, out=1 + 0 * excess, where=excess != 0)


def _keep_within_curves(generators: Generators, dispatch: Dispatch, q: Any) -> None:
    for line, side in enumerate((-1, 1)):
        slope, intercept = generators.curve_slope[:, line], generators.curve_intercept[:, line]
        if len(drawn := np.flatnonzero(np.isfinite(intercept))):
            above = q[drawn] - times(slope[drawn], dispatch.generation[drawn]) - intercept[drawn]
            distance = times(side / np.hypot(1, slope[drawn]), above)
            dispatch.constraints.append(dispatch.givens.generators[drawn](distance) <= 0)


def full_reactive(generators: Generators) -> Vector:
    """The one reactive limit that is not 0, or NaN if there is not just one."""
    q_min, q_max = generators.q_min, generators.q_max
    return np.where((q_min == 0) != (q_max == 0), np.where(q_min == 0, q_max, q_min), np.nan)


def _hold_power_factors(generators: Generators, dispatch: Dispatch, q: Any) -> None:
    """As in MATPOWER, a dispatchable load with one reactive limit of 0 keeps its power factor."""
    q_full, p_min, givens = full_reactive(generators), generators.p_min, dispatch.givens
    if givens.varying:
        if np.isfinite(q_full).any():
            held, ratio = (givens.parameter(it, len(generators)) for it in ("is_load", "q_per_p"))
            dispatch.constraints.append(
                cp.multiply(held, q) == cp.multiply(ratio, dispatch.generation)
            )
        return
    is_load = (p_min < 0) & (generators.p_max == 0) & np.isfinite(p_min) & np.isfinite(q_full)
    if len(held := np.flatnonzero(is_load)):
        ratio = q_full[held] / p_min[held]
        dispatch.constraints.append(q[held] == times(ratio, dispatch.generation[held]))


def _converter(area: Area, dispatch: Dispatch, bus: Indices, lower: Vector, upper: Vector) -> Any:
    """The reactive power of converters. Those at a far end are the other area's to choose."""
    own = bus < area.own_count
    return dispatch.bounded(np.where(own, lower, 0.0), np.where(own, upper, 0.0))


def _share_ties(
    area: Area,
    scaling: Scaling,
    dispatch: Dispatch,
    v_squared: cp.Expression,
    series: SeriesPower,
) -> None:
    """Share each tie's values at its middle, where neither area's end is favored."""
    dispatch.share("flow", scaling.lossy_flow, (series.p - series.p_to) / 2, directed=True)
    dispatch.share("reactive flow", scaling.reactive, (series.q - series.q_to) / 2, directed=True)
    if scaling.textbook:
        dispatch.share_at_ends("squared voltage", scaling.squared_voltage, v_squared)
    else:
        dispatch.share("squared voltage", scaling.squared_voltage, middle(area.branches, v_squared))
