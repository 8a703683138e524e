"""What a standing agent is told before it starts, beyond what one run needs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from adjourn.errors import InputError
from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import Iterate, LocalProblem
from adjourn.termination.protocol import Keys


class StandIns(Protocol):
    """What `adjourn.stand_ins` does, which brings the solvers with it."""

    def check(self, problem: LocalProblem) -> None: ...
    def make(self, problem: LocalProblem, now: LocalProblem, iterate: Iterate) -> bytes: ...
    def load(self, data: bytes) -> LocalProblem: ...


@dataclass(frozen=True, slots=True)
class Terms:
    spec: NodeSpec
    """With the run id of the whole series."""
    stand_ins: StandIns
    deadline_seconds: float | None = None
    cold: bool = False
    """Start each interval as if it were the first."""
    deputies: Mapping[str, str] = field(default_factory=dict)
    """Of all agents that have one."""
    standby: tuple[str, ...] = ()
    """Agents that become neighbors when one of the two runs a stand-in."""
    keys: Keys | None = None
    """Deputies need them in every termination mode."""
    patience_seconds: float = 15.0
    """How long an agent may be missing before its deputy acts."""
    rests: tuple[tuple[int, int], ...] = ()
    """The first and last interval of each stretch that this agent leaves to its deputy."""
    create_node: Callable[..., Node] = create_node
    """The adversary gives its nodes a scripted rule."""

    def __post_init__(self) -> None:
        check_deputies(self.spec.network.agents, self.deputies)

    @property
    def agent(self) -> str:
        return self.spec.network.agent

    @property
    def peers(self) -> tuple[str, ...]:
        return (*self.spec.network.neighbors, *self.standby)

    def rests_in(self, interval: int) -> bool:
        return any(first <= interval <= last for first, last in self.rests)

    def allows(self, absent: Collection[str]) -> bool:
        """Whether an interval may be run with stand-ins for these agents."""
        if any(self.deputies[agent] in absent for agent in absent):
            return False
        return len(absent) <= most_absent(len(self.spec.network.agents))


def check_deputies(agents: Collection[str], deputies: Mapping[str, str]) -> None:
    if len(agents) == len(deputies) == 2:
        raise InputError(
            "of two agents only one may have a deputy: cut off from each other,"
            " each would go on with the other's stand-in"
        )


def most_absent(agents: int) -> int:
    """Any two attempts at an interval then have a third of the agents in common."""
    return max(1, (agents - 1) // 3)


def standby_peers(
    agents: Sequence[str], links: Sequence[tuple[str, str]], deputies: Mapping[str, str]
) -> dict[str, tuple[str, ...]]:
    """Either end of a link may be at its deputy's. Those pairs stay connected, in case."""
    pairs = {
        frozenset((here, there))
        for one, other in links
        for here in (one, deputies.get(one, one))
        for there in (other, deputies.get(other, other))
    } - set(map(frozenset, links))
    peers: dict[str, list[str]] = {agent: [] for agent in agents}
    for pair in pairs:
        if len(pair) == 2:
            one, other = pair
            peers[one].append(other)
            peers[other].append(one)
    return {agent: tuple(sorted(each, key=agents.index)) for agent, each in peers.items()}
