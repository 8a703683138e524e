"""One run of an interior-point solver, PIQP or Clarabel, in one frame."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import clarabel
import numpy as np
import piqp
from scipy import sparse

from adjourn.problems.base import Vector
from adjourn.problems.frame import Frame
from adjourn.problems.groups import Groups, Mask
from adjourn.problems.program import Cones, Point

# In nonzeros. PIQP holds Python's lock, so a long solve would silence the agent's links.
_LARGEST_FOR_PIQP = 100_000
# Prices err by about the square root of the gap, so this aims past Clarabel's usual 1e-8 and
# settles for that as "almost solved". Iterations are limited and time is not: the answer must not
# depend on the load.
_SETTINGS = {
    "verbose": False,
    "max_threads": 1,
    "presolve_enable": False,
    "tol_gap_abs": 1e-11,
    "tol_gap_rel": 1e-11,
    "tol_feas": 1e-10,
    "reduced_tol_gap_abs": 1e-7,
    "reduced_tol_gap_rel": 1e-7,
    "reduced_tol_feas": 1e-7,
}
# By effort. Leaving out the refinement halves the time.
_EFFORTS: tuple[dict[str, Any], ...] = (
    {"iterative_refinement_enable": False},
    {},
    {"max_step_fraction": 0.9, "min_switch_step_length": 1e-3},
    {"max_step_fraction": 0.8, "equilibrate_enable": False},
    {"max_step_fraction": 0.8, "static_regularization_constant": 1e-11},
)
# A certificate must rule out every point within this many units, and stand above rounding.
_RADIUS = 1e4
_FAINT = 1e-6
_FAR_OUT = 1e-4
# The residual of a run that stalled, if its point is still worth going on from.
_ROUGH = 1e-3


class Verdict(Enum):
    """As it looks in one frame."""

    POINT = auto()
    """It ended at a point that is worth going on from, at the least."""
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    FAILED = auto()


@dataclass(frozen=True, slots=True)
class Outcome:
    verdict: Verdict
    point: Point
    """In the units of `Canonical`."""
    error: float = np.inf
    """The largest of its residuals and its duality gap, in the frame's units."""
    cramped: Mask | None = None
    """Rows of cones that a verdict of infeasibility may only have taken to be too small."""


def solve_in(frame: Frame, effort: int) -> Outcome:
    scaled = _Scaled(frame)
    if not all(np.isfinite(it).all() for it in scaled.numbers()):
        return scaled.outcome(Verdict.FAILED, 0 * scaled.linear, 0 * scaled.limits)
    small = scaled.rows.nnz + scaled.quadratic.nnz <= _LARGEST_FOR_PIQP
    quick = effort == 0 and small and scaled.cones.linear and scaled.linear.size
    return (_run_piqp(scaled) if quick else None) or _run_clarabel(scaled, effort)


class _Scaled:
    """The program in the step from the frame's origin, and in the frame's units."""

    def __init__(self, frame: Frame) -> None:
        self.frame, form, columns = frame, frame.form, frame.column_units
        self.cones = form.program.cones
        units, shear = frame.row_units
        factor = 1 / units
        factor[form.flat + form.cones.u] /= 2
        factor[form.flat + form.cones.v] /= 2
        self._mixing = form.mixing(factor, shear)
        self.rows = self._mixing @ form.rows
        self.rows.data *= columns[self.rows.indices]
        self.limits = self._mixing @ frame.slack
        self.linear = frame.gradient * columns / frame.cost_unit
        self.quadratic = _upper_sum(frame.pull.penalty, form.program.quadratic, columns)
        self.quadratic.data /= frame.cost_unit

    def numbers(self) -> tuple[Vector, ...]:
        return self.rows.data, self.limits, self.linear, self.quadratic.data

    def outcome(self, verdict: Verdict, step: Vector, dual: Vector) -> Outcome:
        frame = self.frame
        primal = frame.origin.primal + frame.column_units * step
        duals = frame.cost_unit * (self._mixing.T @ dual)
        if (prices := frame.origin.prices) is not None:
            duals[: prices.size] += prices
        return Outcome(verdict, Point(primal, duals))

    def judged(self, step: Vector, slack: Vector, dual: Vector) -> Outcome:
        """The solvers' own residuals are relative to the point, which may have run far off."""
        upper = self.quadratic
        curving = upper @ step + upper.T @ step - upper.diagonal() * step
        # A force matters by how far its variable can go before any row or curvature is felt.
        by_column = Groups(self.rows.indices.astype(np.intp), step.size)
        felt = np.fmax(by_column.largest(np.abs(self.rows.data)), np.sqrt(upper.diagonal()))
        travel = np.maximum(np.abs(step), 1 / np.where(felt > 0, np.minimum(felt, 1), 1))
        unbalanced = np.abs(self.linear + curving + self.rows.T @ dual) * travel
        missed = np.abs(self.rows @ step + slack - self.limits) / np.maximum(np.abs(slack), 1)
        gap, frame = abs(slack @ dual), self.frame
        if (prices := frame.origin.prices) is not None:
            unmet = (slack * frame.row_units[0])[: prices.size]
            gap += np.abs(prices * unmet).sum() / frame.cost_unit
        error = np.concatenate((unbalanced, missed, [gap])).max()
        return replace(self.outcome(Verdict.POINT, step, dual), error=float(error))

    def rules_out(self, dual: Vector) -> bool:
        """Whether these multipliers combine the rows into one that cannot be met."""
        noise = np.abs(self._mixing.T @ dual) @ self.frame.noise
        reach = np.abs(self.rows.T @ dual).max(initial=0.0)
        return bool(-self.limits @ dual > _RADIUS * reach + noise)

    def cramped(self, dual: Vector) -> Mask:
        """The sides of each cone that this certificate touches far out along that side."""
        form, cones = self.frame.form, self.frame.form.cones
        if not cones.count:
            return np.zeros(0, dtype=bool)
        own = np.abs(self._mixing.T @ dual * self.frame.row_units[0])[form.flat :]
        pressure = cones.norm(own)
        pressure[cones.block[cones.x]] = own[cones.x]
        pressure[pressure < _FAINT * np.abs(dual).max()] = 0.0
        sides = cones.base.copy()
        sides[cones.z] = True
        sides &= ~form.constant[form.flat :] & (own < _FAR_OUT * pressure[cones.block])
        return sides


def _upper_sum(penalty: sparse.csc_matrix, own: sparse.csc_matrix, units: Vector) -> Any:
    """The cost does not use the shared entries, so the penalty's columns go before its own."""
    shared, size = penalty.shape[0], units.size
    first = own.indptr[shared]
    counts = np.append(np.diff(penalty.indptr), np.diff(own.indptr[shared:]))
    row, column = (
        np.append(penalty.indices, own.indices[first:]),
        np.repeat(np.arange(size), counts),
    )
    entries = np.append(penalty.data, own.data[first:]) * units[row] * units[column]
    upper = row <= column
    starts = np.searchsorted(column[upper], np.arange(size + 1))
    return sparse.csc_matrix((entries[upper], row[upper], starts), shape=(size, size))


def _run_piqp(scaled: _Scaled) -> Outcome | None:
    zero, rows, limits = scaled.cones.zero, scaled.rows, scaled.limits
    solver = piqp.SparseSolver()
    solver.settings.max_iter = 60
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-10
    equalities, inequalities = rows[:zero].tocsc(), rows[zero:].tocsc()
    solver.setup(
        scaled.quadratic,
        scaled.linear,
        equalities,
        limits[:zero],
        inequalities,
        None,
        limits[zero:],
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        # Its verdicts of infeasibility are heuristic, so Clarabel has the last word.
        return None
    result = solver.result
    slack = np.append(np.zeros(zero), result.s_u)
    return scaled.judged(result.x, slack, np.append(result.y, result.z_u))


def _run_clarabel(scaled: _Scaled, effort: int) -> Outcome:
    settings = clarabel.DefaultSettings()
    for name, value in (_SETTINGS | _EFFORTS[effort % len(_EFFORTS)]).items():
        setattr(settings, name, value)
    data = scaled.quadratic, scaled.linear, scaled.rows.tocsc(), scaled.limits
    solution = clarabel.DefaultSolver(*data, _clarabel_cones(scaled.cones), settings).solve()
    status, step, dual = str(solution.status), np.array(solution.x), np.array(solution.z)
    if status.endswith("DualInfeasible"):
        return scaled.outcome(Verdict.UNBOUNDED, step, dual)
    if not status.endswith("Solved") and scaled.rules_out(dual):
        return replace(scaled.outcome(Verdict.INFEASIBLE, step, dual), cramped=scaled.cramped(dual))
    if solution.r_prim < _ROUGH:
        return scaled.judged(step, np.array(solution.s), dual)
    return scaled.outcome(Verdict.FAILED, step, dual)


def _clarabel_cones(cones: Cones) -> list[Any]:
    return [
        clarabel.ZeroConeT(cones.zero),
        clarabel.NonnegativeConeT(cones.nonnegative),
        *map(clarabel.SecondOrderConeT, cones.second_order),
        *map(clarabel.PSDTriangleConeT, cones.semidefinite),
        *(clarabel.ExponentialConeT() for _ in range(cones.exponential)),
        *map(clarabel.PowerConeT, cones.power),
        *(clarabel.GenPowerConeT(powers, 1) for powers in cones.generalized_power),
    ]
