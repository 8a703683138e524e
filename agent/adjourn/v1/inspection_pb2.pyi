from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class GetStatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetResultRequest(_message.Message):
    __slots__ = ("interval",)
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    interval: int
    def __init__(self, interval: _Optional[int] = ...) -> None: ...

class ResultChunk(_message.Message):
    __slots__ = ("json",)
    JSON_FIELD_NUMBER: _ClassVar[int]
    json: bytes
    def __init__(self, json: _Optional[bytes] = ...) -> None: ...

class AgentStatus(_message.Message):
    __slots__ = ("run_id", "agent", "status", "reason", "round", "solution_round", "solves", "phase", "satisfied", "mismatch", "price_mismatch", "cost", "neighbors", "waiting_for", "links", "satisfied_at", "hold_offs", "holdouts", "suspects", "refusals", "last_refusal", "peak_memory_mb", "series")
    class SatisfiedAtEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    class HoldOffsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    AGENT_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    SOLUTION_ROUND_FIELD_NUMBER: _ClassVar[int]
    SOLVES_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    SATISFIED_FIELD_NUMBER: _ClassVar[int]
    MISMATCH_FIELD_NUMBER: _ClassVar[int]
    PRICE_MISMATCH_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    NEIGHBORS_FIELD_NUMBER: _ClassVar[int]
    WAITING_FOR_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    SATISFIED_AT_FIELD_NUMBER: _ClassVar[int]
    HOLD_OFFS_FIELD_NUMBER: _ClassVar[int]
    HOLDOUTS_FIELD_NUMBER: _ClassVar[int]
    SUSPECTS_FIELD_NUMBER: _ClassVar[int]
    REFUSALS_FIELD_NUMBER: _ClassVar[int]
    LAST_REFUSAL_FIELD_NUMBER: _ClassVar[int]
    PEAK_MEMORY_MB_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    run_id: str
    agent: str
    status: str
    reason: str
    round: int
    solution_round: int
    solves: int
    phase: str
    satisfied: bool
    mismatch: float
    price_mismatch: float
    cost: float
    neighbors: _containers.RepeatedScalarFieldContainer[str]
    waiting_for: _containers.RepeatedScalarFieldContainer[str]
    links: _containers.RepeatedCompositeFieldContainer[LinkStatus]
    satisfied_at: _containers.ScalarMap[str, int]
    hold_offs: _containers.ScalarMap[str, int]
    holdouts: _containers.RepeatedScalarFieldContainer[str]
    suspects: _containers.RepeatedCompositeFieldContainer[Suspicion]
    refusals: int
    last_refusal: str
    peak_memory_mb: float
    series: SeriesStatus
    def __init__(self, run_id: _Optional[str] = ..., agent: _Optional[str] = ..., status: _Optional[str] = ..., reason: _Optional[str] = ..., round: _Optional[int] = ..., solution_round: _Optional[int] = ..., solves: _Optional[int] = ..., phase: _Optional[str] = ..., satisfied: bool = ..., mismatch: _Optional[float] = ..., price_mismatch: _Optional[float] = ..., cost: _Optional[float] = ..., neighbors: _Optional[_Iterable[str]] = ..., waiting_for: _Optional[_Iterable[str]] = ..., links: _Optional[_Iterable[_Union[LinkStatus, _Mapping]]] = ..., satisfied_at: _Optional[_Mapping[str, int]] = ..., hold_offs: _Optional[_Mapping[str, int]] = ..., holdouts: _Optional[_Iterable[str]] = ..., suspects: _Optional[_Iterable[_Union[Suspicion, _Mapping]]] = ..., refusals: _Optional[int] = ..., last_refusal: _Optional[str] = ..., peak_memory_mb: _Optional[float] = ..., series: _Optional[_Union[SeriesStatus, _Mapping]] = ...) -> None: ...

class SeriesStatus(_message.Message):
    __slots__ = ("interval", "label", "stand_ins", "intervals", "converged", "missed_deadlines", "with_stand_ins", "last_status", "last_reason")
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    STAND_INS_FIELD_NUMBER: _ClassVar[int]
    INTERVALS_FIELD_NUMBER: _ClassVar[int]
    CONVERGED_FIELD_NUMBER: _ClassVar[int]
    MISSED_DEADLINES_FIELD_NUMBER: _ClassVar[int]
    WITH_STAND_INS_FIELD_NUMBER: _ClassVar[int]
    LAST_STATUS_FIELD_NUMBER: _ClassVar[int]
    LAST_REASON_FIELD_NUMBER: _ClassVar[int]
    interval: int
    label: str
    stand_ins: _containers.RepeatedScalarFieldContainer[str]
    intervals: int
    converged: int
    missed_deadlines: int
    with_stand_ins: int
    last_status: str
    last_reason: str
    def __init__(self, interval: _Optional[int] = ..., label: _Optional[str] = ..., stand_ins: _Optional[_Iterable[str]] = ..., intervals: _Optional[int] = ..., converged: _Optional[int] = ..., missed_deadlines: _Optional[int] = ..., with_stand_ins: _Optional[int] = ..., last_status: _Optional[str] = ..., last_reason: _Optional[str] = ...) -> None: ...

class LinkStatus(_message.Message):
    __slots__ = ("neighbor", "address", "connected", "connections", "silent_seconds", "unacknowledged", "trouble")
    NEIGHBOR_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    CONNECTED_FIELD_NUMBER: _ClassVar[int]
    CONNECTIONS_FIELD_NUMBER: _ClassVar[int]
    SILENT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    UNACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    TROUBLE_FIELD_NUMBER: _ClassVar[int]
    neighbor: str
    address: str
    connected: bool
    connections: int
    silent_seconds: float
    unacknowledged: int
    trouble: str
    def __init__(self, neighbor: _Optional[str] = ..., address: _Optional[str] = ..., connected: bool = ..., connections: _Optional[int] = ..., silent_seconds: _Optional[float] = ..., unacknowledged: _Optional[int] = ..., trouble: _Optional[str] = ...) -> None: ...

class Suspicion(_message.Message):
    __slots__ = ("agent", "round", "evidence")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    EVIDENCE_FIELD_NUMBER: _ClassVar[int]
    agent: str
    round: int
    evidence: str
    def __init__(self, agent: _Optional[str] = ..., round: _Optional[int] = ..., evidence: _Optional[str] = ...) -> None: ...
