"""A run in lockstep. It begins in this process, and moves nodes to workers if it proves heavy.

The answer does not depend on where a node is, so the choice may rest on timings.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self, TypeVar

from adjourn.launching.spreading.cores import usable_cores
from adjourn.launching.spreading.moving import can_move, move_in, move_out
from adjourn.launching.spreading.shares import divide, processes_worth
from adjourn.launching.spreading.threads import one_thread
from adjourn.launching.spreading.worker import Worker
from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.result import AgentResult
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import LocalProblem
from adjourn.simulation.group import Group, Letter
from adjourn.simulation.network import result_of

# Processor time after round 1. A worker starts on a core that is idle, so little is lost if the run
# ends before it is ready.
_HEAVY_SECONDS = 0.3

_Answer = TypeVar("_Answer")


class SpreadingNetwork:
    """Use it in a `with` statement. `run` and `each` raise WorkerLostError."""

    def __init__(
        self,
        specs: Mapping[str, NodeSpec],
        problems: Mapping[str, LocalProblem],
        processes: int | None,
        carried: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        """`processes` counts this one. None is as many as there are cores to use."""
        self._specs, self._processes, self._carried = specs, processes, carried or {}
        self._problems = problems
        self._movable = [agent for agent in specs if can_move(problems[agent])]
        self._here, self._ending = Group(), ExitStack()
        self._starting: list[Worker] = []
        self._workers: list[Worker] = []
        self._settled = processes == 1 or not self._movable
        self._rounds = 0
        self._first: Mapping[str, float] = {}
        """Each agent's time for round 1."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # From the start and for any number of processes, or the answer would depend on them.
            if self._movable:
                stack.enter_context(one_thread())
            for agent, spec in self._specs.items():
                carried = self._carried.get(agent)
                self._here.add(create_node(spec, self._problems[agent], carried=carried))
            self._ending = stack.pop_all()
        return self

    def __exit__(self, *raised: object) -> None:
        self._ending.close()

    def run(self, after_each_step: Callable[[], None] | None = None) -> dict[str, AgentResult]:
        self._here.greet()
        letters: list[Letter] = []
        while said := self._round(letters, after_each_step):
            letters = [letter for some in said for letter in some]
            if not self._settled:
                self._spread()
        return self.each(result_of)

    def _round(
        self, letters: Sequence[Letter], watch: Callable[[], None] | None
    ) -> list[list[Letter]]:
        """What the groups say to these. Only for a watcher do they wait for each other twice."""
        if not watch:
            return [it for it in self._deliver(Group.answer, letters) if it is not None]
        if not any(self._deliver(Group.hear, letters)):
            return []
        watch()
        return self._everywhere(Group.speak)

    def each(self, ask: Callable[[Node], _Answer]) -> dict[str, _Answer]:
        """`ask` must be one that can be pickled."""
        found = {a: it for some in self._everywhere(Group.each, ask) for a, it in some.items()}
        return {agent: found[agent] for agent in self._specs}

    def _deliver(self, step: Callable[..., _Answer], letters: Sequence[Letter]) -> list[_Answer]:
        homes = {agent: worker for worker in self._workers for agent in worker.agents}
        bags: dict[Worker | None, list[Letter]] = defaultdict(list)
        for letter in letters:
            bags[homes.get(letter.receiver)].append(letter)
        for worker in self._workers:
            worker.call(step, bags[worker])
        return [step(self._here, bags[None]), *(worker.answer() for worker in self._workers)]

    def _everywhere(self, step: Callable[..., _Answer], *arguments: object) -> list[_Answer]:
        for worker in self._workers:
            worker.call(step, *arguments)
        return [step(self._here, *arguments), *(worker.answer() for worker in self._workers)]

    def _spread(self) -> None:
        """Between two rounds. The run goes on here while workers start, and if they cannot."""
        self._rounds += 1
        self._first = self._first or dict(self._here.seconds)
        if self._starting:
            if not any(worker.starting for worker in self._starting):
                self._move([worker for worker in self._starting if worker.has_started()])
        elif (worth := self._worth()) > 1:
            self._start(min(worth, self._processes or usable_cores()) - 1)

    def _worth(self) -> int:
        seconds = sum(self._here.seconds.values()) - sum(self._first.values())
        heavy = self._rounds > 1 and seconds >= _HEAVY_SECONDS
        return processes_worth(self._loads(), self._movable) if heavy else 1

    def _loads(self) -> dict[str, float]:
        """Round 1 builds the solvers, and so says little about the others."""
        seconds, rounds = self._here.seconds, self._rounds - 1
        return {agent: (seconds[agent] - self._first[agent]) / rounds for agent in self._specs}

    def _start(self, count: int) -> None:
        with suppress(OSError):
            for _ in range(count):
                self._starting.append(worker := Worker())
                self._ending.callback(worker.close)
        self._settled = not self._starting

    def _move(self, workers: Sequence[Worker]) -> None:
        self._settled, nodes = True, self._here.nodes
        movable = [a for a in self._movable if not (nodes[a].finished or nodes[a].fault)]
        _, *shares = divide(self._loads(), movable, 1 + len(workers))
        for worker, share in zip(workers, shares, strict=True):
            worker.agents = [agent for agent in self._specs if agent in share]
            packed = [move_out(nodes.pop(a), self._problems[a]) for a in worker.agents]
            worker.call(move_in, packed)
        self._workers = list(workers)
        for worker in workers:
            worker.answer()
