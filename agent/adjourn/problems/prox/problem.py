"""A prox function as a local problem."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adjourn.errors import InputError, quoted
from adjourn.problems.base import (
    Iterate,
    Penalty,
    Price,
    Scale,
    SharedVariable,
    Solution,
    Vector,
)
from adjourn.problems.program import Arrays, split_named
from adjourn.problems.prox.oracle import Answer, Oracle, joined
from adjourn.problems.prox.regret import Trial
from adjourn.problems.prox.survey import survey

# The rule trusts a price of up to this many times `Scale.finest_price`.
_TRUSTED = 1e3


@dataclass(frozen=True)
class ProxProblem:
    """Each of the function's entries is one shared entry less any others: a part of a sum is the
    agent's own subtotal less its children's. So the function never sees a subtotal."""

    oracle: Oracle
    variables: tuple[SharedVariable, ...]
    sources: tuple[str, ...]
    """For each variable, the function's name that it belongs to. The last of each is the own."""
    hints: Vector
    """Rows of the user's starts, spreads and prices, or NaN."""
    convex: bool

    kind = "prox"

    @cached_property
    def _entry(self) -> Arrays:
        """Of the function, for each shared entry; and the shared entry that is each one's own."""
        numbers, _ = split_named(np.arange(self.oracle.size, dtype=float), self.oracle.shapes)
        entry = joined([numbers[name] for name in self.sources]).astype(np.intp)
        own = np.zeros(self.oracle.size, dtype=np.intp)
        np.maximum.at(own, entry, np.arange(entry.size))
        return {"of": entry, "own": own}

    @cached_property
    def scale(self) -> Scale:
        start, spread, hinted = self.hints
        center, price = start, hinted
        if np.isnan(hinted).any():
            found, surveyed = survey(self.oracle, np.nan_to_num(start))
            center = np.where(np.isnan(start), found, start)
            price = np.where(np.isnan(hinted), surveyed, hinted)
        entry = self._entry["of"]
        # Nothing is known of where a subtotal lies that holds other agents' parts.
        center = np.where(np.bincount(entry) > 1, np.nan, center)
        # A survey may find a price far from the answer, so it may only lower the rule's floors.
        finest = np.where(np.isnan(hinted), np.minimum(price, 1.0) / _TRUSTED, np.nan)
        return Scale(
            center[entry],
            spread[entry],
            price[entry],
            finest_price=finest[entry],
            convex=self.convex,
            takes_matrices=False,
        )

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        assert isinstance(penalty, np.ndarray)
        entry, own = self._entry["of"], self._entry["own"]
        sign = np.full(entry.size, -1.0)
        sign[own] = 1.0
        aim = target + price / penalty
        # The pulls on one part act like springs in series.
        pulled_to = np.bincount(entry, sign * aim).astype(float)
        stiffness = 1 / np.bincount(entry, 1 / penalty)
        answer = self.oracle(pulled_to, stiffness)
        shared = aim + (stiffness * (pulled_to - answer.point))[entry] / penalty
        shared[own] = 0.0
        shared[own] = answer.point + np.bincount(entry, shared)
        return Iterate(shared, answer.cost, joined([pulled_to, stiffness, _pack(answer.values)]))

    def read(self, iterate: Iterate) -> Solution:
        return Solution(_unpack(iterate.state[2 * self.oracle.size :]), {})

    def doubt(self, iterate: Iterate, tolerance: float) -> str:
        values, size = self.read(iterate).values, self.oracle.size
        answer = Answer(joined([values[name] for name in self.oracle.shapes]), iterate.cost, values)
        target, penalty = iterate.state[: 2 * size].reshape(2, size)
        trial = Trial(self.oracle, answer, target, penalty, convex=self.convex)
        return trial.doubt(self.scale.center[self._entry["own"]], self.hints[1], tolerance)

    def to_arrays(self) -> Arrays:
        """For a digest. They say nothing of the model itself."""
        layout = [(it.name, it.shape) for it in self.variables], self.sources, self.convex
        return {"layout": np.array(json.dumps(layout)), "hints": self.hints}

    @property
    def inputs(self) -> Mapping[str, float]:
        return {}

    def at(self, values: Mapping[str, float]) -> "ProxProblem":
        """Surveyed anew, since the function may read data that have changed."""
        for name in values:
            raise InputError(f"there is no parameter {quoted(name)}, nor any other")
        return replace(self)


def _pack(values: Mapping[str, Vector]) -> Vector:
    """A state is numbers alone, so the names and shapes go first as character codes."""
    layout = json.dumps({name: it.shape for name, it in values.items()}).encode()
    codes = np.array([len(layout), *layout], dtype=float)
    return joined([codes, *values.values()])


def _unpack(packed: Vector) -> dict[str, Vector]:
    codes, numbers = np.split(packed[1:], [int(packed[0])])
    layout = json.loads(codes.astype(np.uint8).tobytes())
    return split_named(numbers, {name: tuple(shape) for name, shape in layout.items()})[0]
