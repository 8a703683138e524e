"""All that happens to the agents of one series. Times are in units of an ordinary solve."""

from dataclasses import dataclass, field
from enum import StrEnum

from adjourn.simulation.scenario import AgentFault
from adjourn.termination import Mode

SLOW_SECONDS = 1.8
"""The slow agent's time for a solve; the others take 1."""
PATIENCE = 5.0


class Kind(StrEnum):
    CRASH = "crash"
    CRASH_UNRECORDED = "crash before the record"
    CRASH_HALF_SENT = "crash with some frames sent"
    """After the record, and before the results are filed. `others` get their frames."""
    CUT = "cut link"
    HALF_REACHED = "reached only by some"
    PARTITION = "partition"
    """Between `others` and the rest."""
    MUTE = "heard by nobody"
    """The agent hears the others for a moment longer, and then all its links are cut."""
    ECHO = "old letters"
    """Letters of earlier intervals and attempts come again, as they were."""
    FALSE_CALL = "living principal called"
    FORGERY = "forged or replayed call"
    FALSE_POSITION = "false or replayed position"
    RELABEL = "old letters relabelled"
    TWO_FACES = "two attempts at once"
    """The deputy runs a second one, with a stand-in, and shows that to `others`."""


CRASHES = (Kind.CRASH, Kind.CRASH_UNRECORDED, Kind.CRASH_HALF_SENT)
LIES = (Kind.FALSE_CALL, Kind.FORGERY, Kind.FALSE_POSITION, Kind.RELABEL, Kind.TWO_FACES)


@dataclass(frozen=True, slots=True)
class Mishap:
    kind: Kind
    agent: str
    start: float
    end: float | None
    """None for an agent that is gone for good."""
    others: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class SeriesScenario:
    """The last row comes once all mishaps are over. Nobody lies or rests in it."""

    seed: int
    termination: Mode
    edges: tuple[tuple[str, str], ...]
    diameter: int
    rows: int
    deputies: dict[str, str] = field(default_factory=dict)
    deadline: float | None = None
    unsatisfied: dict[str, dict[int, tuple[int, ...]]] = field(default_factory=dict)
    """By agent and row: the rounds in which it misses its criterion, and so does its stand-in."""
    infeasible: tuple[str, int] | None = None
    """An agent, and the row that it cannot solve."""
    period: float = 0.0
    """Between rows."""
    late: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By agent: a row, and how much later it comes."""
    rests: dict[str, int] = field(default_factory=dict)
    slow: str | None = None
    updates: bool = False
    """Under `async`, agents also solve between checks."""
    mishaps: tuple[Mishap, ...] = ()
    faults: tuple[AgentFault, ...] = ()
    """Lies about termination, which a deputy also tells as a stand-in."""

    @property
    def agents(self) -> tuple[str, ...]:
        return tuple(sorted({end for edge in self.edges for end in edge}))

    def neighbors(self, agent: str) -> tuple[str, ...]:
        return tuple(b if a == agent else a for a, b in self.edges if agent in (a, b))

    @property
    def liars(self) -> set[str]:
        return {m.agent for m in self.mishaps if m.kind in LIES} | {f.agent for f in self.faults}

    @property
    def gone(self) -> str | None:
        return next((each.agent for each in self.mishaps if each.end is None), None)
