"""The DC optimal power flow of one area."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from adjourn.grid.dispatch import Dispatch
from adjourn.grid.network import Area, Branches, selection
from adjourn.grid.scaling import Scaling
from adjourn.problems.base import SharedVariable, Vector
from adjourn.problems.model import Model


def dc_model(area: Area, scaling: Scaling) -> Model:
    """Flows are variables of their own, so that a reactance of zero needs no division."""
    dispatch = Dispatch(area, scaling)
    branches, count = area.branches, len(area.buses)
    angle = cp.Variable(count)
    flow = dispatch.bounded(*_flow_limits(branches))

    across = branches.incidence(count)
    if len(closed := np.flatnonzero(np.isfinite(branches.x))):
        drop = sparse.diags_array(branches.reactance[closed]) @ selection(closed, len(branches))
        dispatch.constraints.append(across[closed] @ angle == drop @ flow + branches.shift[closed])
    if len(odd := np.flatnonzero(~_is_regular(branches))):
        dispatch.limit(across[odd] @ angle, branches.angle_min[odd], branches.angle_max[odd])

    # Left free, the angles of an island that spans areas agree far sooner than if one were pinned.
    if len(pinned := area.references(untied_only=not scaling.textbook)):
        dispatch.constraints.append(angle[pinned] == 0)
    share = _share_end_angles if scaling.textbook else _share_mid_angles
    dispatch.shared += share(area, scaling, angle, flow)

    leaving = area.gather(branches.from_bus) - area.gather(branches.to_bus)
    return dispatch.finish(
        leaving @ flow + area.own_buses.shunt_g,
        {"bus_angle": angle[: area.own_count], "branch_p": flow},
    )


def _is_regular(branches: Branches) -> Any:
    """Whether a branch's flow and its angle difference determine each other."""
    return np.isfinite(branches.x) & (branches.x != 0)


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


def _share_mid_angles(
    area: Area, scaling: Scaling, angle: cp.Variable, flow: cp.Variable
) -> Iterator[tuple[SharedVariable, cp.Expression]]:
    branches, count = area.branches, len(area.buses)
    middle = (selection(branches.from_bus, count) + selection(branches.to_bus, count)) / 2
    for tie in area.ties(branches):
        name, index = f"branch {branches.row[tie]}", area.branch_index[tie]
        yield scaling.mid_angle(f"{name} angle", index), middle[[tie]] @ angle
        if np.isfinite(branches.x[tie]):
            yield scaling.flow(f"{name} flow", index), flow[tie]
        else:
            difference = angle[branches.from_bus[tie]] - angle[branches.to_bus[tie]]
            yield scaling.mid_angle(f"{name} angle difference", index), difference


def _share_end_angles(
    area: Area, scaling: Scaling, angle: cp.Variable, flow: cp.Variable
) -> Iterator[tuple[SharedVariable, cp.Expression]]:
    for tie in area.ties(area.branches):
        name = f"branch {area.branches.row[tie]} flow"
        yield scaling.flow(name, area.branch_index[tie]), flow[tie]
    for name, bus in area.tie_ends().items():
        yield scaling.end_angle(f"angle of {name}"), angle[bus]
