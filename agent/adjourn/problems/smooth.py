"""A program with products as smooth functions of its other entries, and their derivatives."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import sparse

from adjourn.interrupts import never_swallowed
from adjourn.problems.base import Vector
from adjourn.problems.groups import Groups
from adjourn.problems.program import Point, Program


class Tether(NamedTuple):
    """A `Pull` on the scaled entries, with all costs counted in `unit`."""

    target: Vector
    penalty: sparse.csc_matrix
    price: Vector
    unit: float


class Smooth:
    """The products are substituted, and the entries that remain are scaled to be near 1.

    A state is those entries, the multipliers of their bounds, and those of the constraints.
    casadi takes Ctrl-C for a failed solve or a wrong argument, so every call of it is guarded.
    """

    @never_swallowed()
    def __init__(self, program: Program, product_outputs: Sequence[str]) -> None:
        self._program, self._product_outputs = program, product_outputs
        size, cones = program.linear.size, program.cones
        (chosen, _), *factors = (_output(program, name) for name in product_outputs)
        self._free = np.setdiff1d(np.arange(size), chosen.indices)
        self.size, self.shared = len(self._free), program.shared_size
        units, row_units = _shared_units(program)
        self.units, scaled = units[self._free], casadi.SX.sym("x", self.size)
        free = scaled * self.units
        left, right, angle = (
            _times(matrix[:, self._free], free) + offset for matrix, offset in factors
        )
        order = np.argsort(np.concatenate((self._free, chosen.indices)))
        x = casadi.vertcat(free, left * right * casadi.cos(angle))[order.tolist()]
        self._products = chosen.indices
        self._factors = sparse.vstack([matrix[:, self._free] for matrix, _ in factors], "csr")
        self._offsets = np.concatenate([offset for _, offset in factors])

        linear_count = cones.zero + cones.nonnegative
        self._rows = _take_bounds(program, self._free)[0]
        self._row_units = row_units = row_units[self._rows]
        constraints = [_times(program.rows[self._rows], x) / row_units]

        heads = np.cumsum([0, *cones.second_order])[:-1]
        slack = program.limits[linear_count:] - _times(program.rows[linear_count:], x)
        tails = np.repeat(np.arange(len(heads)), np.array(cones.second_order, dtype=int) - 1)
        tail_rows = np.delete(np.arange(slack.numel()), heads)
        sums = sparse.csc_matrix(
            (np.ones(len(tails)), (tails, tail_rows)), shape=(len(heads), slack.numel())
        )
        constraints.append(_times(sums, slack**2))
        self._heads = linear_count + heads
        self._built_in = self._constants(program, product_outputs)
        self.load(program)

        self.dual_units = np.concatenate((self.units, row_units, np.ones(len(heads))))
        cost = casadi.densify(casadi.dot(x, program.linear + _times(program.quadratic, x) / 2))
        self._derive(scaled, cost, casadi.densify(casadi.vertcat(*constraints)))

    def _derive(self, x: Any, cost: Any, constraints: Any) -> None:
        """This takes longer than a solve, so the penalty, whose pattern changes, is left out."""
        weight, multipliers = casadi.SX.sym("w"), casadi.SX.sym("y", constraints.numel())
        lagrangian = weight * cost + casadi.dot(multipliers, constraints)
        curvature = casadi.triu(casadi.hessian(lagrangian, x)[0])
        self.cost = casadi.Function("cost", [x], [cost, casadi.densify(casadi.gradient(cost, x))])
        self.constraints = casadi.Function("constraints", [x], [constraints])
        self.jacobian = casadi.Function(
            "jacobian", [x], [constraints, casadi.jacobian(constraints, x)]
        )
        self.hessian = casadi.Function("hessian", [x, weight, multipliers], [curvature])

    def load(self, program: Program) -> bool:
        """Take the vectors of a program with the same matrices, if only its bounds differ."""
        rows, lower, upper = _take_bounds(program, self._free)
        constants = self._constants(program, self._product_outputs)
        if not (np.array_equal(rows, self._rows) and np.array_equal(constants, self._built_in)):
            return False
        limits = program.limits[rows] / self._row_units
        floors = np.where(rows < program.cones.zero, limits, -np.inf)
        self.lower: Vector = np.concatenate(
            (lower / self.units, floors, np.full(len(self._heads), -np.inf))
        )
        """Of the entries, and then of the constraints."""
        self.upper: Vector = np.concatenate(
            (upper / self.units, limits, program.limits[self._heads] ** 2)
        )
        return True

    @staticmethod
    def _constants(program: Program, product_outputs: Sequence[str]) -> Vector:
        """The vectors that casadi's functions are made of."""
        in_cones = program.limits[program.cones.zero + program.cones.nonnegative :]
        offsets = (program.readout_offset[_span(program, name)] for name in product_outputs)
        return np.concatenate((program.linear, in_cones, *offsets))

    def point(self, state: Vector) -> Point:
        """The state in the program's terms. Bounds and cones are given no duals."""
        free, _, multipliers = self.parts(state)
        dual = np.zeros(self._program.limits.size)
        dual[self._rows] = multipliers[: len(self._rows)]
        primal = np.empty(self._program.linear.size)
        left, right, angle = (self._factors @ free + self._offsets).reshape(3, -1)
        primal[self._free], primal[self._products] = free, left * right * np.cos(angle)
        return Point(primal, dual)

    def parts(self, state: Vector) -> tuple[Vector, Vector, Vector]:
        return state[: self.size], state[self.size : 2 * self.size], state[2 * self.size :]


def _times(matrix: Any, x: Any) -> Any:
    return casadi.mtimes(casadi.DM(sparse.csc_matrix(matrix).sorted_indices()), x)


def _output(program: Program, name: str) -> tuple[sparse.csr_matrix, Vector]:
    """The matrix and offset that give one output from x."""
    rows = _span(program, name)
    return program.readout.tocsr()[rows, : program.linear.size], program.readout_offset[rows]


def _span(program: Program, name: str) -> slice:
    names = list(program.value_shapes)
    sizes = [math.prod(shape) for shape in program.value_shapes.values()]
    end = sum(sizes[: names.index(name) + 1])
    return slice(end - sizes[names.index(name)], end)


def _shared_units(program: Program) -> tuple[Vector, Vector]:
    """Units of the columns and of the rows. The model's own are near 1, but what it shares may be
    any multiple of them, which the row that defines a shared entry shows."""
    shared, (count, size) = program.shared_size, program.rows.shape
    defining = program.rows.indices[program.rows.indptr[:shared]]
    others = program.rows[:, shared:].tocoo()
    largest = Groups(others.row.astype(np.intp), count).largest(np.abs(others.data))
    columns, rows = np.ones(size), np.ones(count)
    # Powers of two, so that a state passes through them unchanged.
    exponents = np.log2(np.nan_to_num(largest[defining], nan=1.0)).round()
    columns[:shared] = rows[defining] = 2.0**exponents
    return columns, rows


def _take_bounds(program: Program, free: Any) -> tuple[Any, Vector, Vector]:
    """Turn rows of one entry into bounds, which cost Ipopt far less.

    Returns the linear rows that remain, and the bounds of the free entries.
    """
    size, zero = program.linear.size, program.cones.zero
    rows = program.rows.tocsr()[: zero + program.cones.nonnegative]
    limits, entries = program.limits[: rows.shape[0]], np.diff(rows.indptr)
    reported = np.diff(program.readout.indptr[size:])[: rows.shape[0]] > 0
    single = np.flatnonzero((entries == 1) & ~reported)
    single = single[np.isin(rows.indices[rows.indptr[single]], free)]
    column, factor = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]

    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    bound, equal = limits[single] / factor, single < zero
    np.maximum.at(lower, column[equal | (factor < 0)], bound[equal | (factor < 0)])
    np.minimum.at(upper, column[equal | (factor > 0)], bound[equal | (factor > 0)])
    remaining = (entries > 0) | (limits != 0)
    remaining[single] = False
    return np.flatnonzero(remaining), lower[free], upper[free]
