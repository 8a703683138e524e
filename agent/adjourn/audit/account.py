"""An agent's signed word on one round, and the chain of its sampled rounds. See audit.proto."""

import hashlib
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from google.protobuf.message import DecodeError

from adjourn.audit.convexity import join, samples_before
from adjourn.problems.base import Vector
from adjourn.termination import signing
from adjourn.termination.protocol import Keys
from adjourn.v1 import audit_pb2

# Beyond any product of two numbers that an offer may hold, and far from overflow.
_LARGEST = 1e250
_DOUBLE = np.dtype("<f8")


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


def layout_of(sizes: Iterable[tuple[str, int]]) -> bytes:
    """Of a link's variables, given in order with their sizes."""
    named = ((name.encode(errors="replace"), size) for name, size in sizes)
    return b"".join(struct.pack("<II", len(name), size) + name for name, size in named)


def offer_digests(layout: bytes, offers: Vector) -> tuple[bytes, ...]:
    """Of each in a stack of one link's offers."""
    return tuple(digest(layout, each.tobytes()) for each in np.asarray(offers + 0.0, _DOUBLE))


def cost_digest(salt: bytes, cost: float) -> bytes:
    return digest(salt, struct.pack("<d", cost + 0.0))


def sign(keys: Keys, agent: str, round_: int, account: bytes) -> bytes:
    return signing.sign(keys.private, _scope(keys, agent), round_, digest(account))


def _scope(keys: Keys, agent: str) -> str:
    """Apart from the run's own, in which a signature says that the criterion was met."""
    return f"{keys.scope(agent)}\0account"


class Entry(NamedTuple):
    digest: bytes
    terms: Vector
    """A row of those there, and a row of those back."""
    slacks: Vector


class Account(NamedTuple):
    """It is well formed, but nothing says yet that it is signed or true."""

    data: bytes
    signature: bytes
    digest: bytes
    message: audit_pb2.Account
    round: int
    places: Mapping[str, int]
    """By neighbor: the index of its entry."""
    table: Vector
    """For each entry: rows of the terms there, of those back, and of the slacks."""
    totals: Vector
    """The same over all links."""

    @classmethod
    def read(cls, data: bytes, signature: bytes) -> Self | None:
        parts = _parse(data)
        return cls(data, signature, *parts) if parts else None

    def entry(self, neighbor: str) -> Entry | None:
        if (at := self.places.get(neighbor)) is None:
            return None
        numbers = self.table[at]
        return Entry(self.message.entries[at].digest, numbers[:2], numbers[2])

    @property
    def audited(self) -> bool:
        return self.message.standing == audit_pb2.AUDITED

    @property
    def slack(self) -> float:
        """Toward the last sample before it."""
        return float(self.totals[2, -1:].sum())

    def is_signed_by(self, agent: str, keys: Keys) -> bool:
        public, scope = keys.public[agent], _scope(keys, agent)
        return signing.is_valid(public, scope, self.round, self.signature, self.digest)


@lru_cache(maxsize=256)
def _parse(
    data: bytes,
) -> tuple[bytes, audit_pb2.Account, int, dict[str, int], Vector, Vector] | None:
    """Agents that share a process read the same accounts, and so does their pooling."""
    try:
        message = audit_pb2.Account.FromString(data)
        count = len(samples_before(message.round)) * (message.standing == audit_pb2.AUDITED)
        places = {each.neighbor: at for at, each in enumerate(message.entries)}
        numbers = np.frombuffer(message.terms, _DOUBLE)
        table = numbers.reshape(len(places), 3, count)
    except (DecodeError, ValueError):
        return None
    largest = np.maximum.reduce(np.abs(numbers), initial=0.0)
    # Written so that NaN fails too.
    if len(places) < len(message.entries) or not largest < _LARGEST:
        return None
    return digest(data), message, message.round, places, table, np.add.reduce(table)


@dataclass(slots=True)
class Chain:
    """An audited account, with those of all sampled rounds before it. It may be empty."""

    head: Account | None = None
    before: "Chain | None" = None
    longest: Vector = field(default_factory=lambda: np.zeros((0, 0)))
    breach: str = ""
    """How the head contradicts the others, if it does."""

    def __iter__(self) -> Iterator[Account]:
        chain, accounts = self, []
        while chain.head and chain.before is not None:
            accounts.append(chain.head)
            chain = chain.before
        return reversed(accounts)

    def until(self, round_: int) -> "Chain":
        """As it was before that round."""
        if self.head and self.before is not None and self.head.round >= round_:
            return self.before.until(round_)
        return self

    def leads_to(self, account: Account) -> bool:
        last = ((self.head.round,), self.head.digest) if self.head else ((), b"")
        wanted = samples_before(account.round)[-1:], account.message.previous
        return account.audited and last == wanted

    def joined(self, account: Account, share_of_slack: Vector | float | None = None) -> "Chain":
        """With an account that it `leads_to`."""
        slacks = account.totals[2] if share_of_slack is None else share_of_slack * account.totals[2]
        longest, excess, partner = join(self.longest, account.totals[:2] - slacks)
        if excess <= 0:
            return Chain(account, self, longest)
        breach = (
            f"no convex cost explains its offers up to round {account.round}, which contradicts"
            f" round {samples_before(account.round)[partner]} by {excess:.3g} in units of cost"
            f" more than its slack of {slacks[partner]:.1e}"
        )
        return Chain(account, self, longest, breach)
