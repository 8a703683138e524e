"""How nearly the data make one shared entry a combination of the others."""

import numpy as np
from scipy import sparse

from adjourn.problems.canonical import Canonical

# A singular value below this share of the largest is a dependence that is exact.
_EXACT = 1e-14
# In entries of the dense matrix.
_LARGEST = 5_000_000


def independence(form: Canonical) -> float:
    """The least singular value of the rows that mix what is shared, as a share of the largest.

    A fit against Unix time has about 1e-8. Prices that cancel to no better than that may yet
    hide the whole of its slope.
    """
    rows, shared = sparse.csr_matrix(form.rows), form.program.shared_size
    defining = rows[:, :shared].getnnz(axis=1) > 0
    columns = shared + np.flatnonzero(rows[defining][:, shared:].getnnz(axis=0))
    data = (sparse.diags(1 / form.row_unit) @ rows)[~defining][:, columns]
    data = data[data.getnnz(axis=1) > 1]
    data = data[:, data.getnnz(axis=0) > 0]
    if min(data.shape) < 2 or data.shape[1] ** 2 > _LARGEST:
        return 1.0
    dense = data[:: 1 + data.shape[0] * data.shape[1] // _LARGEST].toarray()
    lengths = np.linalg.norm(dense, axis=0)
    values = np.linalg.svd(dense / np.where(lengths > 0, lengths, 1.0), compute_uv=False)
    return float(values[values > _EXACT * values[0]][-1] / values[0])
