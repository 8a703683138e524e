"""cvxpy's interface to Clarabel, for models that have many variables and many parameters.

To put the rows in the solver's order, cvxpy makes an index as long as the product of the two
counts: gigabytes for a few thousand of each. Here it orders an identity matrix instead.
"""

from copy import copy
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse


class WideClarabel(CLARABEL):  # type: ignore[misc]
    def name(self) -> str:
        return "WIDE_CLARABEL"

    def format_constraints(self, problem: Any, exp_cone_order: Any) -> Any:
        """A tensor has a column for each parameter: the matrix that it adds, column by column."""
        columns = problem.x.size + 1
        count = problem.A.shape[0] // columns
        small = copy(problem)
        small.x, small.A = cp.Variable(1), sparse.eye_array(2 * count, count, format="csc")
        ordered = super().format_constraints(small, exp_cone_order)
        ordering = sparse.csr_array(ordered.A)[: ordered.A.shape[0] // 2]

        entries = sparse.coo_array(problem.A)
        column, row = np.divmod(entries.row.astype(np.int64), count)
        spread = sparse.csc_array((entries.data, (row, np.arange(row.size))), (count, row.size))
        moved, height = (ordering @ spread).tocoo(), ordering.shape[0]
        places = column[moved.col] * height + moved.row, entries.col[moved.col]
        ordered.x = problem.x
        ordered.A = sparse.csc_array((moved.data, places), (height * columns, entries.shape[1]))
        ordered.reduced_A = type(problem.reduced_A)(ordered.A, problem.x.size)
        ordered.reduced_P = problem.reduced_P
        return ordered
