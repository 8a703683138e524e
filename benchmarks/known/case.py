"""What the judge has to know of a problem, however it was made."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

import adjourn

Array = NDArray[np.float64]
Values = Mapping[str, Array]
"""One agent's variables by name, in the units in which its model is written."""

ALLOWED_BREACH = 1e-3
"""Of a normalized row in plain units, in which every entry's range is about one."""


def shared_variables(agent: adjourn.Agent) -> list[cp.Variable]:
    """Every model here lists what it shares."""
    assert not isinstance(agent.shared, Mapping)
    return list(agent.shared)


@dataclass(frozen=True)
class Description:
    seed: int
    family: str
    topology: str
    agents: int
    sharing: str
    traits: tuple[str, ...]
    margin: float | None = None
    """The thin gain or interval, or by how much the problem is infeasible or unbounded."""

    @property
    def expected(self) -> str:
        """The right status."""
        return next((t for t in self.traits if t in ("infeasible", "unbounded")), "converged")

    def __str__(self) -> str:
        margin = f" {self.margin:.0e}" if self.margin else ""
        shape = f"{self.family} {self.topology} of {self.agents}, {self.sharing}"
        return f"{shape} [{' '.join(self.traits)}{margin}]"


@dataclass(frozen=True)
class Case(ABC):
    description: Description
    agents: Mapping[str, adjourn.Agent]
    links: list[tuple[str, str]]
    optimum: float
    """The least cost in plain units; NaN if there is none."""
    size: float
    """What an error in the cost is measured against."""

    @abstractmethod
    def plain_objective(self, reported: float) -> float:
        """A result's objective as a cost in plain units, without the constants added to it."""

    @abstractmethod
    def cost(self, agent: str, values: Values) -> float:
        """The agent's cost in plain units."""

    @abstractmethod
    def breach(self, agent: str, values: Values) -> float:
        """The agent's worst violation of a constraint, as a multiple of what is allowed."""
