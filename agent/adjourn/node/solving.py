"""A round's local work. It touches nothing of the node's, so it may run in another thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from adjourn.admm.offer import LARGEST
from adjourn.admm.probe import Probe
from adjourn.admm.rule import Posed
from adjourn.problems.base import Iterate, LocalProblem, SolveError
from adjourn.status import Status


@dataclass(frozen=True, slots=True)
class Progress:
    iterate: Iterate
    passed: int
    """The evidence that the probes found."""


Solved = Progress | SolveError | None
Work = Callable[[], Solved]


def solve(
    problem: LocalProblem,
    task: Posed,
    previous: Iterate | None,
    probes: Sequence[Probe],
) -> Solved:
    try:
        iterate = task.run(problem, previous)
    except SolveError as error:
        return error
    # Neighbors would refuse such an offer, and could only report that this agent fell silent.
    if not np.abs(iterate.shared).sum() < LARGEST:
        return SolveError(Status.SOLVER_FAILED, "its shared values grow without bound")
    return Progress(iterate, sum(probe.run(problem, previous) for probe in probes))
