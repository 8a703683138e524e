"""A user's model whose inputs are its Parameters. Nothing here needs cvxpy."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from adjourn.errors import InputError, quoted, some
from adjourn.problems.base import LocalProblem, Scale, Vector
from adjourn.problems.convex import ConvexProblem
from adjourn.problems.instance import AtFirstValues, Instances, Variables
from adjourn.problems.parametric import ParametricProgram
from adjourn.problems.program import Arrays, Program

# Relative to a matrix's largest entry, so that one written to nine digits passes.
_ROUNDING = 1e-8
_COLUMNS = ("first", "lower", "upper", "whole")
_FALLBACK = "fallback/"


@dataclass(frozen=True, slots=True)
class Block:
    """One Parameter, or one part of a complex one."""

    name: str
    shape: tuple[int, ...]
    mirror: int = 0
    """Its transpose is this multiple of it, unless that is 0."""
    definite: int = 0
    """The sign of its eigenvalues, unless that is 0."""

    def entries(self) -> list[str]:
        if not self.shape:
            return [self.name]
        return [f"{self.name}[{','.join(map(str, at))}]" for at in np.ndindex(self.shape)]


@dataclass(frozen=True)
class Parameters:
    """The arrays have the entries of all blocks, end to end."""

    blocks: tuple[Block, ...]
    first: Vector
    """NaN where there is no value yet."""
    lower: Vector
    upper: Vector
    whole: Vector
    """1 where only integers will do."""

    @cached_property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.entries()]

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        """A name sets every Parameter that has it, as it does in several agents."""
        places = defaultdict(list)
        for place, name in enumerate(self.names):
            places[name].append(place)
        return dict(places)

    def vector(self, values: Mapping[str, float]) -> Vector:
        vector, given = self.first.copy(), np.zeros(self.first.size, dtype=bool)
        for name, value in values.items():
            if name not in self._places:
                known = f"only {some(list(self._places))}" if self.names else "nor any other"
                raise InputError(f"there is no parameter {quoted(name)}, {known}")
            for place in self._places[name]:
                vector[place], given[place] = value, True
        self.check_complete(vector)
        for wrong, demand, bounds in (
            (vector < self.lower, "at least {:g}", self.lower),
            (vector > self.upper, "at most {:g}", self.upper),
            ((self.whole > 0) & (vector != np.round(vector)), "a whole number", vector),
        ):
            for at in np.flatnonzero(wrong & given):
                raise InputError(
                    f"parameter {self.names[at]} is {vector[at]:g},"
                    f" but must be {demand.format(bounds[at])}"
                )
        start = 0
        for block in self.blocks:
            span = slice(start, start := start + int(np.prod(block.shape)))
            if block.mirror and given[span].any():
                _check_matrix(block, vector[span].reshape(block.shape))
        return vector

    def check_complete(self, vector: Vector) -> None:
        for at in np.flatnonzero(np.isnan(vector)):
            raise InputError(f"parameter {self.names[at]} has no value")

    def to_arrays(self) -> Arrays:
        blocks = [(it.name, it.shape, it.mirror, it.definite) for it in self.blocks]
        arrays = {f"parameters/{name}": getattr(self, name) for name in _COLUMNS}
        return arrays | {"parameters/blocks": np.array(json.dumps(blocks))}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        described = json.loads(str(arrays["parameters/blocks"]))
        blocks = tuple(Block(name, tuple(shape), *rest) for name, shape, *rest in described)
        return cls(blocks, *(arrays[f"parameters/{name}"] for name in _COLUMNS))


def _check_matrix(block: Block, matrix: Vector) -> None:
    if not np.isfinite(matrix).all():
        raise InputError(f"parameter {block.name} must be finite")
    allowed = _ROUNDING * np.abs(matrix).max()
    for at in np.argwhere(np.abs(matrix - block.mirror * matrix.swapaxes(-1, -2)) > allowed):
        other = (*at[:-2], at[-1], at[-2])
        raise InputError(
            f"parameter {block.name} must be {'' if block.mirror > 0 else 'anti'}symmetric, but"
            f" [{','.join(map(str, at))}] is {matrix[tuple(at)]:g}"
            f" and [{','.join(map(str, other))}] is {matrix[other]:g}"
        )
    if block.definite and np.linalg.eigvalsh(block.definite * matrix).min() < -allowed:
        sign = "positive" if block.definite > 0 else "negative"
        raise InputError(f"parameter {block.name} must be {sign} semidefinite")


class Programs(Protocol):
    """A program for each vector of parameters."""

    def at(self, parameters: Vector) -> Program: ...

    def to_arrays(self) -> Arrays: ...


class VaryingModel(AtFirstValues):
    def __init__(
        self,
        variables: Variables,
        parameters: Parameters,
        programs: Programs,
        present: Callable[[], Vector] | None = None,
    ) -> None:
        """`present` reads the cvxpy Parameters, in the process that has them."""
        self.variables, self.parameters, self._programs = variables, parameters, programs
        self.present = present or parameters.first.copy
        self.recompiles = not isinstance(programs, ParametricProgram)
        self.kind = "recompiled" if self.recompiles else "parameters"
        self._instances = Instances(ConvexProblem)
        self.fallback: Program | None = None
        """The user's own model for a stand-in."""

    @cached_property
    def inputs(self) -> Mapping[str, float]:
        return dict(zip(self.parameters.names, self.parameters.first.tolist(), strict=True))

    @property
    def scale(self) -> Scale:
        if np.isnan(self.parameters.first).any():
            return Scale(*np.full((3, sum(it.size for it in self.variables)), np.nan))
        return super().scale

    def at(self, values: Mapping[str, float]) -> LocalProblem:
        return self._instances.of(self.variables, self._programs.at(self.parameters.vector(values)))

    def at_present(self) -> LocalProblem:
        """With the values that the Parameters have now, which cvxpy has checked."""
        self.parameters.check_complete(vector := self.present())
        return self._instances.of(self.variables, self._programs.at(vector))

    def numbered(self) -> "VaryingModel":
        """With the entries of `present()` as its inputs, whatever their names and attributes."""
        ones = np.ones(self.parameters.first.size)
        plain = Parameters(
            (Block("p", ones.shape),), np.nan * ones, -np.inf * ones, np.inf * ones, 0 * ones
        )
        return VaryingModel(self.variables, plain, self._programs)

    def to_arrays(self) -> Arrays:
        fallback = self.fallback.to_arrays() if self.fallback else {}
        arrays = {_FALLBACK + name: array for name, array in fallback.items()}
        return {**self._programs.to_arrays(), **self.parameters.to_arrays(), **arrays}


def from_arrays(variables: Variables, arrays: Arrays) -> VaryingModel:
    parameters = Parameters.from_arrays(arrays)
    model = VaryingModel(variables, parameters, ParametricProgram.from_arrays(arrays))
    if names := [name for name in arrays if name.startswith(_FALLBACK)]:
        model.fallback = Program.from_arrays(
            {it.removeprefix(_FALLBACK): arrays[it] for it in names}
        )
    return model
