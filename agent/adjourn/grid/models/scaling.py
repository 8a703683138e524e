"""What an area expects of the quantities on its ties, from its own data alone.

Flows are in per unit and angles in radians. A tolerance is a multiple of the run's, which is in MW.
"""

import math
from dataclasses import replace

import numpy as np

from adjourn.grid.models import sizes
from adjourn.grid.network import Area
from adjourn.problems.base import SharedVariable

_TEXTBOOK_PENALTY = 1e4
# The paper's 1e-2 rad, at the default tolerance of 0.1 MW.
_PAPER_RAD_PER_MW = 0.1
# For each MW of tolerance: the share of the cost, and of the area's demand, that may be in doubt.
_COST_SHARE_PER_MW = 1e-3
_DEMAND_SHARE_PER_MW = 1e-2
# A flow ranges over this share of the geometric mean of its rating and the area's own power.
_SWING = 0.5
# Whatever its rating, a tie seldom carries more than turns the angle by this many radians.
_STEEP_DROP = 0.25


class Scaling:
    """Describes each shared variable. A tie is given by its position in the area's branches."""

    def __init__(self, area: Area, *, voltages: bool, textbook: bool, angles_only: bool) -> None:
        self.base_mva = area.base_mva
        self.textbook = textbook
        self._angles_only = angles_only
        self._area = area
        branches = area.branches
        self._impedance = np.hypot(branches.r, branches.x) if voltages else abs(branches.reactance)
        self._demand = float(sizes.demand(area).sum())
        self._power = sizes.modest_power(area)
        self._price = sizes.typical_price(area)
        inner = sizes.inner_impedance(area, self._impedance)
        # An area of one bus does not see the grid that sets the range of its angle. It can guess
        # from its demand, but not from its capacity, which may be a placeholder.
        self._behind = inner or sizes.ORDINARY_DROP / self._power
        self._is_blind = not (inner or self._demand)
        self._loops = sizes.loop_impedances(area, self._impedance)
        self._tolerance = min(1 / area.base_mva, _DEMAND_SHARE_PER_MW * self._demand or math.inf)

    def flow(self, name: str, tie: int) -> SharedVariable:
        # Each end's angle is the mid angle plus or minus half of reactance times flow, and each
        # of the two terms gets half of the paper's tolerance.
        reactance = abs(float(self._area.branches.reactance[tie]))
        paper = _PAPER_RAD_PER_MW / reactance if reactance > 0 and not self.textbook else math.inf
        return self._describe(name, "flow", self._tie_spread(tie), paper=paper)

    # The power at either end is the flow plus or minus half of the loss. These two shares of the
    # tolerance keep it within the whole.
    def lossy_flow(self, name: str, tie: int) -> SharedVariable:
        flow = self.flow(name, tie)
        return replace(flow, tolerance=0.75 * flow.tolerance)

    def loss(self, name: str, tie: int) -> SharedVariable:
        return self._describe(name, "loss", self._tie_spread(tie), strict=0.5)

    def reactive(self, name: str, tie: int) -> SharedVariable:
        return self._describe(name, "reactive", self._tie_spread(tie))

    def dcline_flow(self, name: str, line: int) -> SharedVariable:
        dclines = self._area.dclines
        rating = float(max(dclines.p_max[line], -dclines.p_min[line]))
        return self._describe(name, "flow", self._spread(rating or math.inf))

    def angle(self, name: str, tie: int) -> SharedVariable:
        """At the tie's middle, or at one of its ends under `textbook`."""
        paper = _PAPER_RAD_PER_MW if self.textbook else _PAPER_RAD_PER_MW / 2
        return self._potential(name, "angle", tie, 1.0, paper)

    def squared_voltage(self, name: str, tie: int) -> SharedVariable:
        """Reactive flow is to voltage as active flow is to angle. A square moves twice as far."""
        return replace(self._potential(name, "voltage", tie, 2.0, math.inf), start=1.0)

    def _potential(
        self, name: str, kind: str, tie: int, factor: float, paper: float
    ) -> SharedVariable:
        """However short the tie, moving its middle takes a flow through the grid behind it."""
        lever = self._finite_impedance(tie) / 2 + self._behind
        # Copies that differ drive a flow round each loop, the larger the shorter the loop is.
        strict = min(self._behind, float(self._loops[tie]))
        variable = self._describe(
            name, kind, self._tie_spread(tie), factor * lever, factor * strict, paper
        )
        return replace(variable, spread=None, price=None) if self._is_blind else variable

    def _finite_impedance(self, tie: int) -> float:
        return float(np.nan_to_num(self._impedance[tie], posinf=0.0))

    def _tie_spread(self, tie: int) -> float | None:
        impedance = self._finite_impedance(tie)
        spread = self._spread(float(self._area.branches.rate[tie]))
        return min(spread, _STEEP_DROP / impedance) if spread and impedance else spread

    def _spread(self, rating: float) -> float | None:
        """Capacity alone does not say how much of it the other areas will want."""
        if not self._demand and math.isinf(rating):
            return None
        return _SWING * math.sqrt(min(rating, self._demand or self._power) * self._power)

    def _describe(
        self,
        name: str,
        kind: str,
        flow_spread: float | None,
        lever: float = 1.0,
        strict: float = 1.0,
        paper: float = math.inf,
    ) -> SharedVariable:
        """With 1 p.u. of flow goes `lever` of the variable as a rule, and `strict` at the least."""
        return SharedVariable(
            name,
            kind=kind,
            penalty=_TEXTBOOK_PENALTY if self.textbook else 1.0,
            tolerance=paper if self._angles_only else strict * self._tolerance,
            cost_tolerance=math.inf if self._angles_only else _COST_SHARE_PER_MW,
            spread=flow_spread and flow_spread * lever,
            price=self._price and self._price / lever,
        )
