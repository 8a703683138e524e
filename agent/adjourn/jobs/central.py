"""Users' models solved in one piece, to compare a distributed run with."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

import cvxpy as cp
import numpy as np

from adjourn.errors import InputError, quoted
from adjourn.problems import leaves
from adjourn.problems.agent import Agent, AnyAgent
from adjourn.problems.base import NEARLY_DEPENDENT, LocalProblem, SolveError
from adjourn.problems.model import Model, compile_model
from adjourn.problems.parameters import VaryingModel
from adjourn.problems.sum_model import limit_constraints, part_expressions
from adjourn.problems.sums import Places
from adjourn.problems.user_model import agent_model, shared_expressions
from adjourn.problems.user_parameters import compile_varying, settable
from adjourn.status import Status

# Below this, rounding decides what a solve in one piece finds.
_LEAST_INDEPENDENCE = 5e-12

Built = tuple[Mapping[str, AnyAgent], Mapping[str, LocalProblem]]


class Central:
    """Nothing is built before it is asked for, and nothing twice."""

    def __init__(
        self, build: Callable[[], Built], places: Mapping[str, Places], *, maximize: bool
    ) -> None:
        self._build, self._sign = build, -1.0 if maximize else 1.0
        self._places = places

    @cached_property
    def _built(self) -> Built:
        return self._build()

    @cached_property
    def _agents(self) -> dict[str, Agent]:
        agents = {agent: it for agent, it in self._built[0].items() if isinstance(it, Agent)}
        if len(agents) < len(self._built[0]):
            raise SolveError(Status.SOLVER_FAILED, "a ProxAgent's model cannot be read")
        return agents

    @cached_property
    def _varying(self) -> dict[str, VaryingModel]:
        return {agent: it for agent, it in self._built[1].items() if isinstance(it, VaryingModel)}

    @cached_property
    def _whole(self) -> VaryingModel:
        return compile_varying(self._joined(), "all")

    @cached_property
    def _parameters(self) -> list[cp.Parameter]:
        """Each agent's in turn."""
        models = (
            agent_model(it, a, self._places[a], series=True) for a, it in self._agents.items()
        )
        return [parameter for model in models for parameter in settable(model)]

    def objective(self) -> float:
        """With the present values of the Parameters."""
        if self._varying:
            return self._solve_present()
        return self._solve(self._built[1].values(), compile_model(self._joined()))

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

    def _joined(self) -> Model:
        cost, constraints = cp.Constant(0), []
        first_copies: dict[str, cp.Expression] = {}
        parts = defaultdict(list)
        for agent in self._agents.values():
            objective = agent.problem.objective
            cost += -objective.expr if isinstance(objective, cp.Maximize) else objective.expr
            constraints += agent.problem.constraints
            for name, copy in shared_expressions(agent.shared).items():
                if first_copies.setdefault(name, copy) is not copy:
                    constraints.append(copy == first_copies[name])
            for name, part in part_expressions(agent.adds).items():
                parts[name].append(part)
        for name, place in (each for places in self._places.values() for each in places.items()):
            if place.limit:
                constraints += limit_constraints(name, sum(parts[name]), place.limit).values()
        return Model(cp.Problem(cp.Minimize(cost), constraints), [])
