"""A whole problem, cut into one piece for each agent."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adjourn.errors import InputError, some
from adjourn.grid.labels import Labels
from adjourn.problems.base import RELATIVE_TOLERANCE, LocalProblem
from adjourn.problems.sums import Places


@dataclass(frozen=True, slots=True)
class Factory:
    """A model that its agent builds for itself, so that the planner need not see the data."""

    reference: str
    """`module:function`, looked for in `folder` first."""
    folder: Path
    args: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    """What to copy into this agent's bundle, relative to `folder`."""
    sums: Places = field(default_factory=dict)


def _no_series(values: Mapping[str, float]) -> float:
    raise TypeError("this job was not made for a series")


@dataclass(frozen=True, slots=True)
class Job:
    name: str
    problems: Mapping[str, LocalProblem | Factory]
    shares: Mapping[tuple[str, str], tuple[str, ...]]
    """Each link once, with the names of the variables shared on it."""
    central_objective: Callable[[], float]
    """Solves the whole problem in one piece; raises SolveError if that fails."""
    tolerance: float = RELATIVE_TOLERANCE
    """The default for this kind of problem."""
    model: str | None = None
    """The power-flow model of a grid; None for any other problem."""
    base_mva: float | None = None
    """Of a grid: the unit of the powers that its agents share."""
    maximize: bool = False
    """Report the objective as minus the sum of the agents' costs."""
    notes: tuple[str, ...] = ()
    """What the user should know of how the job was made."""
    inputs: Mapping[str, Mapping[str, float] | None] = field(default_factory=dict)
    """For a series: what each agent's may set, with the first values. It is None for an agent
    whose model was not built here."""
    central_at: Callable[[Mapping[str, float]], float] = _no_series
    """For a series: `central_objective` with these inputs, which may be those of any agents."""
    for_series: Callable[[], Mapping[str, LocalProblem]] = dict
    """Of a grid that was compiled for one solve: its areas again, compiled for a series."""
    area_names: Mapping[str, str] = field(default_factory=dict)
    """By agent, where its area has a name other than its id."""
    labels: Mapping[str, Labels] = field(default_factory=dict)
    adders: Mapping[str, list[str]] = field(default_factory=dict)
    """For each sum, the agents that add to it. The first holds its limit."""
    opaque: tuple[str, ...] = ()
    """The agents that are known to have a prox function, and no model that could be read."""

    def check_comparable(self) -> None:
        if self.opaque:
            raise InputError(
                f"compare: agent {some(self.opaque)} is a ProxAgent, so the problem cannot be"
                " solved in one piece"
            )


def inputs_of(problems: Mapping[str, LocalProblem]) -> dict[str, Mapping[str, float] | None]:
    return {agent: it.inputs for agent, it in problems.items() if hasattr(it, "inputs")}
