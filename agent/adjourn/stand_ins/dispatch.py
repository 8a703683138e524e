"""What a stand-in needs to know of a compiled area, by the names that `grid/results.py` reads."""

import math

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.groups import Indices, Mask
from adjourn.problems.program import Program


def output(program: Program, name: str) -> tuple[sparse.csr_matrix, Vector]:
    """The rows and the offset that give an output. One that the model lacks has none."""
    start = end = 0
    for each, shape in program.value_shapes.items():
        start, end = end, end + math.prod(shape)
        if each == name:
            rows = program.readout.tocsr()[start:end, : program.linear.size]
            return rows, program.readout_offset[start:end]
    return sparse.csr_matrix((0, program.linear.size)), np.zeros(0)


def held_rows(program: Program) -> sparse.csr_matrix:
    """The injections. A dcline to another area is left to that area to steer."""
    names = ("generator_p", "generator_q", "dcline_q", "dcline_q_to")
    inner = output(program, "dcline_p")[0][is_inner_dcline(program)]
    return sparse.vstack((*(output(program, name)[0] for name in names), inner), format="csr")


def is_inner_dcline(program: Program) -> Mask:
    labels = program.constants
    start, end = (np.isin(labels[f"dcline_{it}"], labels["bus_id"]) for it in ("from", "to"))
    return start & end


def cost_heights(program: Program, equations: sparse.csr_matrix) -> tuple[Mask, Indices]:
    """The columns that are heights of piecewise costs, and the linear limits that have none."""
    heights = (program.linear != 0) & (equations.getnnz(axis=0) == 0)
    limits = program.cones.zero + np.arange(program.cones.nonnegative)
    return heights, limits[program.rows[:, heights].getnnz(axis=1)[limits] == 0]
