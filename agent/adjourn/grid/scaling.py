"""Starting penalties and tolerances of what ties share, chosen from the grid's data.

Flows are in per unit and angles in radians. A tolerance is a multiple of the run's, which is in MW.
"""

import math

import numpy as np

from adjourn.grid.network import Network
from adjourn.problems.base import SharedVariable

_TEXTBOOK_PENALTY = 1e4
# The paper's 1e-2 rad, at the default tolerance of 0.1 MW.
_PAPER_RAD_PER_MW = 0.1
_PENALTY_PER_PRICE = 0.3


class Scaling:
    """Describes each shared variable. Branches are given by their place in the whole network."""

    def __init__(self, network: Network, *, textbook: bool, angles_only: bool) -> None:
        self.textbook = textbook
        self._angles_only = angles_only
        self._base_mva = network.base_mva
        self._reactances = np.abs(network.branches.reactance)
        usual = self._reactances[np.isfinite(self._reactances) & (self._reactances > 0)]
        self._reactance = float(np.median(usual)) if len(usual) else 1.0
        self._penalty = _PENALTY_PER_PRICE * typical_price(network) * network.base_mva / 100

    def flow(self, name: str, branch: int) -> SharedVariable:
        # Each end's angle is the mid angle plus or minus half of reactance times flow, and each
        # of the two terms gets half of the paper's tolerance.
        reactance = float(self._reactances[branch])
        tested = reactance > 0 and not self.textbook
        return self._describe(
            name, "flow", 1.0, _PAPER_RAD_PER_MW / reactance if tested else math.inf
        )

    def dcline_flow(self, name: str) -> SharedVariable:
        return self._describe(name, "flow", 1.0, math.inf)

    def mid_angle(self, name: str, branch: int) -> SharedVariable:
        return self._describe(name, "angle", self._reactance, _PAPER_RAD_PER_MW / 2)

    def end_angle(self, name: str) -> SharedVariable:
        return self._describe(name, "angle", self._reactance, _PAPER_RAD_PER_MW)

    def _describe(self, name: str, kind: str, unit: float, paper: float) -> SharedVariable:
        """`unit` is as much of the variable as goes with 1 p.u. of flow."""
        return SharedVariable(
            name,
            kind=kind,
            penalty=_TEXTBOOK_PENALTY if self.textbook else self._penalty / unit**2,
            tolerance=paper if self._angles_only else unit / self._base_mva,
            price_tolerance=math.inf if self._angles_only else 0.1 * self._base_mva / unit,
        )


def typical_price(network: Network) -> float:
    """The generators' mean marginal cost in $/h per p.u., weighted by capacity."""
    generators, costs = network.generators, network.generators.p_cost
    load = float(np.abs(network.buses.p_load).sum())
    capacity = np.minimum(np.maximum(generators.p_max, -generators.p_min), load)
    lines = np.maximum((~np.isnan(costs.slopes)).sum(axis=1), 1)
    marginal = costs.linear + costs.quadratic * capacity + np.nansum(costs.slopes, axis=1) / lines
    total = float(np.abs(marginal) @ capacity)
    return total / float(capacity.sum()) if total > 0 else network.base_mva
