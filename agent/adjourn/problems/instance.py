"""One interval's program as a local problem, solved by a solver that outlives it."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from threading import Lock
from typing import Any, Protocol

import numpy as np

from adjourn.problems.base import (
    Iterate,
    LocalProblem,
    Penalty,
    Price,
    Responsive,
    Scale,
    SharedVariable,
    Solution,
    Vector,
)
from adjourn.problems.groups import Indices
from adjourn.problems.program import Arrays, Program

# Limits that are equal by night and apart by day make two sets of matrices that take turns.
_ENGINES_KEPT = 2

Variables = tuple[SharedVariable, ...]


class Engine(LocalProblem, Protocol):
    """A local problem that can take other vectors, and keep what it has made of its matrices."""

    kind: str

    def load(self, variables: Variables, program: Program) -> None: ...

    def adapt(self, target: Vector, penalty: Penalty, previous: Iterate, price: Price) -> Iterate:
        """Like `solve`, from an iterate that was found with other vectors."""
        ...


class Instances:
    """Makes the instances of one varying problem. Those with equal matrices share an engine."""

    def __init__(self, make_engine: Callable[[Variables, Program], Engine]) -> None:
        self._make_engine = make_engine
        self._engines: dict[float, _Shared] = {}

    def of(self, variables: Variables, program: Program) -> "Instance":
        matrices = (program.quadratic, program.rows, program.readout)
        parts = [part for it in matrices for part in (it.data, it.indices, it.indptr)]
        tag = _tag(repr((program.cones, program.readout.shape)).encode(), *parts)
        shared = self._engines.pop(tag, None) or _Shared(self._make_engine(variables, program))
        self._engines = dict([*self._engines.items(), (tag, shared)][-_ENGINES_KEPT:])
        return Instance(variables, program, shared, tag)


class _Shared:
    """A solve that missed its deadline may still be running when the next interval begins."""

    def __init__(self, engine: Engine) -> None:
        self.kind, self._engine = engine.kind, engine
        self._loaded: Program | None = None
        self._lock = Lock()

    @contextmanager
    def loaded(self, variables: Variables, program: Program) -> Iterator[Engine]:
        with self._lock:
            if program is not self._loaded:
                self._engine.load(variables, program)
                self._loaded = program
            yield self._engine


class Instance:
    """Its states end in a tag of the matrices and one of the vectors, which tell how much of an
    earlier iterate still holds."""

    def __init__(self, variables: Variables, program: Program, shared: _Shared, tag: float) -> None:
        self.variables, self.program, self.kind = variables, program, shared.kind
        self._shared = shared
        self._tags = [tag, _tag(program.linear, program.limits)]

    @cached_property
    def scale(self) -> Scale:
        with self._shared.loaded(self.variables, self.program) as engine:
            return engine.scale

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        tags = previous.state[-2:].tolist() if previous else []
        with self._shared.loaded(self.variables, self.program) as engine:
            if previous is None or tags[:1] != self._tags[:1]:
                found = engine.solve(target, penalty, None, price)
            elif tags == self._tags:
                found = engine.solve(target, penalty, _untagged(previous), price)
            else:
                found = engine.adapt(target, penalty, _untagged(previous), price)
        return Iterate(found.shared, found.cost, np.concatenate((found.state, self._tags)))

    def response(
        self,
        target: Vector,
        penalty: Penalty,
        iterate: Iterate,
        price: Price,
        groups: Sequence[Indices],
    ) -> list[Vector] | None:
        with self._shared.loaded(self.variables, self.program) as engine:
            if not isinstance(engine, Responsive):
                return None
            return engine.response(target, penalty, _untagged(iterate), price, groups)

    def read(self, iterate: Iterate) -> Solution:
        with self._shared.loaded(self.variables, self.program) as engine:
            return engine.read(_untagged(iterate))

    def to_arrays(self) -> Arrays:
        """Saved, it is an ordinary problem."""
        return self.program.to_arrays()


class AtFirstValues:
    """What makes a varying problem a local problem too."""

    @cached_property
    def _first(self) -> LocalProblem:
        return self.at({})

    def at(self, values: Any) -> LocalProblem:
        raise NotImplementedError

    @property
    def scale(self) -> Scale:
        return self._first.scale

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        return self._first.solve(target, penalty, previous, price)

    def response(
        self,
        target: Vector,
        penalty: Penalty,
        iterate: Iterate,
        price: Price,
        groups: Sequence[Indices],
    ) -> list[Vector] | None:
        if not isinstance(first := self._first, Responsive):
            return None
        return first.response(target, penalty, iterate, price, groups)

    def read(self, iterate: Iterate) -> Solution:
        return self._first.read(iterate)


def _untagged(iterate: Iterate) -> Iterate:
    return Iterate(iterate.shared, iterate.cost, iterate.state[:-2])


def _tag(*parts: Any) -> float:
    """As many bits of a hash as a float holds."""
    summary = hashlib.sha256()
    for part in parts:
        summary.update(part if isinstance(part, bytes) else part.tobytes())
    return float(int.from_bytes(summary.digest()[:7]) >> 3)
