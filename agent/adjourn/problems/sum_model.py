"""A cvxpy model's parts of sums, and the subtotals and limits that its places add to it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from adjourn.errors import InputError
from adjourn.problems.model import Model
from adjourn.problems.sums import (
    Limit,
    Places,
    check_names,
    check_places,
    is_expression,
    side_name,
)


def part_expressions(adds: Any, shared: Collection[str] = ()) -> dict[str, cp.Expression]:
    check_names(adds, shared)
    parts = {}
    for name, given in adds.items():
        try:
            part = given if is_expression(given) else cp.Constant(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            part = None
        if part is None or not part.is_affine() or part.is_complex():
            raise InputError(f"its part of {name!r} is neither numbers nor real and affine")
        parts[name] = part
    return parts


def with_sums(
    model: Model, agent: str, parts: Mapping[str, cp.Expression], places: Places
) -> Model:
    check_places(parts, places)
    if not parts:
        return model
    shared = list(model.shared)
    limits: dict[str, cp.Constraint] = {}
    for name, part in parts.items():
        place = places[name]
        subtotals = [cp.Variable(part.shape) for _ in place.children]
        total = sum(subtotals, part)
        if place.limit:
            limits |= limit_constraints(name, total, place.limit)
        else:
            subtotals.append(total)
        shared += zip(place.subtotals(name, agent, part.shape), subtotals, strict=True)
    problem = cp.Problem(model.problem.objective, [*model.problem.constraints, *limits.values()])
    return Model(problem, shared, model.outputs, {**model.duals, **limits})


def limit_constraints(name: str, total: cp.Expression, limit: Limit) -> dict[str, cp.Constraint]:
    constraints = {}
    for side, given in limit.sides.items():
        bound = given if is_expression(given) else cp.Constant(np.asarray(given, dtype=float))
        if bound.variables() or bound.is_complex():
            raise InputError(f"the {side} limit of {name!r} must be real, and hold no variable")
        if bound.shape not in ((), total.shape):
            raise InputError(
                f"the sum {name!r} has shape {total.shape}, but its {side} limit {bound.shape}"
            )
        compare = {"lower": total.__ge__, "upper": total.__le__, "equal": total.__eq__}[side]
        constraints[side_name(name, side)] = compare(bound)
    return constraints


def as_inputs(places: Places) -> Places:
    """With Parameters such as "feeder.upper" in place of numbers, so that a series can set them."""

    def opened(name: str, side: str, given: Any) -> cp.Expression:
        if is_expression(given):
            return given
        value = np.asarray(given, dtype=float)
        return cp.Parameter(value.shape, name=side_name(name, side), value=value)

    return {
        name: replace(it, limit=Limit(**{s: opened(name, s, b) for s, b in it.limit.sides.items()}))
        if it.limit
        else it
        for name, it in places.items()
    }
