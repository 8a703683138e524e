"""Lies that an agent tells on purpose, to test the protocols (D5).

A faulty agent applies the rules like any other; only what it sends is changed.
"""

import random
from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, NamedTuple

from adjourn.errors import InputError
from adjourn.termination.protocol import Mode, Network

Ranges = tuple[tuple[int | None, ...], ...]
"""Inclusive ranges of rounds: (first, last), or (first,) or (first, None) for ever."""

LAST_ROUND = 2**62
"""Stands for "for ever", and leaves room to add to it within 64 bits."""

_LONGEST_ATTACK = 1_000_000


class FaultKind(StrEnum):
    CLAIM_ALL = "claim-all"
    DENY_ALL = "deny-all"
    STALE_STAMPS = "stale-stamps"
    FUTURE_STAMPS = "future-stamps"
    EQUIVOCATE = "equivocate"
    RANDOM = "random"
    CORRUPT = "corrupt"
    FALSE_STOP = "false-stop"
    WITHHOLD = "withhold"
    DOUBLE_SIGN = "double-sign"
    TAMPER = "tamper"


_SIGNED = tuple(mode for mode in Mode if mode.signed)
_STAMPED = (Mode.BASIC, Mode.FAULT_TOLERANT, *_SIGNED)
_NEEDS = {
    FaultKind.STALE_STAMPS: _STAMPED,
    FaultKind.FUTURE_STAMPS: _STAMPED,
    FaultKind.WITHHOLD: _SIGNED,
    FaultKind.DOUBLE_SIGN: _SIGNED,
    FaultKind.TAMPER: _SIGNED,
}


def kinds_for(mode: Mode) -> tuple[FaultKind, ...]:
    return tuple(kind for kind in FaultKind if mode in _NEEDS.get(kind, Mode))


def closed_ranges(ranges: Ranges) -> tuple[tuple[int, int], ...]:
    """Each range as its first and last round."""
    if not isinstance(ranges, Iterable) or not all(isinstance(it, Sized) for it in ranges):
        raise InputError(f"rounds are a list of ranges, such as [[5, 9]], and not {ranges!r:.80}")
    closed = []
    for bounds in ranges:
        first, last = (*bounds, None, None)[:2]
        last = LAST_ROUND if last is None else last
        if len(bounds) > 2 or first is None or not 1 <= first <= last <= LAST_ROUND:
            raise InputError(
                f"{list(bounds)} is not a range of rounds: write [first, last] with "
                "1 <= first <= last, or [first] for ever"
            )
        closed.append((first, last))
    return tuple(closed)


@dataclass(frozen=True, slots=True)
class Fault:
    """One lie, told in the messages of the given rounds. docs/termination.md lists the kinds."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    kind: str
    rounds: Ranges = ((1,),)
    to: tuple[str, ...] | None = None
    """The neighbors that hear it; all by default."""
    about: tuple[str, ...] | None = None
    """The entries of the termination vector that it changes; all by default."""
    stamp: int | None = None
    """The round that it claims. Liars collude by choosing the same one."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in tuple(FaultKind):
            raise InputError(f"unknown fault kind {self.kind!r}; use {', '.join(FaultKind)}")
        closed_ranges(self.rounds)
        if self.stamp is not None and not 1 <= self.stamp <= LAST_ROUND:
            raise InputError(f"a fault's stamp is a round, from 1 up, not {self.stamp}")


def paper_attack(until: int = 820) -> tuple[Fault, ...]:
    """Section V: claim that all are satisfied for 20 rounds of every 100, up to round `until`."""
    if until > _LONGEST_ATTACK:
        raise InputError(f"the attack can last until round {_LONGEST_ATTACK:,}, not {until:,}")
    bursts = tuple((first, min(first + 19, until)) for first in range(100, until + 1, 100))
    return (Fault(FaultKind.CLAIM_ALL, bursts),) if bursts else ()


class Lie(NamedTuple):
    """A fault as it applies to one message."""

    fault: Fault
    since: int
    """The first round of the range that is running."""
    round: int
    neighbor: str

    def dice(self) -> random.Random:
        """The same for the same message, so that a restarted liar repeats itself."""
        return random.Random(f"{self.fault.seed}/{self.round}/{self.neighbor}")

    def bits(self, count: int, network: Network) -> int:
        """That many votes, where 1 says that all is well."""
        kind = self.fault.kind
        if kind == FaultKind.RANDOM:
            return self.dice().getrandbits(count)
        if kind == FaultKind.EQUIVOCATE and network.neighbors.index(self.neighbor) % 2:
            return 0
        return 0 if kind == FaultKind.DENY_ALL else (1 << count) - 1

    def garble(self, data: bytes) -> bytes:
        dice = self.dice()
        at = dice.randrange(len(data))
        flipped = bytes([data[at] ^ dice.randrange(1, 256)])
        return dice.choice((data[:at], data[:at] + flipped + data[at + 1 :], dice.randbytes(at)))


class Script:
    """One agent's faults, checked against its place in the network."""

    def __init__(self, faults: Sequence[Fault], mode: Mode, network: Network) -> None:
        self._bursts: list[tuple[int, int, Fault, tuple[str, ...]]] = []
        for fault in faults:
            where = f"fault {fault.kind} of agent {network.agent}"
            if fault.kind not in kinds_for(mode):
                raise InputError(f"{where}: {mode} takes only {', '.join(kinds_for(mode))}")
            for agent in fault.to or ():
                if agent not in network.neighbors:
                    raise InputError(f"{where}: `to` names {agent!r}, which is not its neighbor")
            for agent in fault.about or ():
                if agent not in network.agents:
                    raise InputError(f"{where}: `about` names {agent!r}, which is not an agent")
            hearers = network.neighbors if fault.to is None else fault.to
            self._bursts += [(*span, fault, hearers) for span in closed_ranges(fault.rounds)]

    def lies(self, round: int) -> dict[str, Lie]:
        """By neighbor. Where faults overlap, the one listed last is told."""
        return {
            neighbor: Lie(fault, first, round, neighbor)
            for first, last, fault, hearers in self._bursts
            if first <= round <= last
            for neighbor in hearers
        }
