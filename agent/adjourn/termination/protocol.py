"""What every stopping protocol offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from adjourn.status import Status


class Mode(StrEnum):
    BASIC = "basic"
    FAULT_TOLERANT = "fault-tolerant"
    CERTIFIED = "certified"
    ASYNC = "async"
    CERTIFIED_ASYNC = "certified-async"

    @property
    def signed(self) -> bool:
        """Agents need keys, and stop on a certificate."""
        return self in (Mode.CERTIFIED, Mode.CERTIFIED_ASYNC)

    @property
    def has_barrier(self) -> bool:
        """Agents solve once a step. Without a barrier they solve freely, and a step is a check."""
        return self not in (Mode.ASYNC, Mode.CERTIFIED_ASYNC)


class Phase(StrEnum):
    """How far an agent is on the way to stopping."""

    WORKING = "working"
    SATISFIED = "satisfied"
    INFORMED = "informed"
    """It believes that all agents are satisfied."""
    STOPPED = "stopped"


@dataclass(frozen=True, slots=True)
class Network:
    """All that one agent knows of the network (A2)."""

    agent: str
    agents: tuple[str, ...]
    """Every agent's id, in one order that all share; its length is N."""
    neighbors: tuple[str, ...]
    diameter: int
    window: int | None = None
    """Given if links come and go; `neighbors` and `diameter` then count all that ever exist.

    To stop, agents need that in any `window` rounds word can get from each to every other; under
    `fault-tolerant`, that every link is up once. No verdict is wrong if that fails.
    """


@dataclass(frozen=True, slots=True)
class Keys:
    """Raw Ed25519 keys for a signed mode: this agent's private key and everyone's public key."""

    run_id: str
    private: bytes = field(repr=False)
    public: Mapping[str, bytes]
    absent: frozenset[str] = frozenset()
    """Agents for which a deputy signs. `public` has the deputy's key in their place."""

    def scope(self, agent: str) -> str:
        """What that agent signs for. A deputy's own signature must never pass for a stand-in's."""
        return f"{self.run_id}\0for {agent}" if agent in self.absent else self.run_id


@dataclass(frozen=True, slots=True)
class Certificate:
    """Every agent's signature on "I met my criterion in this round of this run"."""

    run_id: str
    round: int
    signatures: dict[str, str]
    """Hexadecimal, by agent id."""
    statements: dict[str, str] = field(default_factory=dict)
    """What else an agent's signature covers, if it gave a statement. Hexadecimal, by agent id."""
    times: dict[str, float] = field(default_factory=dict)
    """Without a barrier: the time stamp of each agent's solution, which its signature covers."""


@dataclass(frozen=True, slots=True)
class Suspect:
    """A neighbor that provably broke the rules, with the first evidence."""

    agent: str
    round: int
    evidence: str


@dataclass(frozen=True, slots=True)
class Verdict:
    """Why and when an agent stopped. The answer is its iterate of `solution_round`."""

    status: Status
    solution_round: int | None
    stop_round: int
    reason: str = ""
    certificate: Certificate | None = None
    solution_time: float | None = None
    """Without a barrier: the latest time stamp among the solutions returned."""


@dataclass(frozen=True, slots=True)
class View:
    """A protocol's state, for people."""

    satisfied_at: Mapping[str, int]
    """The set entries of the termination vector, with their stamps."""
    hold_offs: Mapping[str, int]
    suspects: tuple[Suspect, ...]
    holdouts: tuple[str, ...]
    """The agents that, as far as this one can tell, keep the run from stopping."""


class Termination(ABC):
    """One agent's side of a stopping protocol.

    Each round: send `outgoing()` to the neighbors, gather theirs, and call `step`. Once it
    returns a verdict, send `outgoing()` one last time, so that nobody is left waiting.
    If links change, pass on only what came in that round, and send the last status in each of
    the next `window` rounds.
    """

    @abstractmethod
    def outgoing(self) -> dict[str, bytes]:
        """The status for each neighbor, as of the last round stepped."""

    @abstractmethod
    def step(
        self,
        satisfied: bool,
        heard: Mapping[str, bytes],
        *,
        time: float = 0.0,
        statement: bytes = b"",
    ) -> Verdict | None:
        """Apply the rules to the next round. No bytes in `heard` make this raise.

        `time` stamps this round's solution; only modes without a barrier read it.
        `statement` is empty, or a 32-byte digest that a signature on this round will cover.
        """

    @property
    @abstractmethod
    def phase(self) -> Phase: ...

    @property
    @abstractmethod
    def oldest_candidate(self) -> int:
        """No verdict will name an earlier round, so earlier iterates can be dropped."""

    @abstractmethod
    def view(self) -> View: ...

    @abstractmethod
    def snapshot(self) -> dict[str, Any]:
        """The whole state as None, numbers of 64 bits, strings, bytes, lists and dicts."""

    @abstractmethod
    def restore(self, snapshot: Mapping[str, Any]) -> None: ...
