"""What an agent says of itself. inspection.proto explains each field."""

from typing import Self

from google.protobuf.json_format import MessageToDict
from pydantic import Field

from adjourn.node.result import AgentResult, Stored, Tally
from adjourn.status import SUSPENSIONS, Status
from adjourn.termination.protocol import Phase, Suspect
from adjourn.v1 import inspection_pb2


class LinkStatus(Stored):
    neighbor: str
    address: str
    connected: bool
    connections: int
    silent_seconds: float
    unacknowledged: int
    trouble: str


class SeriesStatus(Tally):
    interval: int = 0
    label: str = ""
    stand_ins: list[str] = Field(default_factory=list)
    last_status: str = ""
    last_reason: str = ""


class AgentStatus(Stored):
    run_id: str
    agent: str
    status: Status
    reason: str = ""
    round: int
    solution_round: int | None = None
    solves: int
    phase: Phase
    satisfied: bool
    mismatch: float | None = None
    price_mismatch: float | None = None
    cost: float | None = None
    neighbors: list[str]
    waiting_for: list[str] = Field(default_factory=list)
    links: list[LinkStatus] = Field(default_factory=list)
    satisfied_at: dict[str, int] = Field(default_factory=dict)
    hold_offs: dict[str, int] = Field(default_factory=dict)
    holdouts: list[str] = Field(default_factory=list)
    suspects: list[Suspect] = Field(default_factory=list)
    refusals: int = 0
    last_refusal: str = ""
    peak_memory_mb: float | None = None
    series: SeriesStatus | None = None

    @property
    def ended(self) -> bool:
        return self.status not in (Status.WAITING, Status.RUNNING)

    @property
    def suspended(self) -> bool:
        return self.status in SUSPENSIONS

    @property
    def healthy(self) -> bool:
        """On its way to an answer, or there. In a series, the last interval must have had one."""
        if self.ended:
            return self.status is Status.CONVERGED
        return not self.series or self.series.last_status in ("", Status.CONVERGED)

    @classmethod
    def from_result(cls, result: AgentResult) -> Self:
        """All that can be said of an agent whose process has gone."""
        common = cls.model_fields.keys() & AgentResult.model_fields.keys() - {"series"}
        phases = result.trace.phases
        return cls(
            round=result.stop_round,
            satisfied=result.status is Status.CONVERGED,
            phase=phases[-1][1] if phases else Phase.WORKING,
            series=result.series
            and SeriesStatus(interval=result.series.intervals, **result.series.model_dump()),
            **{name: getattr(result, name) for name in common},
        )

    @classmethod
    def from_message(cls, message: inspection_pb2.AgentStatus) -> Self:
        fields = MessageToDict(
            message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
        )
        return cls.model_validate(fields)

    def to_message(self) -> inspection_pb2.AgentStatus:
        return inspection_pb2.AgentStatus(**self.model_dump())
