"""On one active set, the answer to a quadratic program moves in proportion to the pull on it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.canonical import Canonical
from adjourn.problems.frame import Pull
from adjourn.problems.kkt import KktSystem

# Carrying a response over to another penalty multiplies its error by up to the ratio of the two.
_WIDEST_RATIO = 256.0
# In entries. Unless the rows are dense too, a larger table is no quicker than the sparse factors.
_LARGEST_TABLE = 300_000
# ADMM often comes back to an active set that it left a moment ago.
_TABLES_KEPT = 4
# Of a row's length, what the errors in a table may move it by in one solve.
_LEAK = 1e-10


class _Table(NamedTuple):
    response: Vector
    floors: Vector
    """The least that each limit's slack or dual may be."""
    leaks: Vector
    """In `_LEAK`s: how far a unit force on each entry moves the rows that should stand still."""


def within_reach(penalty: Vector, other: Vector) -> bool:
    """Whether a response for one diagonal penalty can be carried over to the other."""
    return bool((np.maximum(penalty, other) < _WIDEST_RATIO * np.minimum(penalty, other)).all())


class AffineSolver:
    """Tabulates the response for a diagonal `base` penalty, and carries it over to any near it."""

    def __init__(self, form: Canonical) -> None:
        self._form, self._shared = form, form.program.shared_size
        self._system = KktSystem(form, sparse.identity(self._shared, format="csc"))
        self._rows, self._limits = form.rows[form.zero :], form.limits[form.zero :]
        # Each shared entry stands in one row alone, which defines it.
        columns = form.program.rows[:, : self._shared]
        self._force_at, self._force_sign = form.size + columns.indices, columns.data
        self._table = lru_cache(_TABLES_KEPT)(self._tabulate)
        self._key: tuple[object, ...] = ()
        self._penalty: sparse.csc_matrix | None = None
        self._carried: tuple[Vector, _Table] | None = None

    def reload(self, *, new_cost: bool) -> None:
        self._limits = self._form.limits[self._form.zero :]
        self._system.reload(new_cost=new_cost)
        if new_cost:
            self._table.cache_clear()
            self._key = ()

    @staticmethod
    def suits(form: Canonical) -> bool:
        shared = form.program.shared_size
        small = shared * (form.size + form.count) <= max(_LARGEST_TABLE, 5 * form.rows.nnz)
        return form.program.cones.linear and shared > 0 and small

    def resume(self, unknowns: Vector, pull: Pull, lengths: Vector, base: Vector) -> Vector | None:
        """Move an exact answer to the new target, if its active set is still right there."""
        limits = self._system.limits
        active = unknowns[limits] != 0
        key = active.tobytes(), lengths.tobytes(), base.tobytes()
        if key != self._key or pull.penalty is not self._penalty:
            self._carried = self._carry_over(self._table(*key), base, pull.penalty)
            self._key, self._penalty = key, pull.penalty
        if self._carried is None:
            return None
        penalty, (response, floors, leaks) = self._carried
        force = pull.price + penalty.dot(pull.target - unknowns[: self._shared])
        force -= self._force_sign * unknowns[self._force_at]
        if leaks.dot(np.abs(force)) > 1:
            return None
        moved: Vector = unknowns + response.dot(force)
        margins = np.where(
            active, moved[limits], self._limits - self._rows @ moved[: self._form.size]
        )
        return moved if math.isfinite(moved[0]) and not np.count_nonzero(margins < floors) else None

    def _tabulate(self, active: bytes, lengths: bytes, base: bytes) -> _Table | None:
        system, enforced = self._system, np.ones(self._system.size, dtype=bool)
        enforced[system.limits] = np.frombuffer(active, dtype=bool)
        system.prepare(sparse.diags(np.frombuffer(base), format="csc"), np.frombuffer(lengths))
        if (found := system.response(enforced)) is None:
            return None
        (response, moves), form = found, self._form
        still = (enforced | ~moves)[system.duals]
        allowed = _LEAK * form.row_unit * np.frombuffer(lengths)[form.by_row.of]
        leaks = np.abs(form.rows @ response[: form.size])[still] / allowed[still, np.newaxis]
        # A margin that no target moves may be zero, and must not fail on its rounding error.
        return _Table(response, np.where(moves[system.limits], 0.0, -np.inf), leaks.max(axis=0))

    def _carry_over(
        self, table: _Table | None, base: Vector, penalty: sparse.csc_matrix
    ) -> tuple[Vector, _Table] | None:
        """The difference of the two penalties is one more force on the shared entries."""
        if table is None:
            return None
        (response, floors, leaks), dense, root = table, penalty.toarray(), np.sqrt(base)
        feedback = np.eye(base.size) + (dense - np.diag(base)) @ response[: base.size]
        try:
            inverse = np.linalg.inv(feedback * root / root[:, np.newaxis])
        except np.linalg.LinAlgError:
            return None
        if not np.abs(inverse).max() <= _WIDEST_RATIO:
            return None
        inverse *= root[:, np.newaxis] / root
        return dense, _Table(response @ inverse, floors, leaks @ np.abs(inverse))
