"""Compiling a cvxpy model, once, into matrices that need no cvxpy to solve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from adjourn.errors import InputError
from adjourn.problems.base import LocalProblem, SharedVariable, Vector
from adjourn.problems.convex import ConvexProblem
from adjourn.problems.program import Cones, Program

# The solvers' own infinity.
_NO_LIMIT = 1e20


@dataclass(frozen=True)
class Model:
    """A convex problem, what it shares and what to report of its solution.

    The cost of a `Maximize` problem is the negative of its objective.
    """

    problem: cp.Problem
    shared: Sequence[tuple[SharedVariable | Sequence[SharedVariable], cp.Expression]]
    """Affine expressions, each of its variable's size, or of several variables end to end.

    One expression for many small variables compiles much faster than one for each.
    """
    outputs: Mapping[str, cp.Expression | NDArray[Any]] = field(default_factory=dict)
    """Affine expressions, and constant arrays that are reported as they are."""
    duals: Mapping[str, cp.Constraint] = field(default_factory=dict)
    """Constraints of the problem whose duals are reported, with cvxpy's signs."""

    @property
    def variables(self) -> tuple[SharedVariable, ...]:
        return tuple(
            variable
            for held, _ in self.shared
            for variable in ([held] if isinstance(held, SharedVariable) else held)
        )


def compile_model(model: Model) -> LocalProblem:
    for variable, expression in model.shared:
        if isinstance(variable, SharedVariable) and expression.size != variable.size:
            raise InputError(
                f"shared variable {variable.name!r} has shape {variable.shape}, "
                f"but its expression has shape {expression.shape}"
            )
    return ConvexProblem(model.variables, build_program(model))


def build_program(model: Model) -> Program:
    """Have cvxpy write the matrices, and find the shared values and the outputs in them.

    A new variable is set equal to each of the two lists of expressions. The shared one stays, to
    carry the penalty. The other is cut out again: its rows are the map from x to the outputs.
    """
    outputs = {name: it for name, it in model.outputs.items() if isinstance(it, cp.Expression)}
    shared_values = _join(expression for _, expression in model.shared)
    output_values = _join(outputs.values())
    shared, probe = cp.Variable(shared_values.size), cp.Variable(output_values.size)
    objective = model.problem.objective
    problem = cp.Problem(
        -objective if isinstance(objective, cp.Maximize) else objective,
        [*model.problem.constraints, shared == shared_values, probe == output_values],
    )
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True, solver_opts={})
    rows, limits, size = sparse.csc_matrix(data["A"]), data["b"], data["c"].size
    quadratic = sparse.csc_matrix(data.get("P", (size, size)))

    starts = data["param_prob"].var_id_to_col
    shared_columns, probe_columns = (starts[it.id] + np.arange(it.size) for it in (shared, probe))
    own_columns = np.setdiff1d(np.arange(size), np.concatenate((shared_columns, probe_columns)))
    columns = np.concatenate((shared_columns[:-1], own_columns))
    probe_block = rows[:, probe_columns]
    probe_rows, probe_signs = probe_block.indices[:-1], probe_block.data[:-1]
    # An inequality without a limit constrains nothing, and its dual is zero.
    kept = np.ones(limits.size, dtype=bool)
    inequalities = slice(data["dims"].zero, data["dims"].zero + data["dims"].nonneg)
    kept[inequalities] = ~(limits[inequalities] >= _NO_LIMIT)
    if not all(
        np.isfinite(it).all() for it in (data["c"], quadratic.data, rows.data, limits[kept])
    ):
        raise InputError("the problem's data hold NaN, or an infinity that is not a limit")
    kept[probe_block.indices] = kept[rows[:, shared_columns[-1:]].indices] = False
    rows = rows[:, columns].tocsr()
    rows.eliminate_zeros()

    def invert(dual: Vector) -> Any:
        answer = SimpleNamespace(
            status="Solved", x=np.zeros(size), z=dual, obj_val=0.0, solve_time=0.0, iterations=0
        )
        return chain.invert(answer, inverse)

    ones, numbered = invert(np.ones(limits.size)), invert(np.arange(limits.size, dtype=float))
    weights = _duals(model, ones)
    dual_map = _find_dual_map(weights.values(), _duals(model, numbered).values(), limits.size)
    value_map = sparse.diags(-probe_signs, shape=(probe_rows.size,) * 2) @ rows[probe_rows]
    return Program(
        shared_size=shared.size - 1,
        quadratic=quadratic[columns][:, columns].sorted_indices(),
        linear=data["c"][columns],
        offset=float(ones.opt_val),
        rows=rows[kept].tocsc(),
        limits=limits[kept],
        cones=_count_cones(data["dims"], kept),
        readout=sparse.block_diag((value_map, dual_map[:, kept]), format="csc"),
        readout_offset=np.append(probe_signs * limits[probe_rows], np.zeros(dual_map.shape[0])),
        value_shapes={name: it.shape for name, it in outputs.items()},
        dual_shapes={name: it.shape for name, it in weights.items()},
        constants={name: np.array(it) for name, it in model.outputs.items() if name not in outputs},
    )


def _join(expressions: Iterable[cp.Expression]) -> cp.Expression:
    """Flatten into one vector, with a zero at its end because cvxpy has no empty variables."""
    parts = [cp.vec(expression, order="C") for expression in expressions if expression.size]
    return cp.hstack([*parts, np.zeros(1)])


def _duals(model: Model, solution: Any) -> dict[str, Vector]:
    duals: dict[str, Vector] = {}
    for name, constraint in model.duals.items():
        dual = _dual_of(constraint, solution)
        if np.iscomplexobj(dual):
            duals |= {f"{name}.real": dual.real, f"{name}.imag": dual.imag}
        else:
            duals[name] = dual
    return duals


def _dual_of(constraint: cp.Constraint, solution: Any) -> NDArray[Any]:
    """The dual as cvxpy would give it; the parts of a cone's dual are flattened and joined."""
    if constraint.id not in solution.dual_vars:
        return np.zeros(constraint.shape)
    copy = constraint.copy()
    copy.save_dual_value(solution.dual_vars[constraint.id])
    if isinstance(copy.dual_value, list):
        return np.concatenate([np.ravel(part) for part in copy.dual_value])
    return np.reshape(copy.dual_value, constraint.shape)


def _find_dual_map(
    weights: Iterable[Vector], numbered: Iterable[Vector], row_count: int
) -> sparse.csc_matrix:
    """Each reported dual is a multiple of one row's dual.

    What cvxpy makes of all ones gives the multiple, and what it makes of 0, 1, 2... the row.
    """
    weight, number = (np.concatenate([[], *map(np.ravel, it)]) for it in (weights, numbered))
    used = np.flatnonzero(weight)
    source = np.rint(number[used] / weight[used]).astype(int)
    return sparse.csc_matrix((weight[used], (used, source)), shape=(weight.size, row_count))


def _count_cones(dims: Any, kept: NDArray[np.bool_]) -> Cones:
    return Cones(
        zero=int(kept[: dims.zero].sum()),
        nonnegative=int(kept[dims.zero : dims.zero + dims.nonneg].sum()),
        second_order=list(map(int, dims.soc)),
        semidefinite=list(map(int, dims.psd)),
        exponential=int(dims.exp),
        power=list(map(float, dims.p3d)),
        # cvxpy 1.7 turns these into three-dimensional ones.
        generalized_power=[list(map(float, powers)) for powers in getattr(dims, "pnd", ())],
    )
