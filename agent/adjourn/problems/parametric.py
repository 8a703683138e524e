"""A program whose numbers are affine in a vector of parameters."""

from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from adjourn.errors import InputError
from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices, Mask
from adjourn.problems.program import (
    NO_LIMIT,
    NOT_FINITE,
    Arrays,
    Program,
    matrix_arrays,
    stored_matrix,
)


class _Matrices(NamedTuple):
    quadratic: sparse.csc_matrix
    rows: sparse.csr_matrix
    readout: sparse.csc_matrix


class ParametricProgram:
    """`pattern` has every row, column and entry that some parameters give.

    Times the parameters and a final 1, `entries` gives those of its quadratic cost, its rows and
    its readout, and `vectors` its linear cost, offset, limits and readout offset, end to end.

    Rows and columns that say nothing drop out, so a parameter can also switch a part of the model
    off: by a factor of zero, or by an infinite limit.
    """

    def __init__(
        self, pattern: Program, entries: sparse.csc_matrix, vectors: sparse.csc_matrix
    ) -> None:
        self._pattern, self._entries, self._vectors = pattern, entries, vectors
        self._ends = np.cumsum([pattern.linear.size, 1, pattern.limits.size])
        expected = (
            (pattern.quadratic.nnz + pattern.rows.nnz + pattern.readout.nnz, vectors.shape[1]),
            self._ends[-1] + pattern.readout_offset.size,
        )
        if (entries.shape, vectors.shape[0]) != expected:
            raise ValueError("the parameters do not fit the program")
        self._in_matrices = np.flatnonzero(np.diff(entries.indptr))
        cones = pattern.cones
        self._flat = cones.zero + cones.nonnegative
        self._heads = self._flat + np.cumsum([0, *cones.second_order])
        # From one interval to the next it is nearly always the vectors alone that change.
        self._matrices = lru_cache(1)(self._evaluate)
        self._reduced = lru_cache(1)(self._reduce)

    def at(self, parameters: Vector) -> Program:
        full = np.append(parameters, 1.0)
        key = full[self._in_matrices].tobytes()
        linear, offset, limits, readout_offset = np.split(self._vectors @ full, self._ends)
        kept = self._binding(self._matrices(key).rows, limits)
        if not np.isfinite(np.concatenate((linear, offset, limits[kept], readout_offset))).all():
            raise InputError(NOT_FINITE)
        program, columns = self._reduced(key, kept.tobytes(), (linear != 0).tobytes())
        return replace(
            program,
            linear=linear[columns],
            offset=float(offset[0]),
            limits=limits[kept],
            readout_offset=readout_offset,
        )

    def _evaluate(self, key: bytes) -> _Matrices:
        data = self._entries[:, self._in_matrices] @ np.frombuffer(key)
        if not np.isfinite(data).all():
            raise InputError(NOT_FINITE)
        filled = []
        for pattern in (self._pattern.quadratic, self._pattern.rows, self._pattern.readout):
            matrix = pattern.copy()
            matrix.data, data = data[: matrix.nnz].copy(), data[matrix.nnz :]
            matrix.eliminate_zeros()
            filled.append(matrix)
        return _Matrices(filled[0], filled[1].tocsr(), filled[2])

    def _binding(self, rows: sparse.csr_matrix, limits: Vector) -> Mask:
        """All but the linear rows and second-order cones that every point satisfies."""
        zero, flat, heads = self._pattern.cones.zero, self._flat, self._heads
        empty = np.diff(rows.indptr) == 0
        idle: Mask = empty & (limits == 0)
        idle[zero:flat] = (limits >= np.where(empty, 0.0, NO_LIMIT))[zero:flat]
        idle[heads[:-1]] = (empty & (limits >= 0))[heads[:-1]]
        if heads.size > 1:
            whole = np.logical_and.reduceat(idle[: heads[-1]], heads[:-1])
            idle[flat : heads[-1]] = np.repeat(whole, np.diff(heads))
        idle[heads[-1] :] = False
        return ~idle

    def _reduce(self, key: bytes, binding: bytes, costly: bytes) -> tuple[Program, Indices]:
        """With its vectors still to be filled in, and the columns that it keeps."""
        pattern, cones = self._pattern, self._pattern.cones
        quadratic, rows, readout = self._matrices(key)
        kept, size = np.frombuffer(binding, dtype=bool), pattern.linear.size
        rows = rows[kept].tocsc()
        # A variable with nothing but its own square for a cost is zero.
        used = np.diff(quadratic.indptr) > (quadratic.diagonal() != 0)
        used |= np.diff(rows.indptr) + np.diff(readout.indptr[: size + 1]) > 0
        used |= np.frombuffer(costly, dtype=bool)
        columns = np.flatnonzero(used)
        reduced = replace(
            pattern,
            quadratic=quadratic[columns][:, columns].sorted_indices(),
            linear=pattern.linear[columns],
            rows=rows[:, columns],
            limits=pattern.limits[kept],
            readout=readout[:, np.append(used, kept)],
            cones=replace(
                cones,
                zero=int(kept[: cones.zero].sum()),
                nonnegative=int(kept[cones.zero : self._flat].sum()),
                second_order=list(compress(cones.second_order, kept[self._heads[:-1]])),
            ),
        )
        return reduced, columns

    def to_arrays(self) -> Arrays:
        return {
            **self._pattern.to_arrays(),
            **matrix_arrays("entries", self._entries),
            **matrix_arrays("vectors", self._vectors),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        tensors = (stored_matrix(arrays, name) for name in ("entries", "vectors"))
        return cls(Program.from_arrays(arrays), *tensors)
