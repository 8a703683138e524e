"""Starting penalties and tolerances of what ties share, chosen from the grid's data.

Flows are in per unit and angles in radians. A tolerance is a multiple of the run's, which is in MW.
"""

import math
from dataclasses import replace

import numpy as np

from adjourn.grid.network import Network
from adjourn.problems.base import SharedVariable, Vector
from adjourn.problems.model import Model
from adjourn.problems.products import ProductModel

_TEXTBOOK_PENALTY = 1e4
# The paper's 1e-2 rad, at the default tolerance of 0.1 MW.
_PAPER_RAD_PER_MW = 0.1
# For each MW of tolerance: the share of the typical price, and of the cost, that may be in doubt.
_PRICE_SHARE_PER_MW = 3e-3
_COST_SHARE_PER_MW = 1e-3
# A flow's penalty is the typical price over this many times the geometric mean of the tie's
# rating and an ordinary one.
_SWING = 0.8
_ORDINARY_RATING_MW = 300.0
# A tie's angle meets the reactance of the grid behind it as well as its own.
_REACTANCE_BEHIND = 1.7
# Congestion lifts prices to some tens of times the dearest generator's, but not to this.
_PRICE_LIMIT = 1e4


class NetworkScaling:
    """Describes each shared variable. Branches are given by their place in the whole network."""

    def __init__(self, network: Network, *, textbook: bool, angles_only: bool) -> None:
        self.textbook = textbook
        self._angles_only = angles_only
        self._rows = network.branches.row
        self._base_mva = network.base_mva
        self._reactances = np.abs(network.branches.reactance)
        regular = np.isfinite(self._reactances) & (self._reactances > 0)
        self._reactance = float(np.median(self._reactances[regular])) if regular.any() else 1.0
        self._radians = np.sqrt(
            np.where(regular, self._reactances, self._reactance) * self._reactance
        )

        load = float(np.abs(network.buses.p_load).sum()) or 1.0
        self._rating = min(_ORDINARY_RATING_MW / network.base_mva, load)
        self._ratings = np.clip(network.branches.rate, self._rating / 100, load / 4)

        prices, amounts = _supply(network, load)
        clearing = _clearing_price(network, prices, amounts)
        mean = float(np.average(np.abs(prices), weights=amounts)) if amounts.any() else 0.0
        mean = mean or network.base_mva
        # Where cheap plants could serve the whole load, congestion may still call on the others,
        # or it may not: penalties prepare for the first, and tolerances for the second.
        self._likely_price = max(clearing, mean / 10)
        self._least_price = max(clearing, mean / 1000)
        self._price_limit = _PRICE_LIMIT * float(np.abs(prices).max(initial=mean))

    def overlay(self, model: Model | ProductModel, voltages: bool) -> Model | ProductModel:
        """The model with these penalties and tolerances, beside each area's spreads and prices."""
        inner = model.model if isinstance(model, ProductModel) else model
        shared = [
            (
                [
                    replace(self._alike(it, voltages), spread=it.spread, price=it.price)
                    for it in ([held] if isinstance(held, SharedVariable) else held)
                ],
                values,
            )
            for held, values in inner.shared
        ]
        inner = replace(inner, shared=shared)
        return replace(model, model=inner) if isinstance(model, ProductModel) else inner

    def _alike(self, own: SharedVariable, voltages: bool) -> SharedVariable:
        element, row, *_ = own.name.split()
        if element == "dcline":
            return self.dcline_flow(own.name)
        if element == "branch":
            describe = self.mid_angle if own.kind in ("angle", "voltage") else self.flow
            found = describe(own.name, int(np.searchsorted(self._rows, int(row))))
        else:
            found = self.end_angle(own.name)
        share = {"flow": 0.75 if voltages else 1.0, "loss": 0.5, "voltage": 2.0}.get(own.kind, 1.0)
        found = replace(found, kind=own.kind, start=own.start, tolerance=share * found.tolerance)
        if own.kind == "voltage":
            penalty = found.penalty if self.textbook else found.penalty / 4
            found = replace(found, penalty=penalty, price_tolerance=found.price_tolerance / 2)
        untested = self._angles_only and own.kind in ("reactive", "voltage")
        return replace(found, tolerance=math.inf) if untested else found

    def flow(self, name: str, branch: int) -> SharedVariable:
        # Each end's angle is the mid angle plus or minus half of reactance times flow, and each
        # of the two terms gets half of the paper's tolerance.
        reactance = float(self._reactances[branch])
        paper = _PAPER_RAD_PER_MW / reactance if reactance > 0 and not self.textbook else math.inf
        return self._describe(name, "flow", self._ratings[branch], 1.0, paper)

    def dcline_flow(self, name: str) -> SharedVariable:
        return self._describe(name, "flow", self._rating, 1.0, math.inf)

    def mid_angle(self, name: str, branch: int) -> SharedVariable:
        unit = float(self._radians[branch])
        return self._describe(name, "angle", self._ratings[branch], unit, _PAPER_RAD_PER_MW / 2)

    def end_angle(self, name: str) -> SharedVariable:
        return self._describe(name, "angle", self._rating, self._reactance, _PAPER_RAD_PER_MW)

    def _describe(
        self, name: str, kind: str, rating: float, unit: float, paper: float
    ) -> SharedVariable:
        """`unit` is as much of the variable as goes with 1 p.u. of flow."""
        penalty = self._likely_price / (_SWING * math.sqrt(rating * self._rating))
        if kind == "angle":
            penalty /= (_REACTANCE_BEHIND * unit) ** 2
        only = self._angles_only
        return SharedVariable(
            name,
            kind=kind,
            penalty=_TEXTBOOK_PENALTY if self.textbook else penalty,
            tolerance=paper if only else unit / self._base_mva,
            price_tolerance=math.inf if only else _PRICE_SHARE_PER_MW * self._least_price / unit,
            cost_tolerance=math.inf if only else _COST_SHARE_PER_MW,
            price_limit=self._price_limit / unit,
        )


def _supply(network: Network, load: float) -> tuple[Vector, Vector]:
    """Each generator's range in equal blocks: their marginal costs in $/h per p.u., and sizes."""
    blocks = 8
    generators, costs = network.generators, network.generators.p_cost
    least, most = np.clip((generators.p_min, generators.p_max), -load, load)
    output = least[:, None] + np.outer(most - least, (np.arange(blocks) + 0.5) / blocks)
    prices = costs.linear[:, None] + 2 * costs.quadratic[:, None] * output
    if costs.slopes.size:
        heights = costs.slopes[:, None] * output[:, :, None] + costs.intercepts[:, None]
        highest = np.nan_to_num(heights, nan=-np.inf).argmax(axis=2)
        prices += np.take_along_axis(np.nan_to_num(costs.slopes), highest, axis=1)
    return prices.ravel(), np.repeat(np.maximum(most - least, 0) / blocks, blocks)


def _clearing_price(network: Network, prices: Vector, amounts: Vector) -> float:
    """The size of the price at which supply would meet the load if there were no grid."""
    if not amounts.any():
        return 0.0
    load = network.buses.p_load
    unmet = load.sum() - np.maximum(network.generators.p_min, -np.abs(load).sum()).sum()
    share = float(np.clip(unmet / amounts.sum(), 0, 1))
    return abs(float(np.quantile(prices, share, weights=amounts, method="inverted_cdf")))
