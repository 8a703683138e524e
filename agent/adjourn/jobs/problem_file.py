"""The TOML file that lists the agents of a user's own problem."""

from collections import Counter
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from adjourn.daemon.config import Id, Positive
from adjourn.problems.base import RELATIVE_TOLERANCE
from adjourn.problems.sums import Limit
from adjourn.stored import read_toml


class AgentEntry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    id: Id
    factory: str
    args: dict[str, Any] = {}
    files: tuple[str, ...] = ()
    """What to copy to the agent besides its modules and the files that `args` name."""
    shares: tuple[str, ...] | None = None
    adds: tuple[str, ...] | None = None
    """If either is given, the planner does not call the factory."""

    @property
    def declared(self) -> bool:
        return self.shares is not None or self.adds is not None


class ProblemFile(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    name: str | None = None
    tolerance: Positive = RELATIVE_TOLERANCE
    maximize: bool | None = None
    links: tuple[tuple[Id, Id], ...] | None = None
    limits: dict[str, Limit] = {}
    agents: list[AgentEntry] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        counts = Counter(agent.id for agent in self.agents)
        if twice := [agent for agent, count in counts.items() if count > 1]:
            raise ValueError(f"agents: {twice[0]!r} is listed twice")
        return self


def read_problem_file(path: Path) -> ProblemFile:
    return read_toml(path, ProblemFile)
