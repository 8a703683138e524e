"""Checking what a user says of a prox function."""

from collections.abc import Mapping
from numbers import Integral

import numpy as np

from adjourn.errors import InputError
from adjourn.problems.agent import ProxAgent
from adjourn.problems.base import SharedVariable, Vector
from adjourn.problems.program import Shapes
from adjourn.problems.prox.oracle import Oracle, joined
from adjourn.problems.prox.problem import ProxProblem
from adjourn.problems.sums import Places, cannot_hold, check_names, check_places


def prox_problem(agent: ProxAgent, agent_id: str, places: Places) -> ProxProblem:
    shared, parts = declared_shapes(agent)
    check_places(parts, places)
    variables = [(SharedVariable(name, shape), name) for name, shape in shared.items()]
    for name, shape in parts.items():
        if places[name].limit:
            raise InputError(cannot_hold(name))
        variables += [(it, name) for it in places[name].subtotals(name, agent_id, shape)]
    shapes = {**shared, **parts}
    hints = [_hint(kind, getattr(agent, kind), shapes) for kind in ("start", "spread", "price")]
    return ProxProblem(
        Oracle(agent.prox, shapes),
        tuple(variable for variable, _ in variables),
        tuple(source for _, source in variables),
        np.array(hints),
        bool(agent.convex),
    )


def declared_shapes(agent: ProxAgent) -> tuple[Shapes, Shapes]:
    """Of what it shares, and of what it adds."""
    if not callable(agent.prox):
        raise InputError(f"its prox is a {type(agent.prox).__name__}, not a function")
    shared, parts = _shapes("shared", agent.shared), _shapes("adds", agent.adds)
    check_names(parts, shared)
    if not shared and not parts:
        raise InputError("it neither shares nor adds anything")
    return shared, parts


def _shapes(argument: str, given: object) -> Shapes:
    if not isinstance(given, Mapping):
        raise InputError(f'{argument} must map names to shapes, such as {{"x": (3,)}}')
    shapes = {}
    for name, shape in given.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"{argument}: names must be text, and {name!r} is not")
        sizes = shape if isinstance(shape, tuple | list) else (shape,)
        if not all(isinstance(size, Integral) and int(size) > 0 for size in sizes):
            raise InputError(f"{argument}: {name!r} needs a shape such as (3,), not {shape!r:.60}")
        shapes[name] = tuple(map(int, sizes))
    return shapes


def _hint(kind: str, given: object, shapes: Shapes) -> Vector:
    if not isinstance(given, Mapping):
        raise InputError(f"{kind} must map names to numbers")
    hints = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
    for name, numbers in given.items():
        if name not in hints:
            raise InputError(f"{kind}: it neither shares nor adds {name!r}")
        try:
            hints[name][...] = numbers
        except (TypeError, ValueError):
            raise InputError(f"{kind}: {name!r} needs numbers of shape {shapes[name]}") from None
        if not (np.isfinite(hints[name]) & ((hints[name] > 0) | (kind == "start"))).all():
            raise InputError(
                f"{kind}: {name!r} must be finite{' and positive' * (kind != 'start')}"
            )
    return joined(list(hints.values()))
