"""Statuses as plain values, and as the bytes of termination.proto."""

import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple, Self

from google.protobuf.message import DecodeError

from adjourn.v1.termination_pb2 import Signature as SignatureMessage
from adjourn.v1.termination_pb2 import TerminationStatus

STATEMENT_BYTES = 32
_CHECKSUM_TAG = b"\x7d"
_CHECKSUM_BYTES = 5
_SMALL_BYTES = 512


class Signature(NamedTuple):
    round: int
    signer: int
    value: bytes
    statement: bytes = b""
    time: float | None = None


class Proof(NamedTuple):
    """A certificate as it travels: the signatures by position."""

    round: int
    signatures: tuple[bytes, ...]
    statements: tuple[bytes, ...] = ()
    times: tuple[float, ...] = ()

    @classmethod
    def of(cls, signatures: Sequence[Signature]) -> Self:
        rounds, _, values, statements, times = zip(*signatures, strict=True)
        return cls(
            rounds[0], values, statements if any(statements) else (), () if None in times else times
        )

    def pack(self) -> list[Any]:
        """For a snapshot."""
        return [self.round, *map(list, self[1:])]

    @classmethod
    def unpack(cls, packed: Sequence[Any]) -> Self:
        return cls(packed[0], *map(tuple, packed[1:]))

    def parts(self) -> list[Signature]:
        columns = zip(
            self.signatures,
            self.statements or repeat(b""),
            self.times or repeat(None),
            strict=False,
        )
        return [Signature(self.round, signer, *each) for signer, each in enumerate(columns)]


class Report(NamedTuple):
    """One status. termination.proto explains the fields."""

    entries: tuple[tuple[int, int], ...] = ()
    """Pairs of position and stamp."""
    complete: bool = False
    resend: bool = False
    clean: int = 0
    times: tuple[float, ...] = ()
    signatures: tuple[Signature, ...] = ()
    certificate: Proof | None = None
    stop: int | None = None
    """The solution round that a stopped sender claims, or 0 if it claims none."""
    ayes: int = 0
    poll: tuple[int, int] | None = None
    """The sender's period, and the round that it has just stepped."""
    pledges: tuple[Signature, ...] = ()


QUIET = Report()


def bits_to_bytes(bits: int) -> bytes:
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


def bits_from_bytes(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _checksum(body: bytes) -> bytes:
    return _CHECKSUM_TAG + zlib.crc32(body).to_bytes(4, "little")


# Most rounds repeat a recent status, and most statuses go to several neighbors.
@lru_cache(maxsize=256)
def encode(report: Report) -> bytes:
    message = TerminationStatus(complete=report.complete, resend=report.resend)
    if report.entries:
        positions, stamps = zip(*report.entries, strict=True)
        message.positions.extend(positions)
        message.stamps.extend(stamps)
    if report.clean:
        message.clean = bits_to_bytes(report.clean)
    if report.ayes:
        message.ayes = bits_to_bytes(report.ayes)
    if report.poll:
        message.poll.period, message.poll.round = report.poll
    if report.times:
        message.times.extend(report.times)
    for round, signer, value, statement, time in report.signatures:
        message.signatures.add(
            round=round, signer=signer, value=value, statement=statement, time=time
        )
    for pledge in report.pledges:
        message.pledges.add(round=pledge.round, signer=pledge.signer, value=pledge.value)
    if report.certificate is not None:
        message.certificate.round = report.certificate.round
        message.certificate.signatures.extend(report.certificate.signatures)
        message.certificate.statements.extend(report.certificate.statements)
        message.certificate.times.extend(report.certificate.times)
    if report.stop is not None:
        message.stop.solution_round = report.stop
    body: bytes = message.SerializeToString()
    return body + _checksum(body)


QUIET_STATUS = encode(QUIET)


def _signature(sent: SignatureMessage) -> Signature:
    time = sent.time if sent.HasField("time") else None
    return Signature(sent.round, sent.signer, sent.value, sent.statement, time)


def _decode(data: bytes) -> Report | None:
    body = data[:-_CHECKSUM_BYTES]
    if data[-_CHECKSUM_BYTES:] != _checksum(body):
        return None
    try:
        message = TerminationStatus.FromString(body)
    except DecodeError:
        return None
    if len(message.positions) != len(message.stamps):
        return None
    proof = None
    if message.HasField("certificate"):
        sent = message.certificate
        proof = Proof(sent.round, tuple(sent.signatures), tuple(sent.statements), tuple(sent.times))
        if not {len(proof.statements), len(proof.times)} <= {0, len(proof.signatures)}:
            return None
    return Report(
        tuple(zip(message.positions, message.stamps, strict=True)),
        message.complete,
        message.resend,
        bits_from_bytes(message.clean),
        tuple(message.times),
        tuple(map(_signature, message.signatures)),
        proof,
        message.stop.solution_round if message.HasField("stop") else None,
        bits_from_bytes(message.ayes),
        (message.poll.period, message.poll.round) if message.HasField("poll") else None,
        tuple(Signature(each.round, each.signer, each.value) for each in message.pledges),
    )


_decode_small = lru_cache(maxsize=1024)(_decode)


def decode(data: bytes) -> Report | None:
    """None if the bytes are not a status."""
    data = bytes(data)  # A transport may hand over any buffer.
    # A neighbor chooses the size, so only small statuses may stay in memory.
    return _decode_small(data) if len(data) <= _SMALL_BYTES else _decode(data)
