"""What one agent leaves behind."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, computed_field, model_validator

from adjourn.audit.evidence import Evidence
from adjourn.problems.base import Solution, Vector
from adjourn.status import Status
from adjourn.termination.protocol import Certificate, Phase, Suspect


class Stored(BaseModel):
    """Part of a stored file. Infinities are written as strings, since JSON has none."""

    model_config = ConfigDict(ser_json_inf_nan="strings")


class Array(Stored):
    shape: tuple[int, ...]
    data: list[float]

    @classmethod
    def of(cls, array: Vector) -> Self:
        return cls(shape=np.shape(array), data=np.ravel(array).tolist())

    def to_numpy(self) -> Vector:
        return np.array(self.data).reshape(self.shape)


class Trace(Stored):
    """The course of a run. The last four lists are columns, thinned evenly in a long run."""

    phases: list[tuple[int, Phase]] = []
    """The round of each change, and the phase from then on."""
    rounds: list[int] = []
    mismatch: list[float] = []
    price_mismatch: list[float] = []
    cost: list[float] = []


class AgentSummary(Stored):
    """How an agent ended. Its figures are of `iterate_round`."""

    status: Status
    reason: str = ""
    solution_round: int | None = None
    stop_round: int
    iterate_round: int | None = None
    """The solution round; without one, the last round judged; None if no iterate is kept."""
    solves: int = 0
    solution_check: int | None = None
    """`async`: agents count their own rounds, and it is this number that they agree on."""
    solution_time: float | None = None
    cost: float | None = None
    cost_error: float | None = None
    """Its share of the objective's estimated error, in units of cost."""
    mismatch: float | None = None
    price_mismatch: float | None = None
    seconds_per_round: float | None = None
    suspects: list[Suspect] = []
    trace: Trace = Trace()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def vouched(self) -> bool:
        """Whether the iterate is an answer, and not only where the agent had got to."""
        return self.status is Status.CONVERGED

    @model_validator(mode="after")
    def _date_the_iterate(self) -> Self:
        """The first release did not write `iterate_round`."""
        if self.iterate_round is None and self.cost is not None:
            self.iterate_round = self.solution_round or max(self.trace.rounds, default=None)
        return self


class Tally(Stored):
    """How far a standing agent has come in its series."""

    intervals: int = 0
    """Those that have ended."""
    converged: int = 0
    missed_deadlines: int = 0
    with_stand_ins: int = 0
    """Those that converged without some agent."""


class AgentResult(AgentSummary):
    format: Literal[1] = 1
    run_id: str
    agent: str
    neighbors: list[str]
    inputs: dict[str, str] = {}
    """The SHA-256 of each file in the agent's folder that its problem came from."""
    seals: dict[str, int] = {}
    """By neighbor: a checksum of the link's offers, alike in results that belong together."""
    certificate: Certificate | None = None
    evidence: Evidence | None = None
    objection: str = ""
    """What its audit found wrong with a neighbor, if it cannot prove that."""
    values: dict[str, Array] = {}
    duals: dict[str, Array] = {}
    prices: dict[str, Array] = {}
    """The multiplier of each shared variable."""
    series: Tally | None = None
    """Only in a standing agent's result.json, whose status is that of all its intervals."""

    def solution(self) -> Solution:
        return Solution(
            {name: array.to_numpy() for name, array in self.values.items()},
            {name: array.to_numpy() for name, array in self.duals.items()},
        )
