"""A scenario: a network, when each agent meets its criterion, and who lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from adjourn.simulation.schedule import ChangingLink, Edge, Rounds, mark
from adjourn.stored import read_json
from adjourn.termination.faults import LAST_ROUND, Fault, closed_ranges
from adjourn.termination.protocol import Mode

_MAX_ROUNDS = 1_000_000
_MAX_WINDOW = 10_000


@dataclass(frozen=True, slots=True, kw_only=True)
class AgentFault(Fault):
    agent: str


class Scenario(BaseModel):
    """docs/termination.md describes the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    format: Literal[1] = 1
    description: str = ""
    edges: Sequence[Edge]
    termination: Mode = Mode.FAULT_TOLERANT
    max_rounds: Annotated[int, Field(ge=1, le=_MAX_ROUNDS)] = 1000
    satisfied: dict[str, Rounds]
    faults: Sequence[AgentFault] = ()
    seed: int = 0
    clock_skew: dict[str, Annotated[float, Field(allow_inf_nan=False)]] = {}
    statements: bool = False
    schedule: Sequence[ChangingLink] = ()
    window: Annotated[int, Field(ge=1, le=_MAX_WINDOW)] | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for one, other in self.edges:
            if one == other:
                raise ValueError(f"edges: {one!r} is linked to itself")
        if not self.edges and len(self.satisfied) != 1:
            raise ValueError("edges: only a single agent, named in `satisfied`, can do without")
        known = {end for edge in self.edges for end in edge} or set(self.satisfied)
        named = {"satisfied": self.satisfied, "faults": self.faulty, "clock_skew": self.clock_skew}
        for field, agents in named.items():
            for agent in agents:
                if agent not in known:
                    raise ValueError(f"{field}: agent {agent!r} is on no edge")
        return self

    @model_validator(mode="after")
    def _check_schedule(self) -> Self:
        if not self.schedule:
            return self
        if self.window is None:
            raise ValueError("window: a `schedule` needs one, the bound that the agents count on")
        unlisted = set(map(frozenset, self.edges))
        for link in self.schedule:
            if frozenset(link.edge) not in unlisted:
                raise ValueError(f"schedule: {list(link.edge)} is not in `edges`, or stands twice")
            unlisted.remove(frozenset(link.edge))
        return self

    @property
    def agents(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.satisfied, *(end for e in self.edges for end in e)]))

    @property
    def faulty(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(fault.agent for fault in self.faults))

    @property
    def last_lie(self) -> int:
        """The last round whose messages hold a lie, or 0."""
        spans = (span for fault in self.faults for span in closed_ranges(fault.rounds))
        return max((last for _, last in spans), default=0)

    def criteria(self) -> dict[str, bytes]:
        """For each agent, byte t is 1 if it meets its criterion in round t."""
        return {
            agent: bytes(mark(bytearray(self.max_rounds + 1), self.satisfied.get(agent, ())))
            for agent in self.agents
        }

    def links(self) -> dict[Edge, bytes]:
        """For each edge, byte t is 1 if it is up in round t."""
        always = b"\1" * (self.max_rounds + 1)
        up = {frozenset(each.edge): each.rounds_up(self.max_rounds) for each in self.schedule}
        return {edge: up.get(frozenset(edge), always) for edge in self.edges}

    def settled_from(self) -> int:
        """A round from which no agent fails its criterion and nobody lies; LAST_ROUND if none."""
        starts = []
        for agent in self.agents:
            spans = closed_ranges(self.satisfied.get(agent, ()))
            starts.append(min((a for a, b in spans if b == LAST_ROUND), default=LAST_ROUND))
        return min(max(*starts, self.last_lie + 1), LAST_ROUND)

    def varied(self, **changes: Any) -> Self:
        return type(self)(**dict(self) | changes)


def read_scenario(path: Path) -> Scenario:
    return read_json(path, Scenario)
