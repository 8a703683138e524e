"""Exponential cones whose y is so near zero that it is held there, as in a sharp softmax.

On that edge the cone is x <= 0. The duals then tell how far from zero y should really be.
"""

import numpy as np

from adjourn.problems.base import Vector
from adjourn.problems.cones import CurvedCones
from adjourn.problems.groups import Mask
from adjourn.problems.kkt import KktSystem, Residual

# In tolerances. Newton's method cannot place a y that is much smaller than this.
_NEGLIGIBLE = 100.0


class Edges:
    """Masks and results have an entry for each exponential cone whose y varies."""

    def __init__(self, cones: CurvedCones, system: KktSystem) -> None:
        self._cones, self._system = cones, system
        rows = [cones.entropic + offset for offset in range(3)]
        self._x, self.y, self._z = (system.slacks.start + it for it in rows)
        self._duals = [system.cone_duals.start + it for it in rows[1:]]
        self._multiplier = system.multipliers.start + cones.block[cones.entropic]

    def reached(self, point: Vector, step: Vector) -> Vector:
        """The share of the step at which y is zero; infinite if it stays above."""
        y, change = point[self.y], step[self.y]
        return np.where((y > 0) & (y + change <= 0), -y / change, np.inf)

    def hold(self, point: Vector, enforced: Mask, which: Mask) -> None:
        x, y = self._x[which], self.y[which]
        point[x], point[y], enforced[y] = np.minimum(point[x], 0.0), 0.0, False

    def release(self, point: Vector, enforced: Mask, now: Residual) -> bool:
        """Put each y that should not be held where its duals say. Whether there was any."""
        if (free := enforced[self.y]).all():
            return False
        of_y, of_z = self._duals
        force, unit = point[self._multiplier], self._system.slack_unit[self._cones.entropic + 1]
        allowed = _NEGLIGIBLE * now.dual_tolerance
        ratio = 1 + (point[of_y] + allowed[of_y]) / np.maximum(force, 1e-300)
        share = np.exp(-ratio)
        y = point[self._z] * share
        unseen = (y <= _NEGLIGIBLE * now.tolerance[of_y]) & (force * share <= allowed[of_z])
        which = ~free & ~unseen
        y = np.fmin(y, unit)[which]
        point[self.y[which]], enforced[self.y[which]] = y, True
        point[self._x[which]] = y * np.log(point[self._z[which]] / y)
        return bool(which.any())
