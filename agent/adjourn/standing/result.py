"""What a standing agent leaves behind: a result for each interval, and a tally of them all."""

from collections.abc import Iterable
from typing import Self

from pydantic import Field

from adjourn.node.result import AgentResult, Array, Stored


class Consent(Stored):
    """An agent's signed word that its deputy may run its stand-in."""

    agent: str
    deputy: str
    interval: int
    """The one whose agreed answer the stand-in holds."""
    signature: str
    """Hexadecimal."""


class Schedule(Stored):
    """An agent's part of an agreed answer."""

    interval: int
    label: str
    cost: float | None
    values: dict[str, Array]
    duals: dict[str, Array]
    prices: dict[str, Array]

    @classmethod
    def of(cls, result: "IntervalResult") -> Self:
        return cls(**{name: getattr(result, name) for name in cls.model_fields})


class IntervalResult(AgentResult):
    """`run_id` is the interval's own, and agents converge together only if theirs are equal."""

    interval: int
    label: str = ""
    seconds: float = 0.0
    """From when the agent had the interval's row until it ended."""
    stand_ins: list[Consent] = Field(default_factory=list)
    """The agents that a stand-in replaced."""
    deputized: dict[str, AgentResult] = Field(default_factory=dict)
    """How the stand-ins ended that this agent ran."""
    fallback: Schedule | None = None
    """Unless the interval converged: the last one that did."""


def interval_id(run_id: str, interval: int, absent: Iterable[str] = ()) -> str:
    return f"{run_id}/{interval}" + "".join(f"/-{agent}" for agent in sorted(absent))
