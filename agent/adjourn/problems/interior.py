"""Solving a program from scratch, with the interior-point solvers PIQP and Clarabel."""

from collections.abc import Iterator
from typing import Any

import clarabel
import numpy as np
import piqp
from scipy import sparse

from adjourn.problems.base import SolveError, Vector
from adjourn.problems.program import Cones, Point, Program
from adjourn.status import Status

# Tried in turn. Iterations are limited and time is not: the answer must not depend on the load.
_CLARABEL_ATTEMPTS: tuple[dict[str, Any], ...] = (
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
        size, zero = program.linear.size, program.cones.zero
        # One entry in each of the first columns, so the penalty is the front of `data`.
        slots = sparse.diags(1.0 * (np.arange(size) < program.shared_size))
        self._quadratic = sparse.triu(program.quadratic + slots, format="csc")
        self._quadratic.eliminate_zeros()
        self._shared_columns = program.rows[:, : program.shared_size]
        self._equalities = program.rows[:zero]
        self._inequalities = program.rows[zero:]
        self._last: tuple[bytes, Point] | None = None

    def solve(self, target: Vector, penalty: Vector) -> Point:
        key = target.tobytes() + penalty.tobytes()
        if self._last is None or self._last[0] != key:
            self._quadratic.data[: target.size] = penalty
            limits = self._program.limits - self._shared_columns @ target
            point = self._run_piqp(limits) if self._program.cones.linear else None
            point = point or self._run_clarabel(limits)
            point.primal[: target.size] += target
            self._last = key, point
        return self._last[1]

    def _run_piqp(self, limits: Vector) -> Point | None:
        zero = self._program.cones.zero
        solver = piqp.SparseSolver()
        solver.settings.max_iter = 100
        solver.settings.preconditioner_scale_cost = True
        solver.setup(
            self._quadratic,
            self._program.linear,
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

    def _run_clarabel(self, limits: Vector) -> Point:
        outcomes: dict[str, Any] = {}
        for solution in self._clarabel_attempts(limits):
            outcomes.setdefault(str(solution.status), solution)
            if "Solved" in outcomes:
                break
        if best := outcomes.get("Solved") or outcomes.get("AlmostSolved"):
            return Point(np.array(best.x), np.array(best.z))
        if "PrimalInfeasible" in outcomes or "AlmostPrimalInfeasible" in outcomes:
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        if "DualInfeasible" in outcomes or "AlmostDualInfeasible" in outcomes:
            raise SolveError(Status.SOLVER_FAILED, "the cost is unbounded below")
        raise SolveError(
            Status.SOLVER_FAILED, f"the solver gave up ({', '.join(outcomes)}): check the scaling"
        )

    def _clarabel_attempts(self, limits: Vector) -> Iterator[Any]:
        program = self._program
        for changes in _CLARABEL_ATTEMPTS:
            settings = clarabel.DefaultSettings()
            for name, value in {"verbose": False, "max_threads": 1, **changes}.items():
                setattr(settings, name, value)
            cones = _clarabel_cones(program.cones)
            yield clarabel.DefaultSolver(
                self._quadratic, program.linear, program.rows, limits, cones, settings
            ).solve()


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
