"""The stand-in for an area of an AC grid: its inside is linearized at the agreed answer.

The ties keep their exact equations. A neighbor has those too, and where ties share a bus, a
tangent to the neighbor's equations would meet them in the agreed answer alone.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from adjourn.problems.base import Iterate, SharedVariable, Vector
from adjourn.problems.groups import Indices, Mask
from adjourn.problems.nonlinear import PRODUCT_OUTPUTS
from adjourn.problems.program import Cones, Program
from adjourn.stand_ins.dispatch import cost_heights, held_rows, output
from adjourn.stand_ins.equivalent import Equivalent, reduce
from adjourn.stand_ins.limits import Limits
from adjourn.stand_ins.problem import NonlinearStandIn, StandIn, costless

# Limits are simplest in terms of the ties' voltages and currents, and not of their products.
_FACTORS_FIRST = 1e3
# A rating is a cone of a constant, and of an active and a reactive power.
_CONE = 3


class _Products:
    """An area's products at its answer, and which of them and of its columns are the ties'."""

    def __init__(self, program: Program, iterate: Iterate) -> None:
        self.outputs = [output(program, name) for name in PRODUCT_OUTPUTS]
        (chosen, _), *factors = self.outputs
        size, shared = program.linear.size, program.shared_size
        self.is_product: Mask = chosen.getnnz(axis=0) > 0
        self.point = np.zeros(size)
        self.point[~self.is_product] = iterate.state[: size - chosen.nnz]
        left, right, angle = (rows @ self.point + offset for rows, offset in factors)
        self.point[chosen.indices] = left * right * np.cos(angle)
        slopes = right * np.cos(angle), left * np.cos(angle), -left * right * np.sin(angle)
        self.tangents = chosen - sum(
            sparse.diags(slope) @ rows for slope, (rows, _) in zip(slopes, factors, strict=True)
        )

        self.defining: Indices = program.rows[:, :shared].indices
        reads: sparse.csr_matrix = sum(abs(rows) for rows, _ in factors)
        boundary = program.rows.tocsr()[self.defining].getnnz(axis=0) > 0
        boundary |= reads[boundary[chosen.indices]].getnnz(axis=0) > 0
        self.exact: Mask = reads[:, ~boundary].getnnz(axis=1) == 0
        boundary[chosen.indices], boundary[:shared] = self.exact, False
        self.boundary: Indices = np.flatnonzero(boundary)


def linearized_area(
    variables: tuple[SharedVariable, ...], program: Program, iterate: Iterate
) -> StandIn | NonlinearStandIn:
    """Its columns are the shared values, the boundary's, and any hidden moves.

    Its ties do not give, as a DC area's do: Ipopt's barrier blurs so narrow a range.
    """
    products, rows, shared = _Products(program, iterate), program.rows.tocsr(), program.shared_size
    boundary, slack = products.boundary, program.limits - rows @ products.point
    equivalent, physical = _reduce(program, products)
    free, hidden = equivalent.free, equivalent.moves.shape[1] - equivalent.free.size
    directions, room = Limits(equivalent.loads[: physical.size], physical).at(slack)
    flat = program.cones.zero + program.cones.nonnegative
    ratings, powers = _ratings(equivalent.loads[physical.size :], slack[flat:])

    columns = np.eye(boundary.size + hidden)
    coordinates = columns[np.append(free, boundary.size + np.arange(hidden))]
    follows = np.delete(columns[: boundary.size] - equivalent.moves @ coordinates, free, axis=0)
    inner = np.vstack((follows, directions @ coordinates, ratings @ coordinates))
    bounds = inner[:, : boundary.size] @ products.point[boundary]
    bounds += np.concatenate((np.zeros(len(follows)), room, powers))

    defining = rows[products.defining]
    on_boundary = sparse.hstack((defining[:, boundary], sparse.csr_matrix((shared, hidden))))
    reduced = costless(
        variables,
        sparse.bmat([[defining[:, :shared], on_boundary], [None, sparse.csr_matrix(inner)]], "csc"),
        np.append(program.limits[products.defining], bounds),
        Cones(shared + len(follows), room.size, [_CONE] * (powers.size // _CONE), [], 0, [], []),
    )
    if not products.exact.any():  # its only ties are dclines
        return StandIn(variables, reduced)
    return NonlinearStandIn(variables, _with_products(reduced, products))


def _reduce(program: Program, products: _Products) -> tuple[Equivalent, Indices]:
    """To the boundary. Its loads are those of the linear limits given, and then of the cones."""
    rows, cones, boundary = program.rows.tocsr(), program.cones, products.boundary
    own = rows[np.setdiff1d(np.arange(cones.zero), products.defining)]
    equations = sparse.vstack((own, products.tangents[~products.exact], held_rows(program))).tocsr()
    heights, physical = cost_heights(program, equations)
    inside = np.setdiff1d(np.flatnonzero(~heights)[program.shared_size :], boundary)
    order = np.append(boundary, inside)
    limits = sparse.vstack((rows[physical], rows[cones.zero + cones.nonnegative :])).tocsr()
    weights = np.where(products.is_product[boundary], 1.0, _FACTORS_FIRST)
    return reduce(equations[:, order], limits[:, order], weights), physical


def _ratings(loads: Vector, slack: Vector) -> tuple[Vector, Vector]:
    """The rows and limits of the cones that the ties bear on, each in units of its rating."""
    cones = np.column_stack((slack, loads)).reshape(-1, _CONE, 1 + loads.shape[1])
    cones = cones[cones[:, :, 1:].any(axis=(1, 2))]
    # A rating that the answer meets only to the solver's tolerance counts as met.
    cones[:, 0, 0] = np.maximum(cones[:, 0, 0], linalg.norm(cones[:, 1:, 0], axis=1))
    rows = np.unique(cones / cones[:, :1, :1], axis=0).reshape(-1, cones.shape[2])
    return rows[:, 1:], rows[:, 0]


def _with_products(program: Program, products: _Products) -> Program:
    width, count = program.readout.shape[1], int(products.exact.sum())
    place = sparse.eye(products.boundary.size, width, program.shared_size)
    rows = [it[products.exact][:, products.boundary] @ place for it, _ in products.outputs]
    offsets = [offset[products.exact] for _, offset in products.outputs]
    return replace(
        program,
        readout=sparse.vstack((program.readout, *rows), format="csc"),
        readout_offset=np.concatenate((program.readout_offset, *offsets)),
        value_shapes={**program.value_shapes, **dict.fromkeys(PRODUCT_OUTPUTS, (count,))},
    )
