"""What a program's data suggest about its shared entries."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from adjourn.problems.base import Scale, SharedVariable, Vector
from adjourn.problems.program import Program


def scale_of(variables: tuple[SharedVariable, ...], program: Program) -> Scale:
    sizes = [it.size for it in variables]
    said = np.array([(it.start, it.spread, it.price) for it in variables], dtype=float)
    figures = np.repeat(said.reshape(-1, 3), sizes, axis=0).T
    unknown = np.repeat([it.relative for it in variables], sizes).astype(bool)
    if unknown.any():
        figures = np.where(unknown, _derive(program)[:, : unknown.size], figures)
    return Scale(*figures)


def _derive(program: Program) -> Vector:
    a = program.rows.tocoo()
    m, n = a.shape
    k = np.arange(a.nnz)
    g = sparse.csc_matrix(
        (np.repeat([1.0, -1.0], a.nnz), (np.tile(k, 2), np.append(a.col, n + a.row))),
        shape=(a.nnz, n + m),
    )
    normal = (g.T @ g).tocsc()
    count, part = connected_components(normal)
    pin = np.zeros(n + m)
    pin[np.unique(part, return_index=True)[1]] = 1
    unit = np.exp(splu((normal + sparse.diags(pin)).tocsc()).solve(-g.T @ np.log(abs(a.data))))
    d, r = unit[:n], unit[n:]
    rows = sparse.diags(1 / r) @ a @ sparse.diags(d)
    limits, h, q = program.limits / r, program.quadratic.diagonal() * d * d, program.linear * d
    curved = h > 0
    rows = sparse.vstack((rows, sparse.eye(n, format="csr")[curved])).tocsr()
    limits = np.append(limits, -q[curved] / h[curved])
    owner = np.append(part[n:], part[:n][curved])
    soft = np.zeros(limits.size, dtype=bool)
    soft[program.cones.zero : program.cones.zero + program.cones.nonnegative] = True
    weight = np.where(soft, 1e-4, 1.0)
    weight[: program.cones.zero] = 1e3
    x, base = np.zeros(n), weight.copy()
    for step in range(6):
        solve = splu((rows.T @ sparse.diags(weight) @ rows + 1e-10 * sparse.eye(n)).tocsc()).solve
        for _ in range(4):
            x += solve(rows.T @ (weight * (limits - rows @ x)))
        if step == 0:
            free = abs(solve(1e-10 * np.random.default_rng(0).uniform(1, 2, n))) > 1e-2
        gap = abs(limits - rows @ x)
        big = np.zeros(count)
        np.maximum.at(big, part[:n], abs(x))
        real = (gap > 1e-12 * big[owner]) & (rows.getnnz(axis=1) > 0)
        real[: program.cones.zero] = False
        length, price = np.full((2, count), np.nan)
        for c in np.unique(owner[real]):
            near = gap[real & (owner == c)]
            hard = gap[real & soft & (owner == c)]
            floor = 1e-3 * hard.min() if hard.size else 0
            length[c] = np.quantile(near[near >= floor], 0.3, method="lower")
        weight = base * np.where(soft, np.fmin(1, (3 * length[owner] / (gap + 1e-300))) ** 2, 1)
    slope = np.where(curved, h * length[part[:n]], abs(q))
    for c in np.unique(part[:n][slope > 0]):
        price[c] = np.median(slope[(slope > 0) & (part[:n] == c)])
    return np.array([np.where(free, np.nan, x * d), length[part[:n]] * d, price[part[:n]] / d])
