"""An area whose loads, limits and statuses change between intervals. Nothing here needs cvxpy."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from adjourn.grid.inputs import AreaInputs
from adjourn.problems.base import LocalProblem, Vector
from adjourn.problems.convex import ConvexProblem
from adjourn.problems.instance import AtFirstValues, Instances, Variables
from adjourn.problems.nonlinear import NonlinearProblem
from adjourn.problems.parametric import ParametricProgram
from adjourn.problems.program import Arrays


class VaryingArea(AtFirstValues):
    kind = "varying area"

    def __init__(
        self,
        variables: Variables,
        area: AreaInputs,
        programs: ParametricProgram,
        *,
        order: Sequence[str],
        ties: Mapping[str, int],
        convex: bool,
    ) -> None:
        """`order` names the program's parameters, and `ties` has each tie's place in `area`."""
        self.variables, self._area, self._programs = variables, area, programs
        self._order, self._ties, self._convex = order, ties, convex
        self._instances = Instances(ConvexProblem if convex else NonlinearProblem)

    @property
    def inputs(self) -> Mapping[str, float]:
        return self._area.first

    def at(self, values: Mapping[str, float]) -> LocalProblem:
        numbers = self._area.numbers(values)
        program = self._programs.at(np.concatenate([numbers[name] for name in self._order]))
        return self._instances.of(self._variables(numbers), program)

    def _variables(self, numbers: Mapping[str, Vector]) -> Variables:
        """A tie's status is among its terms, so that owners who differ on it cannot converge."""
        on = {name: float(numbers["branch_on"][at]) for name, at in self._ties.items()}
        return tuple(
            replace(it, terms={**it.terms, "status": on[it.subject]}) if it.subject in on else it
            for it in self.variables
        )

    def to_arrays(self) -> Arrays:
        about = {"order": self._order, "ties": self._ties, "convex": self._convex}
        arrays = {**self._programs.to_arrays(), **self._area.to_arrays()}
        return arrays | {"area": np.array(json.dumps(about))}


def from_arrays(variables: Variables, arrays: Arrays) -> VaryingArea:
    area, programs = AreaInputs.from_arrays(arrays), ParametricProgram.from_arrays(arrays)
    return VaryingArea(variables, area, programs, **json.loads(str(arrays["area"])))
