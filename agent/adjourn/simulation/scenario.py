"""A scenario: a network, when each agent meets its criterion, and who lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from adjourn.stored import read_json
from adjourn.termination.faults import LAST_ROUND, Fault, Ranges, closed_ranges
from adjourn.termination.protocol import Mode

_MAX_ROUNDS = 1_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class AgentFault(Fault):
    agent: str


def _valid_ranges(ranges: Ranges) -> Ranges:
    closed_ranges(ranges)
    return ranges


class Scenario(BaseModel):
    """docs/termination.md describes the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    format: Literal[1] = 1
    description: str = ""
    edges: Sequence[tuple[str, str]]
    termination: Mode = Mode.FAULT_TOLERANT
    max_rounds: Annotated[int, Field(ge=1, le=_MAX_ROUNDS)] = 1000
    satisfied: dict[str, Annotated[Ranges, AfterValidator(_valid_ranges)]]
    faults: Sequence[AgentFault] = ()
    seed: int = 0
    clock_skew: dict[str, Annotated[float, Field(allow_inf_nan=False)]] = {}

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
        criteria = {}
        for agent in self.agents:
            met = bytearray(self.max_rounds + 1)
            for first, last in closed_ranges(self.satisfied.get(agent, ())):
                met[first : last + 1] = b"\1" * (min(last, self.max_rounds) + 1 - first)
            criteria[agent] = bytes(met)
        return criteria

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
