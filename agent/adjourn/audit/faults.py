"""False values that an agent offers on purpose, to test the audit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from numbers import Integral, Real
from typing import ClassVar

import numpy as np

from adjourn.errors import InputError
from adjourn.termination.faults import Ranges, closed_ranges

_LARGEST = 1e30


class ValueFaultKind(StrEnum):
    STEER = "steer"
    RAMP = "ramp"
    PID = "pid"
    EVADE = "evade"
    NOISE = "noise"
    BIT_FLIP = "bit-flip"
    FREEZE = "freeze"
    TWO_FACED = "two-faced"


STEERING = (ValueFaultKind.STEER, ValueFaultKind.RAMP, ValueFaultKind.PID, ValueFaultKind.EVADE)


@dataclass(frozen=True, slots=True)
class ValueFault:
    """A way to falsify the offers of the given rounds. docs/audit.md lists the kinds."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    kind: str
    rounds: Ranges = ((1,),)
    size: float = 0.1
    """How far values are moved, as a share of the range that the agent's data suggest."""
    target: Mapping[str, float | tuple[float, ...]] | None = None
    """By shared name: where to steer, in place of `size`. An array is given flat, row by row."""
    pace: int = 10
    """The rounds that a gradual kind takes to get there."""
    to: tuple[str, ...] | None = None
    """The neighbors that hear it; all by default."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in tuple(ValueFaultKind):
            raise InputError(f"unknown value fault {self.kind!r}; use {', '.join(ValueFaultKind)}")
        closed_ranges(self.rounds)
        if not isinstance(self.size, Real) or not isinstance(self.pace, Integral):
            raise InputError("a value fault's size is a number, and its pace a whole number")
        # Written so that NaN fails too.
        if not abs(self.size) < _LARGEST:
            raise InputError(f"a value fault's size is a share of a range, not {self.size}")
        if self.pace < 1 or self.seed < 0:
            raise InputError("a value fault's pace is at least 1 round, and its seed at least 0")
        if self.target is not None and self.kind not in STEERING:
            raise InputError(f"only {', '.join(STEERING)} have a target, and {self.kind} has none")


def check_faults(
    faults: Sequence[ValueFault],
    agent: str,
    shares: Mapping[str, Collection[str]],
    sizes: Mapping[str, int] | None = None,
) -> None:
    """Against the agent's links, and against its variables' sizes once those are known."""
    for fault in faults:
        where = f"value fault {fault.kind} of agent {agent}"
        if not any(shares.values()):
            raise InputError(f"{where}: the agent shares no variable")
        for neighbor in fault.to or ():
            if not shares.get(neighbor):
                raise InputError(f"{where}: `to` names {neighbor!r}, with which it shares nothing")
        for name, target in (fault.target or {}).items():
            if not any(name in names for names in shares.values()):
                known = min(name for names in shares.values() for name in names)
                raise InputError(f"{where}: it shares {known!r} and the like, but no {name!r}")
            numbers = np.ravel(target)
            if not all(math.fabs(each) < _LARGEST for each in numbers):
                raise InputError(f"{where}: the target of {name!r} is not finite, or is absurd")
            if sizes and len(numbers) not in (1, sizes[name]):
                raise InputError(f"{where}: {name!r} has {sizes[name]} entries, not {len(numbers)}")
