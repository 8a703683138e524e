from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Position(_message.Message):
    __slots__ = ("interval", "state", "label", "calls", "exit")
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    CALLS_FIELD_NUMBER: _ClassVar[int]
    EXIT_FIELD_NUMBER: _ClassVar[int]
    interval: int
    state: str
    label: str
    calls: _containers.RepeatedCompositeFieldContainer[Call]
    exit: Exit
    def __init__(self, interval: _Optional[int] = ..., state: _Optional[str] = ..., label: _Optional[str] = ..., calls: _Optional[_Iterable[_Union[Call, _Mapping]]] = ..., exit: _Optional[_Union[Exit, _Mapping]] = ...) -> None: ...

class Exit(_message.Message):
    __slots__ = ("status", "reason", "early")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    EARLY_FIELD_NUMBER: _ClassVar[int]
    status: str
    reason: str
    early: bool
    def __init__(self, status: _Optional[str] = ..., reason: _Optional[str] = ..., early: bool = ...) -> None: ...

class Consent(_message.Message):
    __slots__ = ("agent", "deputy", "interval", "signature")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    DEPUTY_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    agent: str
    deputy: str
    interval: int
    signature: bytes
    def __init__(self, agent: _Optional[str] = ..., deputy: _Optional[str] = ..., interval: _Optional[int] = ..., signature: _Optional[bytes] = ...) -> None: ...

class Call(_message.Message):
    __slots__ = ("consent", "signature")
    CONSENT_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    consent: Consent
    signature: bytes
    def __init__(self, consent: _Optional[_Union[Consent, _Mapping]] = ..., signature: _Optional[bytes] = ...) -> None: ...

class StandIn(_message.Message):
    __slots__ = ("consent", "problem", "links")
    CONSENT_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    consent: Consent
    problem: bytes
    links: _containers.RepeatedCompositeFieldContainer[Sharing]
    def __init__(self, consent: _Optional[_Union[Consent, _Mapping]] = ..., problem: _Optional[bytes] = ..., links: _Optional[_Iterable[_Union[Sharing, _Mapping]]] = ...) -> None: ...

class Sharing(_message.Message):
    __slots__ = ("neighbor", "names")
    NEIGHBOR_FIELD_NUMBER: _ClassVar[int]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    neighbor: str
    names: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, neighbor: _Optional[str] = ..., names: _Optional[_Iterable[str]] = ...) -> None: ...
