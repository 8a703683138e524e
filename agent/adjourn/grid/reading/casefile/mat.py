"""MAT-files of versions 5 to 7: the matrices, text and structs in them.

scipy.io.loadmat is not used because it trusts the file: it unpacks and allocates whatever size
is claimed, and a damaged file can crash the interpreter. The tests compare the two.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from adjourn.files import decode_as
from adjourn.grid.reading.casefile.values import (
    MAX_UNPACKED_BYTES,
    Budget,
    CaseError,
    Matrix,
    Opaque,
    Struct,
    Value,
    cell_array,
    check_nesting,
)

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}

# The types of data elements, then the classes of arrays.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED = 14, 15
_CELLS, _STRUCT, _TEXT, _NUMERIC, _OBJECT = 1, 2, 4, range(6, 16), 17
_OTHER_CLASSES = {_CELLS: "a cell array", _STRUCT: "an array of structs", 5: "a sparse matrix"}
_COMPLEX_FLAG = 0x800
_WIDE_TEXT = {3: 16, 4: 16, 17: 16, 5: 32, 6: 32, 18: 32}

_Element = tuple[int, memoryview]


def is_mat(data: bytes) -> bool:
    return data[124:_HEADER_BYTES] in _BYTE_ORDERS


def read_mat(data: bytes) -> Struct:
    """The file's variables."""
    try:
        return _Reader(_BYTE_ORDERS[data[124:_HEADER_BYTES]]).variables(memoryview(data))
    except CaseError:
        raise
    except (ValueError, KeyError, IndexError, StopIteration, struct.error, zlib.error):
        raise CaseError("this MAT-file is damaged or cut short") from None


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._budget = Budget()
        self._unpacked = 0

    def variables(self, data: memoryview) -> Struct:
        variables = Struct()
        for kind, body in self._elements(data[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                kind, body = next(self._elements(self._unpack(body)))
            if kind != _ARRAY:
                raise ValueError
            variables.set(*self._array(body, 0))
        return variables

    def _unpack(self, packed: memoryview) -> memoryview:
        room = MAX_UNPACKED_BYTES - self._unpacked
        unpacker = zlib.decompressobj()
        # The tag tells the size, so nothing large is unpacked only to be refused.
        _, size = struct.unpack(self._order + "II", zlib.decompressobj().decompress(packed, 8))
        if size > room:
            raise CaseError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        data = unpacker.decompress(packed, size + 16)
        if not unpacker.eof:
            raise ValueError
        self._unpacked += len(data)
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        at = 0
        while at < len(data):
            self._budget.spend_item()
            kind, size = struct.unpack_from(self._order + "II", data, at)
            if kind >> 16:  # up to four bytes share the tag's eight
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start = at + 8
                at = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(at, len(data)):
                raise ValueError
            yield kind, data[start : start + size]

    def _numbers(self, element: _Element) -> np.ndarray[tuple[int], np.dtype[np.number]]:
        return np.frombuffer(element[1], self._order + _NUMBER_TYPES[element[0]])

    def _integers(self, element: _Element) -> list[int]:
        if element[0] not in (5, 6) or len(element[1]) > 256:
            raise ValueError
        return [int(number) for number in self._numbers(element)]

    def _array(self, body: memoryview, depth: int, with_cells: bool = False) -> tuple[str, Value]:
        check_nesting(depth)
        if not body:
            return "", Matrix(np.empty((0, 0)))
        parts = self._elements(body)
        flags = self._integers(next(parts))[0]
        kind = flags & 0xFF
        shape = [1, 1] if kind == _OBJECT else self._integers(next(parts))
        name = _text(next(parts)[1])
        if kind in _NUMERIC and len(shape) == 2 and not flags & _COMPLEX_FLAG:
            if min(shape) < 0:
                raise ValueError
            self._budget.spend_matrix(*shape)
            stored = self._numbers(next(parts)).reshape(shape, order="F")
            with np.errstate(invalid="ignore"):
                return name, Matrix(stored.astype(np.float64))
        if kind == _TEXT:
            return name, self._characters(next(parts), shape[0])
        if kind == _CELLS and with_cells and len(shape) == 2:
            cells = [self._array(part, depth + 1)[1] for _, part in parts]
            return name, cell_array(
                cells[at :: shape[0]] for at in range(min(shape[0], len(cells)))
            )
        if kind == _STRUCT and shape == [1, 1]:
            return name, self._struct(parts, depth)
        other = "a complex or many-dimensional array" if kind in _NUMERIC else "an object"
        return name, Opaque(_OTHER_CLASSES.get(kind, other), empty=math.prod(shape) == 0)

    def _characters(self, element: _Element, rows: int) -> Value:
        """Several rows are stored column by column."""
        self._budget.spend_numbers(len(element[1]))
        bits, order = _WIDE_TEXT.get(element[0]), "le" if self._order == "<" else "be"
        text = decode_as(bytes(element[1]), f"utf-{bits}-{order}" if bits else None)
        if not 1 < rows <= len(text):
            return text
        self._budget.spend_item(rows)
        return cell_array([text[row::rows]] for row in range(rows))

    def _struct(self, parts: Iterator[_Element], depth: int) -> Struct:
        (name_bytes,) = self._integers(next(parts))
        names = next(parts)[1]
        fields = Struct()
        for at in range(0, len(names), max(name_bytes, 1)):
            name = _text(names[at : at + name_bytes]) if name_bytes > 0 else ""
            fields.set(name, self._array(next(parts)[1], depth + 1, "name" in name.lower())[1])
        return fields


def _text(data: memoryview) -> str:
    """The names of variables and fields are short ASCII."""
    return bytes(data[:256]).replace(b"\0", b"").decode("ascii", errors="replace")
