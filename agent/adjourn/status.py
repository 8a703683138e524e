"""Where an agent or a run stands."""

from enum import StrEnum


class Status(StrEnum):
    """The first two are passing states; the others are the ways to end."""

    WAITING = "waiting"
    RUNNING = "running"
    CONVERGED = "converged"
    UNCONFIRMED = "unconfirmed"
    ROUND_LIMIT = "round-limit"
    TIME_LIMIT = "time-limit"
    """Whoever started the agents on one machine has stopped them."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    SOLVER_FAILED = "solver-failed"
    NEIGHBOR_LOST = "neighbor-lost"
    CANCELLED = "cancelled"
    REFUSED = "refused"
    """The agents' configurations or journals do not fit together, and waiting will not help."""
    DEADLINE_MISSED = "deadline-missed"
    """An interval of a series was not agreed in time."""
    ABSENT = "absent"
    """The other agents went through an interval of a series without this one."""


SUSPENSIONS = (Status.NEIGHBOR_LOST, Status.CANCELLED, Status.REFUSED)
"""These are not recorded: the run goes on from its journals once their cause has gone."""
