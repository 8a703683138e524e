"""The stand-in for a user's own model: it holds the last agreed shared values."""

import numpy as np

from adjourn.problems.base import Iterate, LocalProblem, Vector
from adjourn.stand_ins.problem import StandIn, box, movable

# Agreed copies differ by a little, so this agent's may lie just outside a neighbor's bound. Held
# exactly, it would make the whole infeasible. Each value may therefore give by this share.
_GIVE = 1e-6
# A zero has no size, and gives by this share of its spread. Loose limits inflate that, hence a cap.
_SHARE_OF_SPREAD, _CAP = 1e-9, 1e-6


def held_values(problem: LocalProblem, iterate: Iterate) -> StandIn:
    values, scale = iterate.shared, problem.scale
    least = np.minimum(_SHARE_OF_SPREAD * scale.spread, _CAP)
    give = np.fmax(_GIVE * _sizes(problem, values), least)
    # So narrow a range says nothing of how far the neighbors' copies must travel.
    sizes = np.array((scale.center, scale.spread, scale.price))
    program = movable(problem.variables, values, *box(give))
    return StandIn(problem.variables, program, sizes)


def _sizes(problem: LocalProblem, values: Vector) -> Vector:
    """An offset adds nothing to a size. An entry borrows from others only within its variable."""
    scale = problem.scale
    sizes: Vector = np.fmin(np.abs(values), np.abs(values - scale.center))
    start = 0
    for variable in problem.variables:
        span = slice(start, start := start + variable.size)
        own, spread = sizes[span], scale.spread[span]
        reach = np.fmin(np.fmax.reduce(own / spread, initial=np.nan), 1.0)
        sizes[span] = np.maximum(own, np.fmin(own.max(initial=0.0), reach * spread))
    return sizes
