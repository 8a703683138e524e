"""A user's own convex problem as one agent's part of a whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from adjourn.errors import InputError
from adjourn.problems.base import LocalProblem, SharedVariable

if TYPE_CHECKING:
    import cvxpy as cp

    from adjourn.problems.program import Program


@dataclass(frozen=True, eq=False)
class Agent:
    """One agent's cvxpy problem, and the variables that it shares with other agents.

    Together the agents minimize the sum of their objectives (a `Maximize` counts with a minus
    sign), under all their constraints, with everything shared under one name being equal.

    Args:
        problem: A convex problem, by cvxpy's rules. Parameters count with their present values.
        shared: Variables, which are shared under their own names, or a mapping from names to
            variables or affine expressions. They may have any shape.
        fallback: What a deputy solves in this agent's place while it is absent from a series.
            It shares the same names, and its Parameters keep the values that they have now.
            Without one, the deputy holds the last agreed shared values.
    """

    problem: cp.Problem
    shared: Mapping[str, cp.Expression] | Sequence[cp.Variable]
    fallback: Agent | None = None


def compile_agent(agent_id: str, agent: Agent, *, series: bool = False) -> LocalProblem:
    """Its solution names every variable, and the dual of each constraint by its index.

    For a `series` it is a `VaryingModel`, whose inputs are the Parameters.
    """
    # These import cvxpy, which `import adjourn` must not.
    from adjourn.problems.model import compile_model
    from adjourn.problems.user_model import agent_model
    from adjourn.problems.user_parameters import compile_varying

    if not isinstance(agent, Agent):
        raise InputError(f"agent {agent_id} is a {type(agent).__name__}, not an adjourn.Agent")
    try:
        model = agent_model(agent.problem, agent.shared, series=series)
        if not series:
            return compile_model(model)
        problem = compile_varying(model, agent_id)
        if agent.fallback is not None:
            problem.fallback = _compile_fallback(agent.fallback, problem.variables)
        return problem
    except InputError as error:
        raise InputError(f"agent {agent_id}: {error}") from None


def _compile_fallback(fallback: Agent, variables: Sequence[SharedVariable]) -> Program:
    from adjourn.problems.model import build_program
    from adjourn.problems.user_model import agent_model, shared_expressions

    if not isinstance(fallback, Agent):
        raise InputError(f"its fallback is a {type(fallback).__name__}, not an adjourn.Agent")
    try:
        shared = shared_expressions(fallback.shared)
        shapes = {variable.name: variable.shape for variable in variables}
        if (found := {name: it.shape for name, it in shared.items()}) != shapes:
            raise InputError(f"it shares {found}, but the agent shares {shapes}")
        return build_program(agent_model(fallback.problem, {name: shared[name] for name in shapes}))
    except InputError as error:
        raise InputError(f"its fallback: {error}") from None
