"""A user's own convex problem as one agent's part of a whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from adjourn.errors import InputError
from adjourn.problems.base import LocalProblem

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, eq=False)
class Agent:
    """One agent's cvxpy problem, and the variables that it shares with other agents.

    Together the agents minimize the sum of their objectives (a `Maximize` counts with a minus
    sign), under all their constraints, with everything shared under one name being equal.

    Args:
        problem: A convex problem, by cvxpy's rules. Parameters count with their present values.
        shared: Variables, which are shared under their own names, or a mapping from names to
            variables or affine expressions. They may have any shape.
    """

    problem: cp.Problem
    shared: Mapping[str, cp.Expression] | Sequence[cp.Variable]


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
        return compile_varying(model, agent_id) if series else compile_model(model)
    except InputError as error:
        raise InputError(f"agent {agent_id}: {error}") from None
