"""Handing a program with products to Ipopt, through casadi."""

import math
from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from adjourn.interrupts import never_swallowed
from adjourn.problems.base import Penalty, Price, SolveError, Vector
from adjourn.problems.groups import Groups
from adjourn.problems.penalty import PenaltyMatrix, pattern_of
from adjourn.problems.program import Point, Program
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
# Ipopt's tolerances are absolute, so the cost is counted in a unit that gives prices this size.
_PRICE = 10.0
# Rounding leaves the pull of a stiff penalty uncertain, so no price is taken as less than its pull
# over this distance.
_SHORTEST = 1e-5
_CASADI = {
    "print_time": False,
    "show_eval_warnings": False,
    # Its check writes to standard error when equalities outnumber variables, which Ipopt can judge.
    "inputs_check": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}
# Deriving these takes longer than a solve, so the attempts share them.
_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}


class IpoptSolver:
    """The products are substituted, so Ipopt sees only the other entries of x.

    A state is those entries, the multipliers of their bounds, and those of the constraints.
    casadi takes Ctrl-C for a failed solve or a wrong argument, so every call of it is guarded.
    """

    @never_swallowed()
    def __init__(self, program: Program, product_outputs: Sequence[str]) -> None:
        self._program = program
        size, cones = program.linear.size, program.cones
        (chosen, _), *factors = (_output(program, name) for name in product_outputs)
        self._free = np.setdiff1d(np.arange(size), chosen.indices)
        units, row_units = _shared_units(program)
        self._units, scaled = units[self._free], casadi.SX.sym("x", len(self._free))
        free = scaled * self._units
        left, right, angle = (
            _times(matrix[:, self._free], free) + offset for matrix, offset in factors
        )
        order = np.argsort(np.concatenate((self._free, chosen.indices)))
        x = casadi.vertcat(free, left * right * casadi.cos(angle))[order.tolist()]
        self._expand = casadi.Function("expand", [scaled], [x])

        linear_count = cones.zero + cones.nonnegative
        self._rows = _take_bounds(program, self._free)[0]
        self._row_units = row_units = row_units[self._rows]
        constraints = [_times(program.rows[self._rows], x) / row_units]

        heads = np.cumsum([0, *cones.second_order])[:-1]
        slack = program.limits[linear_count:] - _times(program.rows[linear_count:], x)
        tails = np.repeat(np.arange(len(heads)), np.array(cones.second_order, dtype=int) - 1)
        tail_rows = np.delete(np.arange(slack.numel()), heads)
        sums = sparse.csc_matrix(
            (np.ones(len(tails)), (tails, tail_rows)), shape=(len(heads), slack.numel())
        )
        constraints.append(_times(sums, slack**2))
        self._heads = linear_count + heads
        self._built_in = self._constants(program, product_outputs)
        self._product_outputs = product_outputs
        self.load(program)

        self._x, self._free_x = x, scaled
        self._dual_units = np.concatenate((self._units, row_units, np.ones(len(heads))))
        self._constraints = casadi.densify(casadi.vertcat(*constraints))
        slopes = np.abs(program.linear) + program.quadratic.diagonal()
        self._own_price = float(np.median(slopes[slopes > 0])) if slopes.any() else 0.0
        self._as_matrix = PenaltyMatrix()
        self._solvers: dict[tuple[bytes, bytes], dict[int, Any]] = {}

    @never_swallowed()
    def load(self, program: Program) -> bool:
        """Take the vectors of a program with the same matrices, if only its bounds differ."""
        rows, lower, upper = _take_bounds(program, self._free)
        constants = self._constants(program, self._product_outputs)
        if not (np.array_equal(rows, self._rows) and np.array_equal(constants, self._built_in)):
            return False
        limits = program.limits[rows] / self._row_units
        floors = np.where(rows < program.cones.zero, limits, -np.inf)
        self._bounds = {
            "lbx": casadi.DM(lower / self._units),
            "ubx": casadi.DM(upper / self._units),
            "lbg": casadi.DM(np.concatenate((floors, np.full(len(self._heads), -np.inf)))),
            "ubg": casadi.DM(np.concatenate((limits, program.limits[self._heads] ** 2))),
        }
        self._contradictory = bool((lower > upper).any())
        return True

    @staticmethod
    def _constants(program: Program, product_outputs: Sequence[str]) -> Vector:
        """The vectors that casadi's functions are made of."""
        in_cones = program.limits[program.cones.zero + program.cones.nonnegative :]
        offsets = (program.readout_offset[_span(program, name)] for name in product_outputs)
        return np.concatenate((program.linear, in_cones, *offsets))

    def solve(self, target: Vector, penalty: Penalty, price: Price, state: Vector | None) -> Vector:
        """Start from `state`, and from zero if there is none or that fails."""
        if self._contradictory:
            raise SolveError(Status.INFEASIBLE, "no point meets all of the constraints")
        matrix = self._as_matrix(penalty)
        unit = self._cost_unit(target, matrix, price, state)
        given = {
            "p": np.concatenate((target, np.zeros_like(target) + price, matrix.data, [unit])),
            **self._bounds,
        }
        units = np.append(self._units, unit / self._dual_units)
        verdicts = []
        for attempt in range(state is None, len(_ATTEMPTS)):
            start = {}
            if state is not None and attempt == 0:
                start = dict(
                    zip(("x0", "lam_x0", "lam_g0"), self._parts(state / units), strict=True)
                )
            found, verdict = self._try(attempt, matrix, given | start)
            if found is not None:
                return units * found
            verdicts.append(verdict)
        if "Infeasible_Problem_Detected" in verdicts:
            raise SolveError(
                Status.INFEASIBLE, "Ipopt's local search found no point that meets the constraints"
            )
        raise SolveError(Status.SOLVER_FAILED, f"Ipopt gave up ({verdicts[-1]})")

    @never_swallowed()
    def point(self, state: Vector) -> Point:
        """The state in the program's terms. Bounds and cones are given no duals."""
        free, _, multipliers = self._parts(state)
        dual = np.zeros(self._program.limits.size)
        dual[self._rows] = multipliers[: len(self._rows)]
        return Point(self._expand(free / self._units).full().ravel(), dual)

    @never_swallowed()
    def _try(
        self, attempt: int, penalty: sparse.csc_matrix, given: dict[str, Any]
    ) -> tuple[Vector | None, str]:
        """A state in Ipopt's units if it succeeds, and its verdict."""
        solver = self._solver(attempt, penalty)
        answer, stats = solver(**given), solver.stats()
        parts = [answer[it].full().ravel() for it in ("x", "lam_x", "lam_g")]
        return np.concatenate(parts) if stats["success"] else None, stats["return_status"]

    def _parts(self, state: Vector) -> list[Vector]:
        return np.split(state, [len(self._free), 2 * len(self._free)])

    def _cost_unit(
        self, target: Vector, penalty: sparse.csc_matrix, price: Price, state: Vector | None
    ) -> float:
        start = np.zeros(len(self._free)) if state is None else self._parts(state)[0]
        away, units = start[: target.size] - target, self._units[: target.size]
        pulls = (np.abs(penalty @ away - price) + _SHORTEST * units * penalty.diagonal()) * units
        return max(self._own_price, float(np.median(pulls)) if pulls.size else 0.0) / _PRICE or 1.0

    def _solver(self, attempt: int, penalty: sparse.csc_matrix) -> Any:
        solvers = self._solvers.setdefault(pattern_of(penalty), {})
        if attempt not in solvers:
            options = {**_CASADI, "ipopt": _ATTEMPTS[attempt]}
            if solvers:
                built = next(iter(solvers.values()))
                options |= {option: built.get_function(it) for option, it in _DERIVATIVES.items()}
            solvers[attempt] = casadi.nlpsol("area", "ipopt", self._nlp(penalty), options)
        return solvers[attempt]

    def _nlp(self, penalty: sparse.csc_matrix) -> dict[str, Any]:
        """Its parameters are the target, the price, the penalty's entries and the unit of cost."""
        program, x, size = self._program, self._x, self._program.shared_size
        target, price = (casadi.SX.sym(name, size) for name in ("t", "y"))
        unit = casadi.SX.sym("unit")
        entries = casadi.SX.sym("p", penalty.nnz)
        pattern = casadi.Sparsity(size, size, penalty.indptr.tolist(), penalty.indices.tolist())
        away = x[:size, 0] - target
        pull = casadi.dot(away, casadi.mtimes(casadi.SX(pattern, entries), away) / 2 - price)
        cost = casadi.dot(x, program.linear + _times(program.quadratic, x) / 2)
        return {
            "x": self._free_x,
            "p": casadi.vertcat(target, price, entries, unit),
            "f": casadi.densify((cost + pull) / unit),
            "g": self._constraints,
        }


def _times(matrix: Any, x: Any) -> Any:
    return casadi.mtimes(casadi.DM(sparse.csc_matrix(matrix).sorted_indices()), x)


def _output(program: Program, name: str) -> tuple[sparse.csr_matrix, Vector]:
    """The matrix and offset that give one output from x."""
    rows = _span(program, name)
    return program.readout.tocsr()[rows, : program.linear.size], program.readout_offset[rows]


def _span(program: Program, name: str) -> slice:
    names = list(program.value_shapes)
    sizes = [math.prod(shape) for shape in program.value_shapes.values()]
    end = sum(sizes[: names.index(name) + 1])
    return slice(end - sizes[names.index(name)], end)


def _shared_units(program: Program) -> tuple[Vector, Vector]:
    """Units of the columns and of the rows. The model's own are near 1, but what it shares may be
    any multiple of them, which the row that defines a shared entry shows."""
    shared, (count, size) = program.shared_size, program.rows.shape
    defining = program.rows.indices[program.rows.indptr[:shared]]
    others = program.rows[:, shared:].tocoo()
    largest = Groups(others.row.astype(np.intp), count).largest(np.abs(others.data))
    columns, rows = np.ones(size), np.ones(count)
    columns[:shared] = rows[defining] = np.nan_to_num(largest[defining], nan=1.0)
    return columns, rows


def _take_bounds(program: Program, free: Any) -> tuple[Any, Vector, Vector]:
    """Turn rows of one entry into bounds, which cost Ipopt far less.

    Returns the linear rows that remain, and the bounds of the free entries.
    """
    size, zero = program.linear.size, program.cones.zero
    rows = program.rows.tocsr()[: zero + program.cones.nonnegative]
    limits, entries = program.limits[: rows.shape[0]], np.diff(rows.indptr)
    reported = np.diff(program.readout.indptr[size:])[: rows.shape[0]] > 0
    single = np.flatnonzero((entries == 1) & ~reported)
    single = single[np.isin(rows.indices[rows.indptr[single]], free)]
    column, factor = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]

    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    bound, equal = limits[single] / factor, single < zero
    np.maximum.at(lower, column[equal | (factor < 0)], bound[equal | (factor < 0)])
    np.minimum.at(upper, column[equal | (factor > 0)], bound[equal | (factor > 0)])
    remaining = (entries > 0) | (limits != 0)
    remaining[single] = False
    return np.flatnonzero(remaining), lower[free], upper[free]
