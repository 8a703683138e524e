from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TerminationStatus(_message.Message):
    __slots__ = ("positions", "stamps", "complete", "resend", "clean", "times", "signatures", "certificate", "stop", "ayes", "poll", "pledges", "checksum")
    POSITIONS_FIELD_NUMBER: _ClassVar[int]
    STAMPS_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_FIELD_NUMBER: _ClassVar[int]
    RESEND_FIELD_NUMBER: _ClassVar[int]
    CLEAN_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    SIGNATURES_FIELD_NUMBER: _ClassVar[int]
    CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    STOP_FIELD_NUMBER: _ClassVar[int]
    AYES_FIELD_NUMBER: _ClassVar[int]
    POLL_FIELD_NUMBER: _ClassVar[int]
    PLEDGES_FIELD_NUMBER: _ClassVar[int]
    CHECKSUM_FIELD_NUMBER: _ClassVar[int]
    positions: _containers.RepeatedScalarFieldContainer[int]
    stamps: _containers.RepeatedScalarFieldContainer[int]
    complete: bool
    resend: bool
    clean: bytes
    times: _containers.RepeatedScalarFieldContainer[float]
    signatures: _containers.RepeatedCompositeFieldContainer[Signature]
    certificate: Certificate
    stop: Stop
    ayes: bytes
    poll: Poll
    pledges: _containers.RepeatedCompositeFieldContainer[Signature]
    checksum: int
    def __init__(self, positions: _Optional[_Iterable[int]] = ..., stamps: _Optional[_Iterable[int]] = ..., complete: bool = ..., resend: bool = ..., clean: _Optional[bytes] = ..., times: _Optional[_Iterable[float]] = ..., signatures: _Optional[_Iterable[_Union[Signature, _Mapping]]] = ..., certificate: _Optional[_Union[Certificate, _Mapping]] = ..., stop: _Optional[_Union[Stop, _Mapping]] = ..., ayes: _Optional[bytes] = ..., poll: _Optional[_Union[Poll, _Mapping]] = ..., pledges: _Optional[_Iterable[_Union[Signature, _Mapping]]] = ..., checksum: _Optional[int] = ...) -> None: ...

class Signature(_message.Message):
    __slots__ = ("round", "signer", "value", "statement", "time")
    ROUND_FIELD_NUMBER: _ClassVar[int]
    SIGNER_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    STATEMENT_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    round: int
    signer: int
    value: bytes
    statement: bytes
    time: float
    def __init__(self, round: _Optional[int] = ..., signer: _Optional[int] = ..., value: _Optional[bytes] = ..., statement: _Optional[bytes] = ..., time: _Optional[float] = ...) -> None: ...

class Certificate(_message.Message):
    __slots__ = ("round", "signatures", "statements", "times")
    ROUND_FIELD_NUMBER: _ClassVar[int]
    SIGNATURES_FIELD_NUMBER: _ClassVar[int]
    STATEMENTS_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    round: int
    signatures: _containers.RepeatedScalarFieldContainer[bytes]
    statements: _containers.RepeatedScalarFieldContainer[bytes]
    times: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, round: _Optional[int] = ..., signatures: _Optional[_Iterable[bytes]] = ..., statements: _Optional[_Iterable[bytes]] = ..., times: _Optional[_Iterable[float]] = ...) -> None: ...

class Poll(_message.Message):
    __slots__ = ("period", "round")
    PERIOD_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    period: int
    round: int
    def __init__(self, period: _Optional[int] = ..., round: _Optional[int] = ...) -> None: ...

class Stop(_message.Message):
    __slots__ = ("solution_round",)
    SOLUTION_ROUND_FIELD_NUMBER: _ClassVar[int]
    solution_round: int
    def __init__(self, solution_round: _Optional[int] = ...) -> None: ...
