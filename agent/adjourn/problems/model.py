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
from adjourn.problems.groups import Mask
from adjourn.problems.program import NO_LIMIT, NOT_FINITE, Cones, Program
from adjourn.problems.wide import WideClarabel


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

    def parameters(self) -> list[cp.Parameter]:
        outputs = [it for it in self.outputs.values() if not isinstance(it, np.ndarray)]
        parts = [self.problem, *(it for _, it in self.shared), *outputs]
        return list({it.id: it for part in parts for it in part.parameters()}.values())


def compile_model(model: Model) -> LocalProblem:
    for variable, expression in model.shared:
        if isinstance(variable, SharedVariable) and expression.size != variable.size:
            raise InputError(
                f"shared variable {variable.name!r} has shape {variable.shape}, "
                f"but its expression has shape {expression.shape}"
            )
    return ConvexProblem(model.variables, build_program(model))


def build_program(model: Model) -> Program:
    """With the present values of its Parameters."""
    compiled = Compilation(model, parametric=False)
    data, dims = compiled.data, compiled.data["dims"]
    rows, limits, size = sparse.csc_matrix(data["A"]), data["b"], data["c"].size
    quadratic = sparse.csc_matrix(data.get("P", (size, size)))
    # An inequality without a limit constrains nothing, and its dual is zero.
    kept = np.ones(limits.size, dtype=bool)
    inequalities = slice(dims.zero, dims.zero + dims.nonneg)
    kept[inequalities] = ~(limits[inequalities] >= NO_LIMIT)
    if not all(
        np.isfinite(it).all() for it in (data["c"], quadratic.data, rows.data, limits[kept])
    ):
        raise InputError(NOT_FINITE)
    offset = float(compiled.invert(np.ones(limits.size)).opt_val)
    return compiled.arrange(quadratic, data["c"], offset, rows, limits, kept)


class Compilation:
    """Has cvxpy write the matrices, and finds the shared values and the outputs in them.

    A new variable is set equal to each of the two lists of expressions. The shared one stays, to
    carry the penalty. The other is cut out again: its rows are the map from x to the outputs.
    """

    def __init__(self, model: Model, *, parametric: bool) -> None:
        self._model = model
        self._outputs = {n: it for n, it in model.outputs.items() if isinstance(it, cp.Expression)}
        shared_values = _join(expression for _, expression in model.shared)
        output_values = _join(self._outputs.values())
        shared, probe = cp.Variable(shared_values.size), cp.Variable(output_values.size)
        objective = model.problem.objective
        problem = cp.Problem(
            -objective if isinstance(objective, cp.Maximize) else objective,
            [*model.problem.constraints, shared == shared_values, probe == output_values],
        )
        try:
            self.data, self._chain, self._inverse = problem.get_problem_data(
                WideClarabel() if parametric else cp.CLARABEL,
                enforce_dpp=parametric,
                ignore_dpp=not parametric,
                solver_opts={},
            )
        except (cp.error.DPPError, MemoryError):
            raise
        except Exception as error:
            # Its rarer atoms and constraints fail in whichever way they happen to.
            raise InputError(
                f"cvxpy {cp.__version__} cannot turn the problem into cones"
                f" ({type(error).__name__}: {error})"
            ) from error
        starts = self.data["param_prob"].var_id_to_col
        self._shared, self._probe = (starts[it.id] + np.arange(it.size) for it in (shared, probe))

    def invert(self, dual: Vector) -> Any:
        primal = np.zeros(self.data["c"].size)
        answer = SimpleNamespace(
            status="Solved", x=primal, z=dual, obj_val=0.0, solve_time=0.0, iterations=0
        )
        return self._chain.invert(answer, self._inverse)

    def arrange(
        self,
        quadratic: sparse.csc_matrix,
        linear: Vector,
        offset: float,
        rows: sparse.csc_matrix,
        limits: Vector,
        kept: Mask,
    ) -> Program:
        """Make a program of numbers in cvxpy's order. They are moved or negated, and no more."""
        model, outputs, written = self._model, self._outputs, sparse.csc_matrix(self.data["A"])
        own_columns = np.setdiff1d(np.arange(linear.size), np.append(self._shared, self._probe))
        columns = np.concatenate((self._shared[:-1], own_columns))
        probe_block = written[:, self._probe]
        probe_rows, probe_signs = probe_block.indices[:-1], probe_block.data[:-1]
        kept[probe_block.indices] = kept[written[:, self._shared[-1:]].indices] = False
        rows = rows[:, columns].tocsr()
        rows.eliminate_zeros()

        count = limits.size
        weights = _duals(model, self.invert(np.ones(count)))
        numbered = _duals(model, self.invert(np.arange(count, dtype=float)))
        dual_map = _find_dual_map(weights.values(), numbered.values(), count)
        value_map = sparse.diags(-probe_signs, shape=(probe_rows.size,) * 2) @ rows[probe_rows]
        return Program(
            shared_size=self._shared.size - 1,
            quadratic=quadratic[columns][:, columns].sorted_indices(),
            linear=linear[columns],
            offset=offset,
            rows=rows[kept].tocsc(),
            limits=limits[kept],
            cones=_count_cones(self.data["dims"], kept),
            readout=sparse.block_diag((value_map, dual_map[:, kept]), format="csc"),
            readout_offset=np.append(probe_signs * limits[probe_rows], np.zeros(dual_map.shape[0])),
            value_shapes={name: it.shape for name, it in outputs.items()},
            dual_shapes={name: it.shape for name, it in weights.items()},
            constants={n: np.array(it) for n, it in model.outputs.items() if n not in outputs},
        )


def _join(expressions: Iterable[cp.Expression]) -> cp.Expression:
    """Flatten into one vector, with a zero at its end because cvxpy has no empty variables."""
    parts = [cp.vec(expression, order="C") for expression in expressions if expression.size]
    return cp.hstack([*parts, np.zeros(1)])


def _duals(model: Model, solution: Any) -> dict[str, Vector]:
    duals: dict[str, Vector] = {}
    for name, constraint in model.duals.items():
        dual = _dual_of(constraint, solution)
        if dual is None:
            continue
        if np.iscomplexobj(dual):
            duals |= {f"{name}.real": dual.real, f"{name}.imag": dual.imag}
        else:
            duals[name] = dual
    return duals


def _dual_of(constraint: cp.Constraint, solution: Any) -> NDArray[Any] | None:
    """The dual as cvxpy would give it, if it would; a cone's parts are flattened and joined."""
    if constraint.id not in solution.dual_vars:
        return np.zeros(constraint.shape)
    copy = constraint.copy()
    copy.save_dual_value(solution.dual_vars[constraint.id])
    parts = copy.dual_value if isinstance(copy.dual_value, list) else [copy.dual_value]
    if any(part is None for part in parts):
        return None
    if isinstance(copy.dual_value, list):
        return np.concatenate([np.ravel(part) for part in parts])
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
