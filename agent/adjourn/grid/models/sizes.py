"""The sizes of power, price and impedance that an area's own elements and its ties suggest.

Each is in the area's per unit, follows any change of base, currency or size, and reads nothing of
any other area.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from adjourn.grid.network import Area
from adjourn.problems.base import Vector

ORDINARY_DROP = 0.05
"""Of angle in radians, or of voltage in per unit, along a loaded branch of any grid."""
_BLOCKS = 8


def demand(area: Area) -> Vector:
    """The power that each bus must take or give, whatever the prices."""
    own, generators = area.own_buses, area.generators
    forced = area.gather(generators.bus) @ np.clip(0, generators.p_min, generators.p_max)
    return np.asarray(np.hypot(own.p_load + own.shunt_g, own.q_load) + np.abs(forced))


def typical_power(area: Area) -> float:
    """The middle one of the witnesses, since any one may be a placeholder or an oddity."""
    return _median(_witnesses(area)) or 1.0


def modest_power(area: Area) -> float:
    """Like `typical_power`, but sooner too small than too large."""
    least = _pooled(demand(area)) or float(_witnesses(area).min(initial=np.inf))
    return min(typical_power(area), least)


def _witnesses(area: Area) -> Vector:
    """What demand, capacity, ratings and impedances each suggest that a main branch carries."""
    generators, branches, dclines = area.generators, area.branches, area.dclines
    impedance = _median(np.hypot(branches.r, branches.x))
    powers = [
        _pooled(demand(area)),
        _pooled(np.maximum(generators.p_max, -generators.p_min)),
        _median(np.concatenate((branches.rate, np.maximum(dclines.p_max, -dclines.p_min)))),
        impedance and ORDINARY_DROP / impedance,
    ]
    return _telling(np.array(powers, dtype=float))


def _pooled(powers: Vector) -> float | None:
    """The geometric mean of one of these and all of them."""
    powers = _telling(powers)
    return math.sqrt(powers.sum() * np.average(powers, weights=powers)) if powers.size else None


def typical_price(area: Area) -> float | None:
    """The marginal cost of serving its own load, or of three quarters of its supply if less.

    An area that is short of power will rather import than run its dearest plant. Free and must-run
    plants say nothing about prices.
    """
    prices, amounts = _supply(area)
    if not (priced := (prices != 0) & (amounts > 0)).any():
        return None
    unmet = area.buses.p_load.sum() - np.maximum(area.generators.p_min, 0).sum()
    share = np.clip((unmet - amounts[~priced].sum()) / amounts[priced].sum(), 0, 0.75)
    sizes = np.abs(prices[priced])
    return float(np.quantile(sizes, share, weights=amounts[priced], method="inverted_cdf"))


def _supply(area: Area) -> tuple[Vector, Vector]:
    """Each generator's range in equal blocks: their marginal costs in $/h per p.u., and sizes."""
    generators, costs = area.generators, area.generators.p_cost
    reach = max(float(demand(area).sum()), modest_power(area))
    idle = np.clip(0, generators.p_min, generators.p_max)
    least, most = np.clip((generators.p_min, generators.p_max), idle - reach, idle + reach)
    output = least[:, None] + np.outer(most - least, (np.arange(_BLOCKS) + 0.5) / _BLOCKS)
    prices = costs.linear[:, None] + 2 * costs.quadratic[:, None] * output
    if costs.slopes.size:
        heights = costs.slopes[:, None] * output[:, :, None] + costs.intercepts[:, None]
        highest = np.nan_to_num(heights, nan=-np.inf).argmax(axis=2)
        prices += np.take_along_axis(np.nan_to_num(costs.slopes), highest, axis=1)
    return prices.ravel(), np.repeat((most - least) / _BLOCKS, _BLOCKS)


def inner_impedance(area: Area, impedance: Vector) -> float | None:
    """That of an ordinary branch behind the ties."""
    return _median(np.delete(impedance, area.ties(area.branches)))


def loop_impedances(area: Area, impedance: Vector) -> Vector:
    """For each tie, the least that this area adds to a loop through it and through other areas.

    That is the shortest way from its middle to the middle of a tie to another far bus. It is
    infinite where there is none, and for branches that are no ties.
    """
    branches, ties = area.branches, area.ties(area.branches)
    near, far = np.sort([branches.from_bus[ties], branches.to_bus[ties]], axis=0)
    inner = np.setdiff1d(np.flatnonzero(np.isfinite(impedance)), ties)
    inner = inner[np.argsort(impedance[inner], kind="stable")]
    # A sparse matrix would add up parallel branches, so only the shortest of them is kept.
    ends, first = np.unique(
        [branches.from_bus[inner], branches.to_bus[inner]], axis=1, return_index=True
    )
    graph = sparse.csr_matrix((impedance[inner[first]], tuple(ends)), (area.own_count,) * 2)
    half = impedance[ties] / 2
    ways = half[:, None] + dijkstra(graph, directed=False, indices=near)[:, near] + half
    loops = np.full(len(branches), np.inf)
    loops[ties] = ways.min(axis=1, initial=np.inf, where=(far[:, None] != far) & (ways > 0))
    return loops


def _telling(sizes: Vector) -> Vector:
    return np.asarray(sizes[np.isfinite(sizes) & (sizes > 0)])


def _median(sizes: Vector) -> float | None:
    sizes = _telling(sizes)
    return float(np.exp(np.median(np.log(sizes)))) if sizes.size else None
