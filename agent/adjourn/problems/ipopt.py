"""Handing a smooth program to Ipopt, through casadi."""

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from adjourn.interrupts import never_swallowed
from adjourn.problems.base import SolveError, Vector
from adjourn.problems.smooth import Smooth, Tether
from adjourn.status import Status

# Iterations are limited and time is not: the answer must not depend on the machine's load.
_COLD = {
    "print_level": 0,
    "sb": "yes",
    # Otherwise a file named ipopt.opt in the working directory would change these options.
    "option_file_name": "",
    "max_iter": 1000,
    "tol": 1e-9,
    "bound_relax_factor": 1e-10,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-6,
}
_WARM = {
    **_COLD,
    "max_iter": 40,
    "warm_start_init_point": "yes",
    # The barrier holds a value off its bound by mu over its price. Where that price is small, the
    # distance would be a gap between copies that no penalty closes.
    "mu_init": 1e-13,
    "compl_inf_tol": 1e-12,
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    # Two or three steps do not repay the linear solver's preparations. The cold start has them.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
}
_LAST_RESORT = {
    **_COLD,
    "mu_strategy": "adaptive",
    # Loose limits or no feasible point would drive the barrier and the multipliers up without end.
    # The factors then fill in, and one iteration on a large grid takes minutes.
    "mu_max": 1.0,
    "expect_infeasible_problem": "yes",
}
_ATTEMPTS = (_WARM, _COLD, _LAST_RESORT)
_CASADI = {
    "print_time": False,
    "show_eval_warnings": False,
    # Its check writes to standard error when equalities outnumber variables, which Ipopt can judge.
    "inputs_check": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}


class Ipopt:
    """For penalties of one pattern. States are in the scaled units."""

    @never_swallowed()
    def __init__(self, smooth: Smooth, penalty: sparse.csc_matrix) -> None:
        self._smooth, size = smooth, smooth.shared
        x, given = casadi.MX.sym("x", smooth.size), casadi.MX.sym("p", 2 * size + penalty.nnz + 1)
        weight = casadi.MX.sym("w")
        multipliers = casadi.MX.sym("y", smooth.upper.size - smooth.size)
        target, price, entries, unit = casadi.vertsplit(
            given, [0, size, 2 * size, given.numel() - 1, given.numel()]
        )
        pattern = casadi.Sparsity(size, size, penalty.indptr.tolist(), penalty.indices.tolist())
        matrix, away = casadi.MX(pattern, entries), x[:size, 0] - target
        rest = smooth.size - size

        own, slope = smooth.cost(x)
        force = casadi.mtimes(matrix, away)
        cost = own / unit + casadi.dot(away, force / 2 - price)
        slope = slope / unit + casadi.vertcat(force - price, casadi.MX.zeros(rest))
        pulled = casadi.diagcat(casadi.triu(matrix), casadi.MX(rest, rest))
        curvature = smooth.hessian(x, weight / unit, multipliers) + weight * pulled
        self._nlp = {"x": x, "p": given, "f": cost, "g": smooth.constraints(x)}
        self._derivatives = {
            "grad_f": casadi.Function("grad_f", [x, given], [cost, casadi.densify(slope)]),
            "jac_g": casadi.Function("jac_g", [x, given], smooth.jacobian(x)),
            "hess_lag": casadi.Function("hess_lag", [x, given, weight, multipliers], [curvature]),
        }
        self._solvers: dict[int, Any] = {}

    def solve(self, tether: Tether, state: Vector | None) -> Vector:
        """Start from `state`, and from zero if there is none or that fails."""
        smooth, size = self._smooth, self._smooth.size
        given = {
            "p": np.concatenate((tether.target, tether.price, tether.penalty.data, [tether.unit])),
            "lbx": smooth.lower[:size],
            "ubx": smooth.upper[:size],
            "lbg": smooth.lower[size:],
            "ubg": smooth.upper[size:],
        }
        verdicts = []
        for attempt in range(state is None, len(_ATTEMPTS)):
            start = {}
            if state is not None and attempt == 0:
                start = dict(zip(("x0", "lam_x0", "lam_g0"), smooth.parts(state), strict=True))
            found, verdict = self._try(attempt, given | start)
            if found is not None:
                return found
            verdicts.append(verdict)
        if "Infeasible_Problem_Detected" in verdicts:
            raise SolveError(
                Status.INFEASIBLE, "Ipopt's local search found no point that meets the constraints"
            )
        raise SolveError(Status.SOLVER_FAILED, f"Ipopt gave up ({verdicts[-1]})")

    @never_swallowed()
    def _try(self, attempt: int, given: dict[str, Any]) -> tuple[Vector | None, str]:
        """A state if it succeeds, and its verdict."""
        if attempt not in self._solvers:
            options = _CASADI | self._derivatives | {"ipopt": _ATTEMPTS[attempt]}
            self._solvers[attempt] = casadi.nlpsol("area", "ipopt", self._nlp, options)
        solver = self._solvers[attempt]
        answer, stats = solver(**given), solver.stats()
        parts = [answer[it].full().ravel() for it in ("x", "lam_x", "lam_g")]
        return np.concatenate(parts) if stats["success"] else None, stats["return_status"]
