"""A limit on a sum over agents, and one agent's place in the tree that adds the sum up.

Each agent shares with its parent one subtotal: its own part plus its children's subtotals. The
root holds the limit. That is the same problem, in which nothing couples more than two agents.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from adjourn.errors import InputError, quoted
from adjourn.problems.base import SharedVariable, Vector

NO_STAND_IN = (
    "an agent that adds to a sum can have no stand-in, since others' parts pass through it;"
    " run without deputies"
)
PRICE_SIGNS = {"lower": -1.0, "upper": 1.0, "equal": 1.0}
"""With which the dual of each side of a limit enters the sum's price."""


@dataclass(frozen=True)
class Limit:
    """Each side is numbers or, in Python, an expression of cvxpy Parameters."""

    lower: Any = None
    upper: Any = None
    equal: Any = None

    def __post_init__(self) -> None:
        if not self.sides or (self.equal is not None and len(self.sides) > 1):
            raise InputError("give a lower limit, an upper one or both, or else what it must equal")
        known = {
            side: _numbers(side, it) for side, it in self.sides.items() if not is_expression(it)
        }
        for side, endless in (("lower", np.isposinf), ("upper", np.isneginf), ("equal", np.isinf)):
            if endless(known.get(side, 0.0)).any():
                raise InputError(f"no sum can meet an infinite {side} limit")
        lower, upper = known.get("lower", np.array(-np.inf)), known.get("upper", np.array(np.inf))
        if lower.shape and upper.shape and lower.shape != upper.shape:
            raise InputError(f"lower has shape {lower.shape}, and upper has shape {upper.shape}")
        if (lower > upper).any():
            raise InputError("the lower limit is above the upper one")

    @classmethod
    def between(cls, pair: object) -> "Limit":
        # A list of two could as well be one limit for each of two entries.
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError("a limit is a tuple (lower, upper), such as (None, 120.0)")
        limit = cls(*pair)
        plain = not any(it is None or is_expression(it) for it in pair)
        if pair[0] is pair[1] or (plain and np.array_equal(*pair)):
            return cls(equal=pair[0])
        return limit

    @property
    def sides(self) -> dict[str, Any]:
        return {side: it for side in PRICE_SIGNS if (it := getattr(self, side)) is not None}


@dataclass(frozen=True)
class Place:
    """One agent's, in the tree of one sum."""

    children: tuple[str, ...] = ()
    limit: Limit | None = None
    """Only the root has it."""
    height: int = 1
    """The most links between any agent and the root."""

    def __post_init__(self) -> None:
        if self.height < 1 or len(set(self.children)) < len(self.children):
            raise InputError("the height is at least 1, and each child is listed once")

    def subtotals(self, name: str, agent: str, shape: tuple[int, ...]) -> list[SharedVariable]:
        """The children's and then, unless it is the root, the agent's own."""
        # The copies' gaps add up on the way to the root, so each level has its share.
        return [
            SharedVariable(subtotal_name(name, each), shape, cost_tolerance=1 / self.height)
            for each in (*self.children, *([] if self.limit else [agent]))
        ]


Places = Mapping[str, Place]
"""By the name of the sum."""
NO_PLACES: Places = MappingProxyType({})


def subtotal_name(name: str, agent: str) -> str:
    return f"{name} via {agent}"


def side_name(name: str, side: str) -> str:
    """Of a limit's dual in a result, and of its column in a series."""
    return f"{name}.{side}"


def is_expression(side: object) -> bool:
    """Without importing cvxpy."""
    return hasattr(side, "is_constant")


def check_names(adds: object, shared: Collection[str]) -> None:
    if not isinstance(adds, Mapping):
        raise InputError("adds must be a mapping from the names of sums")
    for name in adds:
        if not isinstance(name, str) or not name:
            raise InputError(f"the names of sums must be text, and {name!r} is not")
        if taken := [it for it in shared if it == name or it.startswith(subtotal_name(name, ""))]:
            raise InputError(f"it shares {quoted(taken[0])}, a name that the sum {name!r} needs")


def check_places(adds: Collection[str], places: Places) -> None:
    """A part that was left out would go unnoticed."""
    for name in sorted(set(adds) ^ set(places)):
        if name in adds:
            raise InputError(f"it adds to {quoted(name)}, but the plan has it in no such sum")
        raise InputError(f"it is to add to {quoted(name)}, but its model adds no such part")


def cannot_hold(name: str) -> str:
    return (
        f"a ProxAgent cannot hold the limit of {quoted(name)}. List before it an adjourn.Agent"
        " that adds to the sum, if only zeros to the problem cp.Problem(cp.Minimize(0))"
    )


def _numbers(side: str, given: object) -> Vector:
    try:
        numbers = np.asarray(given)
    except ValueError:
        numbers = np.array("ragged")
    if numbers.dtype.kind not in "iuf" or np.isnan(numbers).any():
        raise InputError(f"the {side} limit is not a number or an array of numbers")
    return numbers.astype(float)
