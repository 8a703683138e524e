"""Compiling a user's model so that its Parameters stay open."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import cvxpy as cp
import numpy as np

from adjourn.problems import leaves
from adjourn.problems.base import Vector
from adjourn.problems.groups import Mask
from adjourn.problems.model import Model, build_program
from adjourn.problems.parameters import Block, Parameters, Programs, VaryingModel
from adjourn.problems.program import Arrays, Program
from adjourn.problems.tensor import NotAffineError, build_parametric

# For a quadratic cost, cvxpy fills an array of its variables by all parameters: here a gigabyte.
_WIDEST = 125_000_000


def compile_varying(model: Model, owner: str) -> VaryingModel:
    """An unnamed Parameter is called "parameter 1 of OWNER", and so on."""
    inputs = settable(model)
    programs: Programs = _Recompiled(model, inputs)
    if len(inputs) == len(model.parameters()) and not _too_wide(model):
        with suppress(NotAffineError):
            programs = build_parametric(model, inputs)
    described = _describe(inputs, owner)
    problem = VaryingModel(model.variables, described, programs, partial(leaves.read, inputs))
    if not (problem.recompiles or np.isnan(described.first).any()):
        # Data that cannot be used are refused now, as they are without a series.
        problem.at({})
    return problem


def settable(model: Model) -> list[cp.Parameter]:
    """One with a callback follows the others, and not in a way that is known to be affine."""
    return [it for it in model.parameters() if not isinstance(it, cp.CallbackParam)]


def _too_wide(model: Model) -> bool:
    cost = model.problem.objective.expr
    entries = sum(it.size for it in cost.variables()) * sum(it.size for it in model.parameters())
    return bool(entries > _WIDEST and cost.has_quadratic_term())


class _Recompiled:
    """For a model that is convex but not DPP, or too wide for cvxpy to compile that way."""

    def __init__(self, model: Model, parameters: Sequence[cp.Parameter]) -> None:
        self._model, self._parameters = model, parameters

    def at(self, parameters: Vector) -> Program:
        with leaves.holding(self._parameters, parameters), np.errstate(all="ignore"):
            return build_program(self._model)

    def to_arrays(self) -> Arrays:
        """They tell this model from another, but it cannot be restored from them."""
        return self.at(leaves.samples(self._parameters)).to_arrays()


def _describe(parameters: Sequence[cp.Parameter], owner: str) -> Parameters:
    blocks: list[Block] = []
    columns, unnamed = [np.zeros((3, 0))], 0
    for parameter in parameters:
        name = parameter.name()
        if name == f"param{parameter.id}":
            name = f"parameter {(unnamed := unnamed + 1)} of {owner}"
        for block, allowed in _parts(name, parameter):
            blocks.append(block)
            columns.append(allowed.reshape(3, -1))
    return Parameters(tuple(blocks), leaves.read(parameters), *np.hstack(columns))


def _parts(name: str, parameter: cp.Parameter) -> Iterator[tuple[Block, Vector]]:
    """Each with the lower bounds, the upper bounds and the marks of integers."""
    has: Mapping[str, object] = parameter.attributes
    shape = parameter.shape
    definite = bool(has["PSD"]) - bool(has["NSD"])
    mirror = int(bool(definite or has["symmetric"] or has["hermitian"]))
    allowed = _allowed(parameter)
    if parameter.is_complex():
        yield (
            Block(f"{name}.real", shape, mirror),
            0 * np.isinf(allowed) if has["imag"] else allowed,
        )
        yield Block(f"{name}.imag", shape, -mirror), allowed
    else:
        yield Block(name, shape, mirror, definite), allowed


def _allowed(parameter: cp.Parameter) -> Vector:
    has, shape = parameter.attributes, parameter.shape

    def marked(attribute: str) -> Mask:
        """An attribute holds of all entries, or lists some."""
        if isinstance(has[attribute], bool):
            return np.full(shape, has[attribute])
        mask = np.zeros(shape or 1, dtype=bool)
        mask[getattr(parameter, f"{attribute}_idx")] = True
        return mask.reshape(shape)

    lower, upper = (np.broadcast_to(it, shape) for it in parameter.bounds or (-np.inf, np.inf))
    boolean = marked("boolean")
    zero = ~np.eye(shape[0], dtype=bool) if has["diag"] else np.zeros(shape, dtype=bool)
    if parameter.sparse_idx is not None:
        zero = np.ones(shape, dtype=bool)
        zero[parameter.sparse_idx] = False
    lower = np.where(zero | boolean | parameter.is_nonneg(), np.maximum(lower, 0), lower)
    upper = np.where(zero | parameter.is_nonpos(), np.minimum(upper, 0), upper)
    upper = np.where(boolean, np.minimum(upper, 1), upper)
    return np.array((lower, upper, boolean | marked("integer")), dtype=float)
