"""Solving a program from scratch, with the interior-point solvers PIQP and Clarabel."""

from typing import Any

import clarabel
import numpy as np
import piqp
from scipy import sparse

from adjourn.problems.base import SolveError, Vector
from adjourn.problems.program import Cones, Point, Program
from adjourn.status import Status

# In nonzeros. PIQP holds Python's lock, so a long solve would silence the agent's links.
_LARGEST_FOR_PIQP = 100_000
# Tolerances are relative to the largest limit, so a row such as x <= 1e9 is scaled down to this.
_LARGE_LIMIT = 100.0
_HUGE = 1e5
# Prices err by about the square root of the gap, so this aims past Clarabel's usual 1e-8 and
# settles for that as "almost solved". Leaving out the refinement halves the time.
_QUICK = {
    "iterative_refinement_enable": False,
    "tol_gap_abs": 1e-10,
    "tol_gap_rel": 1e-10,
    "reduced_tol_gap_abs": 1e-8,
    "reduced_tol_gap_rel": 1e-8,
    "reduced_tol_feas": 1e-8,
}
# Tried in turn. Iterations are limited and time is not: the answer must not depend on the load.
_CAREFUL: tuple[dict[str, Any], ...] = (
    {},
    {"max_step_fraction": 0.9, "equilibrate_max_iter": 50, "max_iter": 400},
    {"equilibrate_enable": False, "static_regularization_constant": 1e-10, "max_iter": 400},
)


class InteriorSolver:
    """Solves with PIQP where the cones allow it, and with Clarabel otherwise or if PIQP fails.

    The solvers see the shared values as distances from the target. Otherwise a large penalty would
    put a huge constant into the cost, and their relative tolerances would mean nothing.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        zero = program.cones.zero
        self._row_scale = np.ones(program.limits.size)
        inequalities = slice(zero, zero + program.cones.nonnegative)
        self._row_scale[inequalities] /= np.maximum(program.limits[inequalities] / _LARGE_LIMIT, 1)
        self._rows = program.rows.copy()
        self._rows.data *= self._row_scale[self._rows.indices]
        self._limits = program.limits * self._row_scale
        self._shared_columns = self._rows[:, : program.shared_size]
        self._equalities, self._inequalities = self._rows[:zero], self._rows[zero:]
        self._penalty: Any = None

    def solve(self, target: Vector, penalty: Any) -> Point:
        if not np.isfinite(penalty @ target).all():
            raise SolveError(Status.SOLVER_FAILED, "the target or the penalty is not finite")
        self._set_penalty(penalty)
        limits = self._limits - self._shared_columns @ target
        if not self._program.cones.linear:
            point = self._run_clarabel(limits)
        elif self._rows.nnz + self._quadratic.nnz > _LARGEST_FOR_PIQP:
            point = self._run_clarabel(limits) or self._run_piqp(limits)
        else:
            point = self._run_piqp(limits) or self._run_clarabel(limits)
        point = point or self._persist(limits)
        point.primal[: target.size] += target
        return Point(point.primal, point.dual * self._row_scale * self._cost_unit)

    def _set_penalty(self, penalty: Any) -> None:
        """Also enlarge a tiny cost, because below 1 the solvers' tolerances are absolute."""
        if penalty is self._penalty:
            return
        padded = penalty.copy()
        padded.resize(self._program.quadratic.shape)
        self._quadratic = sparse.triu(self._program.quadratic + padded, format="csc")
        curvatures = self._quadratic.data
        largest = np.abs(np.concatenate((curvatures, self._program.linear))).max(initial=0.0)
        self._cost_unit = min(float(largest), 1.0) or 1.0
        self._quadratic.data[:] = curvatures / self._cost_unit
        self._linear = self._program.linear / self._cost_unit
        self._quick: Any = None
        self._penalty = penalty

    def _run_piqp(self, limits: Vector) -> Point | None:
        zero = self._program.cones.zero
        # A new solver each time: updating one rescales its data, which changes the last bits.
        solver = piqp.SparseSolver()
        solver.settings.max_iter = 100
        solver.settings.preconditioner_scale_cost = True
        solver.setup(
            self._quadratic,
            self._linear,
            self._equalities,
            limits[:zero],
            self._inequalities,
            None,
            limits[zero:],
        )
        if solver.solve() != piqp.PIQP_SOLVED:
            # Its verdicts of infeasibility are heuristic, so Clarabel has the last word.
            return None
        result = solver.result
        return Point(np.array(result.x), np.concatenate((result.y, result.z_u)))

    def _run_clarabel(self, limits: Vector) -> Point | None:
        # Clarabel's scaling does not depend on the limits, so a kept solver is as good as new.
        self._quick = self._quick or self._set_up_clarabel(self._limits, _QUICK)
        if self._quick.is_data_update_allowed():
            self._quick.update(b=limits)
            solution = self._quick.solve()
        else:
            solution = self._set_up_clarabel(limits, _QUICK).solve()
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            return None
        return Point(np.array(solution.x), np.array(solution.z))

    def _persist(self, limits: Vector) -> Point:
        """Try other settings, then other units: huge numbers can pass for infeasibility."""
        largest = float(np.abs(limits).max(initial=0.0)) or 1.0
        steepest = max(
            np.abs(self._quadratic.data).max(initial=0.0) * largest,
            np.abs(self._linear).max(initial=0.0),
        )
        attempts = [(changes, 1.0, 1.0) for changes in _CAREFUL]
        # A cost made small could hide that it is unbounded, so ordinary sizes keep their units.
        if largest > _HUGE:
            attempts.append((_CAREFUL[0], largest, steepest or 1.0))
        outcomes: dict[str, Point] = {}
        for changes, unit, price in attempts:
            solution = self._set_up_clarabel(limits, changes, unit, price).solve()
            point = Point(unit * np.array(solution.x), price * np.array(solution.z))
            if str(solution.status) == "Solved":
                return point
            outcomes.setdefault(str(solution.status), point)
        if "AlmostSolved" in outcomes:
            return outcomes["AlmostSolved"]
        if "PrimalInfeasible" in outcomes or "AlmostPrimalInfeasible" in outcomes:
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        if "DualInfeasible" in outcomes or "AlmostDualInfeasible" in outcomes:
            raise SolveError(Status.UNBOUNDED, "the cost is unbounded below")
        raise SolveError(Status.SOLVER_FAILED, f"the solver gave up ({', '.join(outcomes)})")

    def _set_up_clarabel(
        self, limits: Vector, changes: dict[str, Any], unit: float = 1.0, price: float = 1.0
    ) -> Any:
        """Its primal values count in `unit`, and its duals in `price`."""
        settings = clarabel.DefaultSettings()
        for name, value in {"verbose": False, "max_threads": 1, **changes}.items():
            setattr(settings, name, value)
        cost = self._quadratic * (unit / price), self._linear / price
        cones = _clarabel_cones(self._program.cones)
        return clarabel.DefaultSolver(*cost, self._rows, limits / unit, cones, settings)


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
