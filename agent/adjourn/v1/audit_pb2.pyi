from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Standing(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    AUDITED: _ClassVar[Standing]
    NOT_CONVEX: _ClassVar[Standing]
    SWITCHED_OFF: _ClassVar[Standing]
    OWN_SOLVER: _ClassVar[Standing]
AUDITED: Standing
NOT_CONVEX: Standing
SWITCHED_OFF: Standing
OWN_SOLVER: Standing

class Account(_message.Message):
    __slots__ = ("round", "standing", "previous", "entries", "cost", "mismatch", "terms")
    ROUND_FIELD_NUMBER: _ClassVar[int]
    STANDING_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    MISMATCH_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    round: int
    standing: Standing
    previous: bytes
    entries: _containers.RepeatedCompositeFieldContainer[Entry]
    cost: bytes
    mismatch: float
    terms: bytes
    def __init__(self, round: _Optional[int] = ..., standing: _Optional[_Union[Standing, str]] = ..., previous: _Optional[bytes] = ..., entries: _Optional[_Iterable[_Union[Entry, _Mapping]]] = ..., cost: _Optional[bytes] = ..., mismatch: _Optional[float] = ..., terms: _Optional[bytes] = ...) -> None: ...

class Entry(_message.Message):
    __slots__ = ("neighbor", "digest")
    NEIGHBOR_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    neighbor: str
    digest: bytes
    def __init__(self, neighbor: _Optional[str] = ..., digest: _Optional[bytes] = ...) -> None: ...

class SignedAccount(_message.Message):
    __slots__ = ("account", "signature", "salt")
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    SALT_FIELD_NUMBER: _ClassVar[int]
    account: bytes
    signature: bytes
    salt: bytes
    def __init__(self, account: _Optional[bytes] = ..., signature: _Optional[bytes] = ..., salt: _Optional[bytes] = ...) -> None: ...

class Accusation(_message.Message):
    __slots__ = ("agent", "accounts")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    ACCOUNTS_FIELD_NUMBER: _ClassVar[int]
    agent: str
    accounts: _containers.RepeatedCompositeFieldContainer[SignedAccount]
    def __init__(self, agent: _Optional[str] = ..., accounts: _Optional[_Iterable[_Union[SignedAccount, _Mapping]]] = ...) -> None: ...
