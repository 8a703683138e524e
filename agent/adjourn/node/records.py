"""What a node asks to have stored, and its encoding: MessagePack, with arrays as extension 1."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import msgpack
import numpy as np

from adjourn.admm.criterion import Residuals
from adjourn.problems.base import Iterate

RECORD_FORMAT = 2
_ARRAY = 1
_JUDGED = tuple(field.name for field in dataclasses.fields(Residuals))


@dataclasses.dataclass(frozen=True, slots=True)
class Record:
    """A checkpoint replaces every record before it; an increment adds one round to them."""

    checkpoint: bool
    data: bytes


def encode(value: Any) -> bytes:
    data: bytes = msgpack.packb(value, default=_encode_other)
    return data


def decode(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_decode_array, strict_map_key=False)


def pack_iterate(iterate: Iterate) -> list[Any]:
    return [iterate.shared.tobytes(), iterate.cost, iterate.state.tobytes()]


def unpack_iterate(packed: list[Any]) -> Iterate:
    shared, cost, state = packed
    return Iterate(np.frombuffer(shared).copy(), cost, np.frombuffer(state).copy())


def pack_residuals(residuals: Residuals) -> dict[str, Any]:
    return {name: getattr(residuals, name) for name in _JUDGED}


def unpack_residuals(packed: Mapping[str, Any]) -> Residuals:
    """By name, so that a later rule may drop a field, or add one that has a default."""
    return Residuals(**{name: packed[name] for name in _JUDGED if name in packed})


def _encode_other(value: object) -> object:
    if isinstance(value, np.ndarray):
        fields = [value.dtype.str, value.shape, value.tobytes()]
        return msgpack.ExtType(_ARRAY, msgpack.packb(fields))
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot record {type(value).__name__}")


def _decode_array(_code: int, data: bytes) -> object:
    dtype, shape, content = msgpack.unpackb(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()
