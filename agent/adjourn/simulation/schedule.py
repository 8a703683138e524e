"""Links that come and go, and the window that a mode needs on them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from adjourn.termination.faults import Ranges, closed_ranges
from adjourn.termination.protocol import Mode

Edge = tuple[str, str]


def _valid_ranges(ranges: Ranges) -> Ranges:
    closed_ranges(ranges)
    return ranges


Rounds = Annotated[Ranges, AfterValidator(_valid_ranges)]


def mark(flags: bytearray, ranges: Ranges, flag: int = 1) -> bytearray:
    """Set the byte of each round in these ranges, as far as there are bytes."""
    for first, last in closed_ranges(ranges):
        flags[first : last + 1] = bytes([flag]) * (min(last + 1, len(flags)) - first)
    return flags


class ChangingLink(BaseModel):
    """docs/termination.md describes the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    edge: Edge
    up: Rounds = ((1,),)
    period: Annotated[int, Field(ge=1)] | None = None
    down: Rounds = ()

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.period and any(last > self.period for _, last in closed_ranges(self.up)):
            raise ValueError(f"with this period, `up` must list rounds from 1 to {self.period}")
        return self

    def rounds_up(self, last: int) -> bytes:
        """Byte t is 1 if the link carries the messages of round t."""
        period = min(self.period or last, last)
        cycle = mark(bytearray(period + 1), self.up)[1:]
        up = bytearray(1) + (cycle * (last // period + 1))[:last]
        return bytes(mark(up, self.down, 0))


def windows_needed(
    mode: Mode, agents: Sequence[str], links: Mapping[Edge, bytes], last: int
) -> list[int]:
    """For each round from 1 to `last`: the shortest window that ends there and serves the mode.

    If none does, it is one more than the round. `links` has `rounds_up` for every edge.
    """
    if mode is Mode.FAULT_TOLERANT:
        starts = _every_link_up_since(links, last)
    else:
        starts = _everybody_heard_since(agents, links, last)
    return [round - start + 1 for round, start in enumerate(starts, 1)]


def _every_link_up_since(links: Mapping[Edge, bytes], last: int) -> Iterator[int]:
    seen = [0] * len(links)
    for round in range(1, last + 1):
        seen = [round if up[round] else at for up, at in zip(links.values(), seen, strict=True)]
        yield min(seen, default=round)


def _everybody_heard_since(
    agents: Sequence[str], links: Mapping[Edge, bytes], last: int
) -> Iterator[int]:
    """Word crosses one link a round. Each agent notes when the newest word of each other left."""
    left = {agent: [0] * len(agents) for agent in agents}
    for round in range(1, last + 1):
        for position, agent in enumerate(agents):
            left[agent][position] = round
        before = dict(left)
        for (one, other), up in links.items():
            if up[round]:
                left[one] = list(map(max, left[one], before[other]))
                left[other] = list(map(max, left[other], before[one]))
        yield min(map(min, left.values()))
