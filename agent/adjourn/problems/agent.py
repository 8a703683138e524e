"""A user's own problem as one agent's part of a whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from adjourn.errors import InputError
from adjourn.problems.base import LocalProblem, SharedVariable, Vector
from adjourn.problems.sums import NO_PLACES, NO_STAND_IN, Places

if TYPE_CHECKING:
    import cvxpy as cp
    from numpy.typing import ArrayLike

    from adjourn.problems.program import Program, Shapes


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
        adds: By the name of a sum over agents, this agent's part of it: an affine expression or
            numbers. `solve` takes the `limits` of each sum.
    """

    problem: cp.Problem
    shared: Mapping[str, cp.Expression] | Sequence[cp.Variable] = ()
    fallback: Agent | None = None
    _: KW_ONLY
    adds: Mapping[str, cp.Expression | ArrayLike] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ProxAgent:
    """An agent whose model is in any other tool.

    Args:
        prox: `prox(targets, penalties)` minimizes the agent's cost plus the sum of
            `penalties[name] * (x[name] - targets[name]) ** 2 / 2`, under its constraints. It
            returns `(values, cost)`: each x by name, with anything else that the result should
            hold, and the cost without those terms. It must solve as exactly as it can.
        shared: The shape of each name that it shares.
        adds: Likewise for its parts of sums, which `prox` treats just as it does shared names.
        convex: False if the model is not. The answer is then a local optimum at best.
        start, spread, price: Hints by name: a plausible value, how far from it the answer may
            lie, and the size of a marginal cost. Without prices, `prox` is first tried with
            penalties from 1e-30 to 1e30, at which it may fail.
    """

    prox: Callable[[dict[str, Vector], dict[str, Vector]], tuple[Mapping[str, Any], Any]]
    shared: Mapping[str, int | Sequence[int]] = field(default_factory=dict)
    _: KW_ONLY
    adds: Mapping[str, int | Sequence[int]] = field(default_factory=dict)
    convex: bool = True
    start: Mapping[str, ArrayLike] = field(default_factory=dict)
    spread: Mapping[str, ArrayLike] = field(default_factory=dict)
    price: Mapping[str, ArrayLike] = field(default_factory=dict)


AnyAgent: TypeAlias = Agent | ProxAgent


def shapes_of(agent_id: str, agent: AnyAgent) -> tuple[Shapes, Shapes]:
    """Of what it shares, and of what it adds."""
    # These import cvxpy, which `import adjourn` must not.
    from adjourn.problems.prox.checking import declared_shapes
    from adjourn.problems.sum_model import part_expressions
    from adjourn.problems.user_model import check_problem, shared_expressions

    with _blaming(agent_id, agent):
        if isinstance(agent, ProxAgent):
            return declared_shapes(agent)
        check_problem(agent.problem)
        shared = shared_expressions(agent.shared)
        parts = part_expressions(agent.adds, shared)
    return {n: it.shape for n, it in shared.items()}, {n: it.shape for n, it in parts.items()}


def compile_agent(
    agent_id: str, agent: AnyAgent, places: Places = NO_PLACES, *, series: bool = False
) -> LocalProblem:
    """Its solution names every variable, and the dual of each constraint by its index.

    For a `series` it is a `VaryingProblem`, whose inputs are the Parameters and the limits.
    """
    from adjourn.problems.model import compile_model
    from adjourn.problems.prox.checking import prox_problem
    from adjourn.problems.sum_model import as_inputs
    from adjourn.problems.user_model import agent_model
    from adjourn.problems.user_parameters import compile_varying

    with _blaming(agent_id, agent):
        if isinstance(agent, ProxAgent):
            return prox_problem(agent, agent_id, places)
        if not series:
            return compile_model(agent_model(agent, agent_id, places))
        model = agent_model(agent, agent_id, as_inputs(places), series=True)
        problem = compile_varying(model, agent_id)
        if agent.fallback is not None:
            if agent.adds:
                raise InputError(NO_STAND_IN)
            problem.fallback = _compile_fallback(agent.fallback, problem.variables)
        return problem


@contextmanager
def _blaming(agent_id: str, agent: object) -> Iterator[None]:
    if not isinstance(agent, AnyAgent):
        raise InputError(f"agent {agent_id} is a {type(agent).__name__}, not an adjourn.Agent")
    try:
        yield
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
        return build_program(agent_model(replace(fallback, shared={n: shared[n] for n in shapes})))
    except InputError as error:
        raise InputError(f"its fallback: {error}") from None
