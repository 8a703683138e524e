from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class Offer(_message.Message):
    __slots__ = ("values", "prices", "wishes", "coupling", "scale", "evidence")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    WISHES_FIELD_NUMBER: _ClassVar[int]
    COUPLING_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    EVIDENCE_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    prices: _containers.RepeatedScalarFieldContainer[float]
    wishes: _containers.RepeatedScalarFieldContainer[float]
    coupling: _containers.RepeatedScalarFieldContainer[float]
    scale: _containers.RepeatedScalarFieldContainer[float]
    evidence: int
    def __init__(self, values: _Optional[_Iterable[float]] = ..., prices: _Optional[_Iterable[float]] = ..., wishes: _Optional[_Iterable[float]] = ..., coupling: _Optional[_Iterable[float]] = ..., scale: _Optional[_Iterable[float]] = ..., evidence: _Optional[int] = ...) -> None: ...
