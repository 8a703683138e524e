"""The DC optimal power flow of one area."""

import cvxpy as cp
import numpy as np

from adjourn.grid.models.dispatch import Dispatch, across, times
from adjourn.grid.models.givens import Givens
from adjourn.grid.models.scaling import Scaling
from adjourn.grid.network import Area, Branches, Mask
from adjourn.problems.base import Vector
from adjourn.problems.model import Model


def dc_model(area: Area, scaling: Scaling, givens: Givens) -> Model:
    """Flows are variables of their own, so that a reactance of zero needs no division."""
    dispatch = Dispatch(area, scaling, givens)
    branches, gate = area.branches, givens.branches
    angle = cp.Variable(len(area.buses))
    flow = dispatch.bounded(*_flow_limits(branches), gate)

    difference, conducts = across(branches, angle), np.isfinite(branches.x)
    if len(closed := np.flatnonzero(conducts)):
        drop = times(branches.reactance[closed], flow[closed]) + branches.shift[closed]
        dispatch.constraints.append(gate[closed](difference[closed]) == gate[closed](drop))
    if len(odd := np.flatnonzero(~_is_regular(branches))):
        dispatch.limit(difference[odd], branches.angle_min[odd], branches.angle_max[odd], gate[odd])

    dispatch.share_angles(angle, angle)
    dispatch.share("flow", scaling.flow, flow, where=conducts, directed=True)
    if not scaling.textbook:
        dispatch.share(
            "angle difference", scaling.angle, difference, where=~conducts, directed=True
        )

    leaving = area.gather(branches.from_bus) - area.gather(branches.to_bus)
    return dispatch.finish(
        leaving @ gate(flow) + area.own_buses.shunt_g,
        {"bus_angle": angle[: area.own_count], "branch_p": gate(flow)},
    )


def _is_regular(branches: Branches) -> Mask:
    """Whether a branch's flow and its angle difference determine each other."""
    return np.asarray(np.isfinite(branches.x) & (branches.x != 0))


def _flow_limits(branches: Branches) -> tuple[Vector, Vector]:
    """The rating, narrowed to the flows that keep the angle difference within its limits."""
    rate = np.where(np.isinf(branches.x), 0.0, branches.rate)
    lower, upper = -rate, rate
    regular = _is_regular(branches)
    some = branches[regular]
    ends = np.sort((np.array([some.angle_min, some.angle_max]) - some.shift) / some.reactance, 0)
    lower[regular] = np.maximum(lower[regular], ends[0])
    upper[regular] = np.minimum(upper[regular], ends[1])
    return lower, upper
