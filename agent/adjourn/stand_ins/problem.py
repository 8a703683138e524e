"""A stand-in as a local problem."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from adjourn.problems.base import Scale, SharedVariable, Vector
from adjourn.problems.convex import ConvexProblem
from adjourn.problems.nonlinear import NonlinearProblem
from adjourn.problems.program import Cones, Program


class NonlinearStandIn(NonlinearProblem):
    sizes = None

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        super().__init__(variables, program)
        self.program = program


class StandIn(ConvexProblem):
    def __init__(
        self, variables: tuple[SharedVariable, ...], program: Program, sizes: Vector | None = None
    ) -> None:
        """`sizes` has rows of centers, spreads and prices, if the program would suggest others."""
        super().__init__(variables, program)
        self.program, self.sizes = program, sizes
        if sizes is not None:
            self.scale = Scale(*sizes)


def box(widths: Vector) -> tuple[sparse.spmatrix, sparse.spmatrix, Vector]:
    """The `moves`, `limits` and `room` by which each shared entry may give by its width."""
    giving = np.flatnonzero(widths)
    each = sparse.eye(giving.size)
    moves = sparse.eye(widths.size, format="csc")[:, giving]
    return moves, sparse.vstack((each, -each)), np.tile(widths[giving], 2)


def movable(
    variables: Sequence[SharedVariable],
    agreed: Vector,
    moves: sparse.spmatrix,
    limits: sparse.spmatrix,
    room: Vector,
) -> Program:
    """The shared values are `agreed + moves z`, for any z with `limits z <= room`."""
    rows = sparse.bmat([[sparse.eye(agreed.size), -moves], [None, limits]], format="csc")
    cones = Cones(agreed.size, room.size, [], [], 0, [], [])
    return costless(variables, rows, np.append(agreed, room), cones)


def costless(
    variables: Sequence[SharedVariable], rows: sparse.csc_matrix, limits: Vector, cones: Cones
) -> Program:
    """Its solution has the shared variables, by their names."""
    (count, size), shared = rows.shape, sum(variable.size for variable in variables)
    return Program(
        shared_size=shared,
        quadratic=sparse.csc_matrix((size, size)),
        linear=np.zeros(size),
        offset=0.0,
        rows=rows,
        limits=limits,
        cones=cones,
        readout=sparse.eye(shared, size + count, format="csc"),
        readout_offset=np.zeros(shared),
        value_shapes={variable.name: variable.shape for variable in variables},
        dual_shapes={},
        constants={},
    )
