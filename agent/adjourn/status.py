"""Where an agent or a run stands."""

from enum import StrEnum


class Status(StrEnum):
    """The first two are passing states; the others are the ways to end."""

    WAITING = "waiting"
    RUNNING = "running"
    CONVERGED = "converged"
    UNCONFIRMED = "unconfirmed"
    ROUND_LIMIT = "round-limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    SOLVER_FAILED = "solver-failed"
    NEIGHBOR_LOST = "neighbor-lost"
    CANCELLED = "cancelled"
