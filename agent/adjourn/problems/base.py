"""What ADMM needs from a local problem, whatever models and solves it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from adjourn.status import Status

Vector = NDArray[np.float64]
Penalty: TypeAlias = Vector | csc_matrix
"""A symmetric positive definite matrix, or its diagonal. A matrix is never changed in place."""

Price: TypeAlias = Vector | float

NEARLY_DEPENDENT = (
    "in the data, a shared entry is almost a combination of others: center the features"
)
RELATIVE_TOLERANCE = 1e-4
"""The default tolerance for a user's own problem: the answer's relative accuracy, in no unit."""


@dataclass(frozen=True, slots=True)
class SharedVariable:
    """A quantity that several agents hold a copy of.

    The tolerances are multiples of the run's tolerance; infinity switches a test off.
    """

    name: str
    shape: tuple[int, ...] = ()
    kind: str = "value"
    """A grid's "flow", "angle" and so on. A plain "value" is a user's, in a unit of their own."""
    penalty: float = 1.0
    """With `start`, what both ends of a link begin from if they do not settle a scale."""
    start: float = 0.0
    tolerance: float = math.inf
    """How far two copies may differ at most, in the variable's own unit."""
    cost_tolerance: float = 1.0
    """The relative accuracy that the answer must have."""
    spread: float | None = None
    """How far its holder expects it to range, if the model knows: see `Scale`."""
    price: float | None = None
    """The size of marginal cost that its holder expects, likewise."""
    subject: str = ""
    """What it is a quantity of, such as "tie 107-203", if its holders each have data on that."""
    terms: Mapping[str, float] = field(default_factory=dict, hash=False)
    """Data of the subject that all holders must have alike, such as its "reactance"."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True, slots=True)
class Scale:
    """What one agent's own data suggest about each shared entry. NaN is no opinion.

    The figures follow any change of units or of origin, so what is built on them does too.
    """

    center: Vector
    """A plausible value."""
    spread: Vector
    """How far from there the answer may lie."""
    price: Vector
    """A plausible size of its marginal cost."""
    curvature: Vector | float = math.nan
    """How fast that changes, which a cost can tell even if it has no spread."""
    finest_value: Vector | float = math.nan
    """The least limit in the data that is not zero. Unlike the rest, it depends on the origin."""
    finest_price: Vector | float = math.nan
    """The least slope of the cost that is not zero."""
    independence: float = 1.0
    """Near zero if some combination of the entries hardly shows in the data."""
    resolution: float = 1e-14
    """The local solver's noise in a value, as a share of its spread."""
    convex: bool = True
    takes_matrices: bool = True
    """If not, the agent wishes for diagonal penalties, and its links then have no others."""


@dataclass(frozen=True, slots=True)
class Iterate:
    """One local solve."""

    shared: Vector
    """The shared variables, flattened in C order and joined in the problem's order."""
    cost: float
    """The agent's own objective, without ADMM's penalty terms."""
    state: Vector
    """The solver's own: all that `read` and the next solve need."""


@dataclass(frozen=True, slots=True)
class Solution:
    """An iterate in the model's own names."""

    values: Mapping[str, Vector]
    duals: Mapping[str, Vector]


class SolveError(Exception):
    """A local solve gave no answer: `status` is INFEASIBLE, UNBOUNDED or SOLVER_FAILED."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class LocalProblem(Protocol):
    """One agent's cost and constraints."""

    @property
    def variables(self) -> tuple[SharedVariable, ...]: ...

    @property
    def scale(self) -> Scale: ...

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        """Minimize cost - price' x + (x - target)' penalty (x - target) / 2, where x is shared.

        A price could be put into the target, but an ill-conditioned penalty would lose its digits.
        Raises SolveError.

        The result depends on the arguments alone, to the last bit and whatever is cached:
        an agent that restarts from its journal must repeat what it has already sent.
        """
        ...

    def read(self, iterate: Iterate) -> Solution: ...


@runtime_checkable
class Responsive(Protocol):
    """A local problem whose solver can tell how its answer would follow the prices."""

    def response(
        self,
        target: Vector,
        penalty: Penalty,
        iterate: Iterate,
        price: Price,
        groups: Sequence[NDArray[np.intp]],
    ) -> list[Vector] | None:
        """For each group of shared entries, the matrix of their derivatives by their prices.

        `iterate` is the answer of `solve` to these arguments. None if the solver cannot tell.
        """
        ...


@runtime_checkable
class Fallible(Protocol):
    """A local problem whose solver is the user's, and may be less exact than the rule needs."""

    def doubt(self, iterate: Iterate, tolerance: float) -> str:
        """Why this iterate is no answer, or nothing."""
        ...
