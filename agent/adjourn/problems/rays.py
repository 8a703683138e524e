"""The two programs that tell whether another is unbounded: it has a ray, and it has a point."""

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.program import Cones, Program


def ray_program(form: Canonical) -> Program:
    """Its least cost is -1 if the cost falls along a ray that keeps the shared values, else 0."""
    program, cones, kinds = form.program, form.cones, form.program.cones
    rows, constant = form.rows[form.flat :], form.constant[form.flat :]
    # A cone with a constant side has no interior far out, so it is written as what is left of it.
    sides = cones.base.copy()
    sides[cones.y] = sides[cones.z] = True
    thin = np.bincount(cones.block, sides & constant, cones.count) > 0
    held, rising = cones.tail & thin[cones.block], sides & thin[cones.block]
    held[cones.y] = thin[cones.block[cones.y]]
    equalities = [
        form.rows[: form.zero],
        rows[held],
        program.quadratic.tocsr()[form.curvature > 0],
        sparse.eye(program.shared_size, form.size),
    ]
    limits = [
        -sparse.csr_matrix(program.linear[np.newaxis]),
        form.rows[form.zero : form.flat],
        rows[rising & ~held],
        -rows[cones.x[held[cones.y]]],
    ]
    whole = program.rows.tocsr()[form.flat :][~thin[cones.block]]
    kept = iter(~thin)
    left = Cones(
        sum(it.shape[0] for it in equalities),
        sum(it.shape[0] for it in limits),
        list(compress(kinds.second_order, kept)),
        list(compress(kinds.semidefinite, kept)),
        len(list(compress(range(kinds.exponential), kept))),
        list(compress(kinds.power, kept)),
        list(compress(kinds.generalized_power, kept)),
    )
    matrix = sparse.vstack([*equalities, *limits, whole], format="csc")
    bounds = 1.0 * (np.arange(matrix.shape[0]) == left.zero)
    return replace(
        _with_cost(program, program.linear),
        rows=matrix,
        limits=bounds,
        cones=left,
        readout=sparse.csc_matrix((0, sum(matrix.shape))),
        readout_offset=np.empty(0),
    )


def without_cost(program: Program) -> Program:
    return _with_cost(program, np.zeros(program.linear.size))


def _with_cost(program: Program, linear: Vector) -> Program:
    flat = sparse.csc_matrix(program.quadratic.shape)
    return replace(program, shared_size=0, quadratic=flat, linear=linear, offset=0.0)
