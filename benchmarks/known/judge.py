"""Whether a result is right. Nothing here relies on Adjourn's own measures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from benchmarks.known.case import Case, Values, shared_variables

ALLOWED_ERROR = 10 * 1e-4
"""Ten times the default tolerance."""


class Mark(StrEnum):
    RIGHT = "right"
    WRONG = "wrong converged"
    FALSE_VERDICT = "false verdict"
    NO_VERDICT = "no verdict"


@dataclass(frozen=True)
class Judgment:
    mark: Mark
    error: float | None = None
    """Of the objective, as reported or as recomputed, whichever is worse; relative to its size."""
    breach: float | None = None
    """The worst violation of a constraint, as a multiple of what is allowed."""


def judge(
    case: Case, status: str, objective: float | None, values: Mapping[str, Values]
) -> Judgment:
    expected = case.description.expected
    if status in ("infeasible", "unbounded"):
        return Judgment(Mark.RIGHT if status == expected else Mark.FALSE_VERDICT)
    if status != "converged":
        return Judgment(Mark.NO_VERDICT)
    if expected != "converged" or objective is None:
        return Judgment(Mark.WRONG)
    # A value outside a function's domain gives NaN, which passes no comparison below.
    with np.errstate(all="ignore"):
        recomputed = sum(case.cost(agent, values[agent]) for agent in case.agents)
        costs = np.array([case.plain_objective(objective), recomputed])
        error = float(np.abs(costs - case.optimum).max()) / case.size
        breach = float(np.max([case.breach(*view) for view in _views(case, values)]))
    right = error <= ALLOWED_ERROR and breach <= 1
    return Judgment(Mark.RIGHT if right else Mark.WRONG, error, breach)


def _views(case: Case, values: Mapping[str, Values]) -> Iterator[tuple[str, Values]]:
    """Each agent's own values, and those with one neighbor's copies in place of its own."""
    yield from ((agent, values[agent]) for agent in case.agents)
    names = {
        id_: {each.name() for each in shared_variables(agent)} for id_, agent in case.agents.items()
    }
    for link in case.links:
        for agent, neighbor in (link, link[::-1]):
            copies = {name: values[neighbor][name] for name in names[agent] & names[neighbor]}
            yield agent, {**values[agent], **copies}
