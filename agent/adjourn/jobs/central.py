"""Users' models solved in one piece, to compare a distributed run with."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

import cvxpy as cp
import numpy as np

from adjourn.errors import InputError, quoted
from adjourn.problems import leaves
from adjourn.problems.agent import Agent
from adjourn.problems.base import NEARLY_DEPENDENT, LocalProblem, SolveError
from adjourn.problems.model import Model, compile_model
from adjourn.problems.parameters import VaryingModel
from adjourn.problems.user_model import agent_model, shared_expressions
from adjourn.problems.user_parameters import compile_varying, settable
from adjourn.status import Status

# Below this, rounding decides what a solve in one piece finds.
_LEAST_INDEPENDENCE = 5e-12

Built = tuple[Mapping[str, Agent], Mapping[str, LocalProblem]]


class Central:
    """Nothing is built before it is asked for, and nothing twice."""

    def __init__(self, build: Callable[[], Built], *, maximize: bool) -> None:
        self._build, self._sign = build, -1.0 if maximize else 1.0

    @cached_property
    def _built(self) -> Built:
        return self._build()

    @cached_property
    def _varying(self) -> dict[str, VaryingModel]:
        return {agent: it for agent, it in self._built[1].items() if isinstance(it, VaryingModel)}

    @cached_property
    def _whole(self) -> VaryingModel:
        return compile_varying(_joined(self._built[0].values()), "all")

    @cached_property
    def _parameters(self) -> list[cp.Parameter]:
        """Each agent's in turn."""
        models = (agent_model(it.problem, it.shared, series=True) for it in self._built[0].values())
        return [parameter for model in models for parameter in settable(model)]

    def objective(self) -> float:
        """With the present values of the Parameters."""
        agents, problems = self._built
        if self._varying:
            return self._solve_present()
        return self._solve(problems.values(), compile_model(_joined(agents.values())))

    def at(self, values: Mapping[str, float]) -> float:
        varying = self._varying.values()
        for name in values:
            if not any(name in it.inputs for it in varying):
                raise InputError(f"no agent has a parameter {quoted(name)}")
        vectors = [
            it.parameters.vector({name: values[name] for name in values if name in it.inputs})
            for it in varying
        ]
        with leaves.holding(self._parameters, np.concatenate(vectors)):
            return self._solve_present()

    def _solve_present(self) -> float:
        parts = [it.at_present() for it in self._varying.values()]
        return self._solve(parts, self._whole.at_present())

    def _solve(self, parts: Iterable[LocalProblem], whole: LocalProblem) -> float:
        if min(part.scale.independence for part in parts) < _LEAST_INDEPENDENCE:
            raise SolveError(Status.SOLVER_FAILED, NEARLY_DEPENDENT)
        return self._sign * whole.solve(np.empty(0), np.empty(0), None).cost


def _joined(agents: Iterable[Agent]) -> Model:
    cost, constraints = cp.Constant(0), []
    first_copies: dict[str, cp.Expression] = {}
    for agent in agents:
        objective = agent.problem.objective
        cost += -objective.expr if isinstance(objective, cp.Maximize) else objective.expr
        constraints += agent.problem.constraints
        for name, copy in shared_expressions(agent.shared).items():
            if first_copies.setdefault(name, copy) is not copy:
                constraints.append(copy == first_copies[name])
    return Model(cp.Problem(cp.Minimize(cost), constraints), [])
