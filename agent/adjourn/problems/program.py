"""A convex problem as the matrices that solvers take."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from adjourn.problems.base import Solution, Vector

Arrays = Mapping[str, NDArray[Any]]
Shapes = Mapping[str, tuple[int, ...]]

NO_LIMIT = 1e20
"""The solvers' own infinity."""
NOT_FINITE = "the problem's data hold NaN, or an infinity that is not a limit"

_MATRICES = ("quadratic", "rows", "readout")
_VECTORS = ("linear", "limits", "readout_offset")
_CONSTANT = "constant/"


@dataclass(frozen=True, slots=True)
class Cones:
    """The cones that the constraint rows lie in, in the order of the rows."""

    zero: int
    nonnegative: int
    second_order: list[int]
    semidefinite: list[int]
    exponential: int
    power: list[float]
    generalized_power: list[list[float]]

    @property
    def linear(self) -> bool:
        return not (
            self.second_order
            or self.semidefinite
            or self.exponential
            or self.power
            or self.generalized_power
        )


@dataclass(frozen=True, slots=True)
class Point:
    """A primal and dual solution of a program."""

    primal: Vector
    dual: Vector


@dataclass(frozen=True, slots=True)
class Program:
    """Minimize x' quadratic x / 2 + linear' x + offset, with limits - rows x in the cones.

    The first `shared_size` entries of x are the shared values. The cost does not use them, so
    ADMM's penalty is all that stands on their part of the diagonal.
    """

    shared_size: int
    quadratic: csc_matrix
    linear: Vector
    offset: float
    rows: csc_matrix
    limits: Vector
    cones: Cones
    readout: csc_matrix
    """With `readout_offset`, maps a point to the named values, then the named duals."""
    readout_offset: Vector
    value_shapes: Shapes
    dual_shapes: Shapes
    constants: Arrays

    def __post_init__(self) -> None:
        size, count = self.linear.size, self.limits.size
        expected = ((size, size), (count, size), (self.readout_offset.size, size + count))
        if (self.quadratic.shape, self.rows.shape, self.readout.shape) != expected:
            raise ValueError("the sizes of the matrices do not fit")

    def cost(self, primal: Vector) -> float:
        curved = self.quadratic.data.size and primal.dot(self.quadratic @ primal) / 2
        return float(primal.dot(self.linear) + curved) + self.offset

    def read(self, point: Point) -> Solution:
        flat = self.readout @ np.concatenate((point.primal, point.dual)) + self.readout_offset
        values, flat = split_named(flat, self.value_shapes)
        duals, _ = split_named(flat, self.dual_shapes)
        return Solution({**self.constants, **values}, duals)

    def to_arrays(self) -> Arrays:
        layout = {
            "shared_size": self.shared_size,
            "offset": self.offset,
            "cones": asdict(self.cones),
            "value_shapes": dict(self.value_shapes),
            "dual_shapes": dict(self.dual_shapes),
        }
        arrays = {"layout": np.array(json.dumps(layout))}
        arrays |= {name: getattr(self, name) for name in _VECTORS}
        arrays |= {_CONSTANT + name: value for name, value in self.constants.items()}
        for name in _MATRICES:
            arrays |= matrix_arrays(name, getattr(self, name))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        layout = json.loads(str(arrays["layout"]))
        return cls(
            shared_size=layout["shared_size"],
            offset=layout["offset"],
            cones=Cones(**layout["cones"]),
            value_shapes={name: tuple(shape) for name, shape in layout["value_shapes"].items()},
            dual_shapes={name: tuple(shape) for name, shape in layout["dual_shapes"].items()},
            constants={
                name.removeprefix(_CONSTANT): value
                for name, value in arrays.items()
                if name.startswith(_CONSTANT)
            },
            **{name: arrays[name] for name in _VECTORS},
            **{name: stored_matrix(arrays, name) for name in _MATRICES},
        )


def matrix_arrays(name: str, matrix: csc_matrix) -> dict[str, NDArray[Any]]:
    parts = ("data", "indices", "indptr", "shape")
    return {f"{name}/{part}": np.asarray(getattr(matrix, part)) for part in parts}


def stored_matrix(arrays: Arrays, name: str) -> csc_matrix:
    parts = tuple(arrays[f"{name}/{part}"] for part in ("data", "indices", "indptr"))
    matrix = csc_matrix(parts, shape=tuple(arrays[f"{name}/shape"]))
    # The solvers follow these indices without checking them.
    matrix.check_format(full_check=True)
    return matrix


def split_named(flat: Vector, shapes: Shapes) -> tuple[dict[str, Vector], Vector]:
    """Take an array of each shape off the front of `flat`, and return what is left too."""
    arrays = {}
    for name, shape in shapes.items():
        size = math.prod(shape)
        arrays[name], flat = flat[:size].reshape(shape), flat[size:]
    return arrays, flat
