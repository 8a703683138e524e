from adjourn.v1 import admm_pb2 as _admm_pb2
from adjourn.v1 import audit_pb2 as _audit_pb2
from adjourn.v1 import series_pb2 as _series_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Frame(_message.Message):
    __slots__ = ("acknowledged", "hello", "round", "farewell", "abort", "update", "series", "notice")
    ACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    HELLO_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    FAREWELL_FIELD_NUMBER: _ClassVar[int]
    ABORT_FIELD_NUMBER: _ClassVar[int]
    UPDATE_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    NOTICE_FIELD_NUMBER: _ClassVar[int]
    acknowledged: int
    hello: Hello
    round: Round
    farewell: Farewell
    abort: Abort
    update: Update
    series: Series
    notice: Abort
    def __init__(self, acknowledged: _Optional[int] = ..., hello: _Optional[_Union[Hello, _Mapping]] = ..., round: _Optional[_Union[Round, _Mapping]] = ..., farewell: _Optional[_Union[Farewell, _Mapping]] = ..., abort: _Optional[_Union[Abort, _Mapping]] = ..., update: _Optional[_Union[Update, _Mapping]] = ..., series: _Optional[_Union[Series, _Mapping]] = ..., notice: _Optional[_Union[Abort, _Mapping]] = ...) -> None: ...

class Hello(_message.Message):
    __slots__ = ("version", "run_id", "sender", "receiver", "termination", "agents", "diameter", "shared", "settings", "revision", "forgotten")
    class SettingsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    VERSION_FIELD_NUMBER: _ClassVar[int]
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    SENDER_FIELD_NUMBER: _ClassVar[int]
    RECEIVER_FIELD_NUMBER: _ClassVar[int]
    TERMINATION_FIELD_NUMBER: _ClassVar[int]
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    DIAMETER_FIELD_NUMBER: _ClassVar[int]
    SHARED_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    FORGOTTEN_FIELD_NUMBER: _ClassVar[int]
    version: int
    run_id: str
    sender: str
    receiver: str
    termination: str
    agents: _containers.RepeatedScalarFieldContainer[str]
    diameter: int
    shared: _containers.RepeatedCompositeFieldContainer[Shared]
    settings: _containers.ScalarMap[str, str]
    revision: int
    forgotten: int
    def __init__(self, version: _Optional[int] = ..., run_id: _Optional[str] = ..., sender: _Optional[str] = ..., receiver: _Optional[str] = ..., termination: _Optional[str] = ..., agents: _Optional[_Iterable[str]] = ..., diameter: _Optional[int] = ..., shared: _Optional[_Iterable[_Union[Shared, _Mapping]]] = ..., settings: _Optional[_Mapping[str, str]] = ..., revision: _Optional[int] = ..., forgotten: _Optional[int] = ...) -> None: ...

class Shared(_message.Message):
    __slots__ = ("name", "shape", "penalty", "start", "subject", "terms")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    name: str
    shape: _containers.RepeatedScalarFieldContainer[int]
    penalty: float
    start: float
    subject: str
    terms: _containers.RepeatedCompositeFieldContainer[Term]
    def __init__(self, name: _Optional[str] = ..., shape: _Optional[_Iterable[int]] = ..., penalty: _Optional[float] = ..., start: _Optional[float] = ..., subject: _Optional[str] = ..., terms: _Optional[_Iterable[_Union[Term, _Mapping]]] = ...) -> None: ...

class Term(_message.Message):
    __slots__ = ("name", "value")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    name: str
    value: float
    def __init__(self, name: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...

class Round(_message.Message):
    __slots__ = ("number", "offer", "status", "unheard", "statements", "account")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    UNHEARD_FIELD_NUMBER: _ClassVar[int]
    STATEMENTS_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    number: int
    offer: _admm_pb2.Offer
    status: bytes
    unheard: bytes
    statements: bool
    account: _audit_pb2.SignedAccount
    def __init__(self, number: _Optional[int] = ..., offer: _Optional[_Union[_admm_pb2.Offer, _Mapping]] = ..., status: _Optional[bytes] = ..., unheard: _Optional[bytes] = ..., statements: bool = ..., account: _Optional[_Union[_audit_pb2.SignedAccount, _Mapping]] = ...) -> None: ...

class Farewell(_message.Message):
    __slots__ = ("number", "outcome", "reason", "status", "exact_outcome", "accusation")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    EXACT_OUTCOME_FIELD_NUMBER: _ClassVar[int]
    ACCUSATION_FIELD_NUMBER: _ClassVar[int]
    number: int
    outcome: str
    reason: str
    status: bytes
    exact_outcome: str
    accusation: _audit_pb2.Accusation
    def __init__(self, number: _Optional[int] = ..., outcome: _Optional[str] = ..., reason: _Optional[str] = ..., status: _Optional[bytes] = ..., exact_outcome: _Optional[str] = ..., accusation: _Optional[_Union[_audit_pb2.Accusation, _Mapping]] = ...) -> None: ...

class Abort(_message.Message):
    __slots__ = ("reason", "status")
    REASON_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    reason: str
    status: str
    def __init__(self, reason: _Optional[str] = ..., status: _Optional[str] = ...) -> None: ...

class Update(_message.Message):
    __slots__ = ("offer",)
    OFFER_FIELD_NUMBER: _ClassVar[int]
    offer: _admm_pb2.Offer
    def __init__(self, offer: _Optional[_Union[_admm_pb2.Offer, _Mapping]] = ...) -> None: ...

class Series(_message.Message):
    __slots__ = ("position", "letters", "stand_in")
    POSITION_FIELD_NUMBER: _ClassVar[int]
    LETTERS_FIELD_NUMBER: _ClassVar[int]
    STAND_IN_FIELD_NUMBER: _ClassVar[int]
    position: _series_pb2.Position
    letters: _containers.RepeatedCompositeFieldContainer[Letter]
    stand_in: _series_pb2.StandIn
    def __init__(self, position: _Optional[_Union[_series_pb2.Position, _Mapping]] = ..., letters: _Optional[_Iterable[_Union[Letter, _Mapping]]] = ..., stand_in: _Optional[_Union[_series_pb2.StandIn, _Mapping]] = ...) -> None: ...

class Letter(_message.Message):
    __slots__ = ("interval_id", "sender", "receiver", "frame", "shared")
    INTERVAL_ID_FIELD_NUMBER: _ClassVar[int]
    SENDER_FIELD_NUMBER: _ClassVar[int]
    RECEIVER_FIELD_NUMBER: _ClassVar[int]
    FRAME_FIELD_NUMBER: _ClassVar[int]
    SHARED_FIELD_NUMBER: _ClassVar[int]
    interval_id: str
    sender: str
    receiver: str
    frame: Frame
    shared: _containers.RepeatedCompositeFieldContainer[Shared]
    def __init__(self, interval_id: _Optional[str] = ..., sender: _Optional[str] = ..., receiver: _Optional[str] = ..., frame: _Optional[_Union[Frame, _Mapping]] = ..., shared: _Optional[_Iterable[_Union[Shared, _Mapping]]] = ...) -> None: ...
