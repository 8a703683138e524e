"""A program as the solvers see it, with what its matrix says about units."""

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.cones import CurvedCones
from adjourn.problems.equilibration import equilibrate
from adjourn.problems.groups import Groups
from adjourn.problems.program import Program


class Canonical:
    """The program with its rotated cones undone, in its own units.

    The rows join the variables into parts. Within a part the matrix fixes all units but for one
    factor, the part's length: a variable counts in `column_unit` times that, a row in `row_unit`.
    """

    def __init__(self, program: Program) -> None:
        self.count, self.size = program.rows.shape
        self.zero = program.cones.zero
        self.flat = flat = self.zero + program.cones.nonnegative
        """The number of linear rows."""
        rows = program.rows.tocsr()
        rows.eliminate_zeros()
        self.cones = cones = CurvedCones(program.cones, rows[flat:])
        self.rows, self._turn = rows, None
        if cones.u.size:
            self._turn = turn = self.mixing(np.ones(self.count), np.zeros(cones.x.size))
            turned = turn @ rows
            self.rows = turned.multiply(abs(turned) > 1e-13 * (abs(turn) @ abs(rows))).tocsr()
            self.rows.eliminate_zeros()
        self.load(program)
        self.magnitudes = abs(self.rows)
        self.constant = np.diff(self.rows.indptr) == 0
        self.curvature = program.quadratic.diagonal()

        units, parts = equilibrate(self.rows, np.append(np.arange(flat), flat + cones.ties()))
        self.parts = int(parts.max(initial=-1)) + 1
        self.column_unit, self.row_unit = units[: self.size], units[self.size :]
        self.by_column = Groups(parts[: self.size], self.parts)
        self.by_row = Groups(parts[self.size :], self.parts)

    def load(self, program: Program) -> None:
        """Take the vectors of a program that has the same matrices."""
        self.program = program
        self.limits: Vector = program.limits if self._turn is None else self._turn @ program.limits

    def program_dual(self, dual: Vector) -> Vector:
        u, v, turned = self.flat + self.cones.u, self.flat + self.cones.v, dual.copy()
        turned[u], turned[v] = dual[u] + dual[v], dual[u] - dual[v]
        return turned

    def mixing(self, factor: Vector, shear: Vector) -> sparse.csr_matrix:
        """The map that multiplies rows by `factor` and puts u + v and u - v in place of u and v.

        It also takes `shear` times y off the x of each exponential cone.
        """
        cones, own = self.cones, np.arange(self.count)
        u, v, x, y = (self.flat + it for it in (cones.u, cones.v, cones.x, cones.y))
        diagonal = factor.copy()
        diagonal[v] *= -1
        entries = np.concatenate((diagonal, factor[v], factor[u], -shear * factor[x]))
        places = np.concatenate((own, u, v, x)), np.concatenate((own, v, u, y))
        return sparse.csr_matrix((entries, places), shape=(self.count, self.count))

    def curvatures(self, penalty: sparse.csc_matrix) -> Vector:
        """The diagonal of the cost's and the penalty's second derivatives."""
        curvature: Vector = self.curvature.copy()
        curvature[: penalty.shape[0]] += penalty.diagonal()
        return curvature
