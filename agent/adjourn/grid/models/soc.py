"""The second-order-cone relaxation of one area's AC optimal power flow.

It is PowerModels' SOCWR relaxation, written in each branch's power and squared current. In voltage
products, a flow is a huge admittance times a tiny difference, and conic solvers lose it.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.grid.case import agent_order
from adjourn.grid.models.dispatch import Dispatch, times, variable
from adjourn.grid.models.givens import Gate, Givens
from adjourn.grid.models.reactive import SeriesPower, end_powers, finish_with_voltages
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.models.sizes import ORDINARY_DROP
from adjourn.grid.network import Area, Branches, Indices
from adjourn.problems.base import Vector
from adjourn.problems.model import Model

# A branch is short below this impedance, in its area's base.
_SHORT = 1e-2


def soc_model(area: Area, scaling: Scaling, givens: Givens) -> Model:
    branches = area.branches
    dispatch = Dispatch(area, scaling, givens)
    v_squared = dispatch.bounded(area.buses.v_min**2, area.buses.v_max**2)
    p, q, weighted = (variable(len(branches)) for _ in range(3))
    impedance = np.hypot(branches.r, branches.x)
    current_squared = times(1 / _current_weights(impedance), weighted)
    if len(branches):
        _add_branches(area, dispatch, v_squared, p, q, current_squared)

    # The cone leaves the loss free to exceed what the flow causes, so both ends must agree on it.
    loss = times(impedance, current_squared)
    dispatch.share("loss", scaling.loss, loss, where=impedance > 0)
    series = SeriesPower(
        p, q, times(branches.r, current_squared) - p, times(branches.x, current_squared) - q
    )
    _limit_currents(branches, dispatch, v_squared, series)
    return finish_with_voltages(area, scaling, dispatch, v_squared, series, {})


def _limit_currents(
    branches: Branches, dispatch: Dispatch, v_squared: Any, series: SeriesPower
) -> None:
    """At each end, p² + q² is at most the squared rating times the squared voltage."""
    if len(rated := np.flatnonzero(np.isfinite(branches.rate) & branches.rates_current)):
        gate, rate = dispatch.givens.branches[rated], branches.rate[rated]
        p, q, p_to, q_to = (2 * gate(it[rated]) for it in end_powers(branches, v_squared, series))
        for bus, powers in ((branches.from_bus, (p, q)), (branches.to_bus, (p_to, q_to))):
            scaled = times(rate, v_squared[bus[rated]])
            dispatch.constraints.append(cp.SOC(scaled + rate, cp.vstack([*powers, scaled - rate])))


def _add_branches(
    area: Area, dispatch: Dispatch, v_squared: Any, p: Any, q: Any, current_squared: Any
) -> None:
    """A leader that is switched off keeps its rows for as long as a parallel branch needs them.
    Its power then goes nowhere, and only stands for the product of the two voltages."""
    branches, gate = area.branches, dispatch.givens.modelled
    r, x, impedance = branches.r, branches.x, np.hypot(branches.r, branches.x)
    behind_tap = times(branches.tap**-2, v_squared[branches.from_bus])
    drop = times(r, p) + times(x, q)
    arriving = behind_tap - 2 * drop + times(impedance**2, current_squared)
    dispatch.constraints.append(gate(v_squared[branches.to_bus]) == gate(arriving))

    # The product of the from voltage and the conjugate of the to voltage.
    in_phase, quadrature = behind_tap - drop, times(x, p) - times(r, q)
    cos, sin = branches.tap * np.cos(branches.shift), branches.tap * np.sin(branches.shift)
    real = times(cos, in_phase) - times(sin, quadrature)
    imaginary = times(sin, in_phase) + times(cos, quadrature)

    ends, leader = _joined_ends(area), leaders(area)
    leads = leader == np.arange(len(branches))
    direction = np.where(ends[0] == ends[0, leader], 1.0, -1.0)
    if len(rest := np.flatnonzero(~leads)):
        weight = 1 / np.where(impedance[rest] > 0, impedance[rest], 1.0)
        gaps = (
            real[rest] - real[leader[rest]],
            imaginary[rest] - times(direction[rest], imaginary[leader[rest]]),
        )
        dispatch.constraints += [gate[rest](times(weight, gap)) == 0 for gap in gaps]
    if len(shorts := np.flatnonzero(impedance == 0)):
        dispatch.constraints.append(gate[shorts](current_squared[shorts]) == 0)
    if len(coned := np.flatnonzero(leads & (impedance > 0))):
        # The solver needs far fewer steps if the cone's two factors are about as large.
        likely = _likely_flow(branches.rate[coned], impedance[coned])
        weight = _current_weights(impedance[coned])
        voltage = gate[coned](times(likely, behind_tap[coned]))
        current = gate[coned](times(weight / likely, current_squared[coned]))
        powers = (gate[coned](times(2 * np.sqrt(weight), it[coned])) for it in (p, q))
        dispatch.constraints.append(
            cp.SOC(voltage + current, cp.vstack([*powers, voltage - current]))
        )

    low, high = _tightest_angles(branches, leader, direction)
    # A sector of half a turn or more is not convex, so such limits are relaxed away.
    if len(limited := np.flatnonzero(leads & (high - low < np.pi))):
        product = real[limited], imaginary[limited]
        dispatch.constraints += _angle_cuts(
            area, branches[limited], v_squared, product, low[limited], high[limited], gate[limited]
        )


def _current_weights(impedance: Vector) -> Vector:
    """The solver's variable is the squared current times this.

    The relaxation lets any branch burn power, and on the way to agreement ties do. On a very short
    one that takes so vast a current that the cone would lose its digits.
    """
    return np.where(impedance > 0, np.minimum(impedance / _SHORT, 1.0), 1.0)


def _likely_flow(rate: Vector, impedance: Vector) -> Vector:
    """A third of the rating, or else the area's base, but no more than an ordinary drop."""
    return np.minimum(np.where(np.isfinite(rate), rate / 3, 1.0), ORDINARY_DROP / impedance)


def _joined_ends(area: Area) -> Indices:
    """A row of from buses and one of to buses, by which this area tells what is parallel.

    Separate owners give each tie a far bus of its own. Only the first of two owners then equates
    the voltage products of their parallel ties.
    """
    _, first, inverse = np.unique(area.buses.id, return_index=True, return_inverse=True)
    later = np.array([agent_order(it) > agent_order(area.bus_area[0]) for it in area.bus_area])
    bus = np.where(later, first[inverse], np.arange(len(area.buses)))
    return np.asarray(bus[[area.branches.from_bus, area.branches.to_bus]])


def leaders(area: Area) -> Indices:
    """For each branch, the one of least impedance between the same two buses."""
    ends, impedance = _joined_ends(area), np.hypot(area.branches.r, area.branches.x)
    order = np.argsort(impedance, kind="stable")
    ends = np.sort(ends[:, order], axis=0)
    _, first, pair = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    leader = np.empty(len(impedance), dtype=np.int64)
    leader[order] = order[first][pair.ravel()]
    return leader


def _tightest_angles(
    branches: Branches, leader: Indices, direction: Vector
) -> tuple[Vector, Vector]:
    """At each leader, the angle limits of all branches parallel to it."""
    own_low, own_high = np.sort(direction * [branches.angle_min, branches.angle_max], axis=0)
    low, high = branches.angle_min.copy(), branches.angle_max.copy()
    np.maximum.at(low, leader, own_low)
    np.minimum.at(high, leader, own_high)
    return low, high


def _angle_cuts(
    area: Area,
    branches: Branches,
    v_squared: Any,
    product: tuple[Any, Any],
    low: Vector,
    high: Vector,
    gate: Gate,
) -> list[cp.Constraint]:
    """The sector of the angle limits, and the lifted nonlinear cuts of arXiv:1512.04644.

    With the cone they give the convex hull of one pair of buses, so bounds on the product would
    add nothing.
    """

    def along(angle: Vector) -> Any:
        return times(np.cos(angle), product[0]) + times(np.sin(angle), product[1])

    cuts = [gate(along(low + np.pi / 2)) >= 0, gate(along(high - np.pi / 2)) >= 0]
    start, end = area.buses[branches.from_bus], area.buses[branches.to_bus]
    if not len(bounded := np.flatnonzero(np.isfinite(start.v_max + end.v_max))):
        return cuts
    start, end = start[bounded], end[bounded]
    start_sum, end_sum = start.v_min + start.v_max, end.v_min + end.v_max
    start_squared = v_squared[branches.from_bus[bounded]]
    end_squared = v_squared[branches.to_bus[bounded]]
    width = np.cos((high - low)[bounded] / 2) / (start_sum * end_sum)
    spread = start.v_max * end.v_max - start.v_min * end.v_min
    for start_v, end_v, sign in ((start.v_max, end.v_max, -1), (start.v_min, end.v_min, 1)):
        plane = (
            times(end_v * end_sum, start_squared)
            + times(start_v * start_sum, end_squared)
            + sign * start_v * end_v * spread
        )
        middle = along((low + high) / 2)[bounded]
        cuts.append(gate[bounded](middle) >= gate[bounded](times(width, plane)))
    return cuts
