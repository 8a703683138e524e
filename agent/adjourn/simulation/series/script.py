"""Problems and a numerical rule that cost nothing, and whose answers show where they came from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from adjourn.admm.consensus import Consensus
from adjourn.admm.criterion import Residuals
from adjourn.admm.metric import Task
from adjourn.admm.offer import NOTHING, Offer
from adjourn.admm.probe import Probe
from adjourn.admm.stale import StaleConsensus
from adjourn.node.base import Node
from adjourn.node.create import create_node
from adjourn.node.records import Record
from adjourn.node.spec import NodeSpec
from adjourn.problems.base import (
    Iterate,
    LocalProblem,
    Penalty,
    Price,
    Scale,
    SharedVariable,
    Solution,
    SolveError,
    Vector,
)
from adjourn.simulation.series.scenario import SeriesScenario
from adjourn.status import Status

_ROWS = 1000
_TASK = Task(NOTHING, NOTHING, NOTHING)


class Origin(NamedTuple):
    """Of an iterate. As one number it is its cost, its offer, and a neighbor's seal on that."""

    row: int = 0
    """Zero for a stand-in."""
    held: int = 0
    """The row that a stand-in was made of."""

    @property
    def number(self) -> int:
        return self.row + _ROWS * self.held


_NO_ROW = Origin()


@dataclass(frozen=True, slots=True)
class ScriptedProblem:
    agent: str
    variables: tuple[SharedVariable, ...]
    infeasible_row: int | None = None
    origin: Origin = _NO_ROW

    @property
    def inputs(self) -> Mapping[str, float]:
        return {"row": 0.0}

    @property
    def scale(self) -> Scale:
        return Scale(NOTHING, NOTHING, NOTHING)

    def at(self, values: Mapping[str, float]) -> Self:
        return replace(self, origin=Origin(int(values["row"])))

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        if self.origin.row == self.infeasible_row:
            raise SolveError(Status.INFEASIBLE, "as scripted")
        return Iterate(NOTHING, float(self.origin.number), NOTHING)

    def read(self, iterate: Iterate) -> Solution:
        return Solution({}, {})


class _Rule(Consensus):
    """It has nothing of ADMM's but the steps."""

    def __init__(
        self, spec: NodeSpec, problem: ScriptedProblem, unmet: Collection[int], met: set[int]
    ) -> None:
        offer = Offer(np.array([float(problem.origin.number)]), NOTHING)
        self._offers = dict.fromkeys(spec.shares, offer)
        self._prices = np.zeros(len(problem.variables))
        self._unmet, self._met, self._steps = unmet, met, 0

    def judge(
        self, sent: Mapping[str, Offer], heard: Mapping[str, Offer], cost: float
    ) -> Residuals:
        self._steps += 1
        if satisfied := self._steps not in self._unmet:
            self._met.add(self._steps)
        seals = {neighbor: int(offer.values[0]) for neighbor, offer in heard.items()}
        return Residuals(0.0, 0.0, satisfied, seals=seals)

    def pose(self) -> Task:
        return _TASK

    @property
    def probes(self) -> Sequence[Probe]:
        return ()

    @property
    def note(self) -> float:
        return 0.0

    def offer(self, iterate: Iterate | None, passed: int = 0) -> dict[str, Offer]:
        return self._offers

    def prices(self) -> Vector:
        return self._prices

    def disagreements(self) -> list[str]:
        return []

    def carry(self) -> dict[str, Any]:
        return {}

    def snapshot(self) -> dict[str, Any]:
        return {"steps": self._steps}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._steps = snapshot["steps"]

    def _ignore(self, *_: Any, **__: Any) -> None:
        pass

    check = verdict = warm_up = adopt = absorb = _ignore


class _StaleRule(_Rule, StaleConsensus):
    pass


class Script:
    """Makes a scenario's problems, nodes and stand-ins, and knows what truly happened to them."""

    def __init__(self, scenario: SeriesScenario) -> None:
        self._scenario = scenario
        self.met: dict[tuple[str, str, Origin], set[int]] = {}
        """By attempt id, seat and what it solved: the rounds in which it was satisfied."""
        self.made: set[tuple[str, int]] = set()
        """The agent and row of each stand-in."""

    def shares(self, agent: str) -> dict[str, tuple[str, ...]]:
        """Only a link that shares something carries updates."""
        names = ("x",) if self._scenario.updates else ()
        return dict.fromkeys(self._scenario.neighbors(agent), names)

    def problem(self, agent: str) -> ScriptedProblem:
        who, row = self._scenario.infeasible or (None, None)
        variables = (SharedVariable("x"),) if self._scenario.updates else ()
        return ScriptedProblem(agent, variables, row if who == agent else None)

    def create_node(
        self,
        row: int,
        host: str,
        spec: NodeSpec,
        problem: ScriptedProblem,
        records: Sequence[Record],
        carried: Mapping[str, Any] | None,
    ) -> Node:
        scenario, seat = self._scenario, spec.network.agent
        if row < scenario.rows and (faults := [f for f in scenario.faults if f.agent == host]):
            spec = replace(spec, faults=tuple(faults))
        met = self.met.setdefault((spec.run_id, seat, problem.origin), set())
        kind = _Rule if spec.mode.has_barrier else _StaleRule
        rule = kind(spec, problem, scenario.unsatisfied.get(seat, {}).get(row, ()), met)
        return create_node(spec, problem, records, carried=carried, rule=rule)

    # What `adjourn.stand_ins` does

    def check(self, problem: LocalProblem) -> None:
        pass

    def make(self, problem: LocalProblem, now: LocalProblem, iterate: Iterate) -> bytes:
        assert isinstance(now, ScriptedProblem)
        self.made.add((now.agent, now.origin.row))
        return f"{now.agent} {now.origin.row}".encode()

    def load(self, data: bytes) -> LocalProblem:
        agent, row = data.decode().split()
        return replace(self.problem(agent), origin=Origin(held=int(row)))
