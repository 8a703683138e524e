"""Each island's reference bus, and the angles that its buses have with no load."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from adjourn.grid.network import Branches, Indices
from adjourn.problems.base import Vector
from adjourn.problems.groups import connect

# Vector groups turn by multiples of 30 degrees.
_LARGE_SHIFT = np.radians(25.0)
# A branch of no impedance counts as this share of the longest.
_SHORT = 1e-6


def idle_angles(reference: Indices, branches: Branches) -> Vector:
    """Least squares on the large shifts. From a flat start, 150 degrees would look infeasible."""
    angles = np.zeros(len(reference))
    shift = np.where(np.abs(branches.shift) > _LARGE_SHIFT, branches.shift, 0.0)
    if shift.any():
        free = np.flatnonzero(reference != np.arange(len(reference)))
        across = branches.incidence(len(reference))[:, free]
        impedance = np.hypot(branches.r, branches.x)
        least = _SHORT * np.max(impedance, where=np.isfinite(impedance), initial=0.0) or 1.0
        weighted = across.T.multiply(1 / (impedance + least))
        angles[free] = spsolve(sparse.csc_array(weighted @ across), weighted @ shift)
    return angles


def references(rank: Indices, branches: Branches) -> Indices:
    """For each bus, its island's first bus of the lowest rank."""
    ranked = np.argsort(rank, kind="stable")
    place = np.argsort(ranked)
    first = connect(place[branches.from_bus], place[branches.to_bus], len(rank))
    return np.asarray(ranked[first[place]], dtype=np.int64)
