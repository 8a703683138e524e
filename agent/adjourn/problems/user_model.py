"""Checking a user's cvxpy problem, and naming what it shares and reports."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping

import cvxpy as cp

from adjourn.errors import InputError
from adjourn.problems.agent import Agent
from adjourn.problems.base import SharedVariable
from adjourn.problems.model import Model
from adjourn.problems.sum_model import part_expressions, with_sums
from adjourn.problems.sums import NO_PLACES, Places

_RULES = "by cvxpy's rules (https://www.cvxpy.org/tutorial/dcp)"


def agent_model(
    agent: Agent, agent_id: str = "", places: Places = NO_PLACES, *, series: bool = False
) -> Model:
    """The agent is as the user gave it. A `series` may give values later."""
    check_problem(problem := agent.problem)
    expressions = shared_expressions(agent.shared)
    added = part_expressions(agent.adds, expressions)
    parts = (problem, *expressions.values(), *added.values())
    variables = {variable.id: variable for part in parts for variable in part.variables()}
    for variable in variables.values():
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            raise InputError(f"variable {variable.name()} is an integer, which is not convex")
    own = Model(
        problem,
        [(SharedVariable(name, it.shape), it) for name, it in expressions.items()],
        _outputs(expressions | added, variables.values()),
        {str(index): constraint for index, constraint in enumerate(problem.constraints)},
    )
    model = with_sums(own, agent_id, added, places)
    for parameter in model.parameters():
        if not series and parameter.value is None:
            raise InputError(f"parameter {parameter.name()} has no value")
    return model


def shared_expressions(shared: object) -> dict[str, cp.Expression]:
    expressions: dict[str, cp.Expression] = {}
    for name, expression in shared.items() if isinstance(shared, Mapping) else _by_name(shared):
        if not isinstance(name, str) or not name:
            raise InputError(f"shared names must be text, and {name!r} is not")
        if name in expressions:
            raise InputError(f"two shared variables are named {name!r}")
        if not isinstance(expression, cp.Expression) or not expression.is_affine():
            raise InputError(f"shared {name!r} is neither a cvxpy variable nor affine in some")
        if expression.is_complex():
            raise InputError(f"shared {name!r} is complex: share its cp.real and its cp.imag")
        expressions[name] = expression
    return expressions


def _by_name(shared: object) -> Iterator[tuple[str, cp.Variable]]:
    hint = 'write cp.Variable(..., name="x"), or shared={"x": x}'
    if isinstance(shared, cp.Expression | str) or not isinstance(shared, Iterable):
        raise InputError('shared must be a list such as [x], or a mapping such as {"x": x}')
    for index, variable in enumerate(shared):
        if not isinstance(variable, cp.Variable) or not _is_named(variable):
            raise InputError(f"shared[{index}] is not a variable with a name: {hint}")
        yield variable.name(), variable


def _is_named(variable: cp.Variable) -> bool:
    return bool(variable.name() != f"var{variable.id}")


def check_problem(problem: object) -> None:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"the problem is a {type(problem).__name__}, not a cvxpy.Problem")
    if not problem.objective.is_dcp():
        shape = "concave" if isinstance(problem.objective, cp.Maximize) else "convex"
        raise InputError(f"the objective is not {shape} {_RULES}: {_quote(problem.objective)}")
    for index, constraint in enumerate(problem.constraints):
        if not constraint.is_dcp() or isinstance(constraint, cp.FiniteSet):
            raise InputError(f"constraint {index} is not convex {_RULES}: {_quote(constraint)}")


def _quote(part: object) -> str:
    return textwrap.shorten(str(part), 200, placeholder=" ...")


def _outputs(
    shared: Mapping[str, cp.Expression], variables: Iterable[cp.Variable]
) -> dict[str, cp.Expression]:
    """What is shared, and every variable under its own name, numbered if that is taken."""
    outputs = dict(shared)
    shared_whole = {it.id for it in shared.values() if isinstance(it, cp.Variable)}
    for variable in variables:
        name, count = variable.name(), 1
        if outputs.get(name) is variable or (
            variable.id in shared_whole and not _is_named(variable)
        ):
            continue
        while name in outputs:
            count += 1
            name = f"{variable.name()} ({count})"
        if variable.is_complex():
            outputs |= {f"{name}.real": cp.real(variable), f"{name}.imag": cp.imag(variable)}
        else:
            outputs[name] = variable
    return outputs
