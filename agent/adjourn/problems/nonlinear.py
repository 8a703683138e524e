"""A local problem that is not convex, solved to a local optimum.

It is a convex program in which some entries of x stand for products a * b * cos(c). It is stored as
that program's plain arrays, because casadi's own serialization may not open in another release.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING

from adjourn.errors import InputError
from adjourn.problems.base import Iterate, Penalty, Price, Scale, SharedVariable, Solution, Vector
from adjourn.problems.groups import Indices
from adjourn.problems.program import Arrays, Program
from adjourn.problems.scale import scale_of

if TYPE_CHECKING:
    from adjourn.problems.smooth_solver import SmoothSolver

PRODUCT_OUTPUTS = ("product/value", "product/left", "product/right", "product/angle")
"""The outputs of the program that say which entries are products, and of what."""
# Ipopt's barrier keeps a value up to this far from a bound that holds it only lightly.
_RESOLUTION = 1e-6


class NonlinearProblem:
    kind = "nonlinear"

    def __init__(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        if find_spec("casadi") is None:
            raise InputError("the ac model needs Ipopt: pip install 'adjourn[ac]'")
        self.variables = variables
        self._program = program

    @cached_property
    def _solver(self) -> "SmoothSolver":
        """Built on first use: planning only stores a problem, and has no need of derivatives."""
        from adjourn.problems.smooth_solver import SmoothSolver

        return SmoothSolver(self._program, PRODUCT_OUTPUTS)

    @cached_property
    def scale(self) -> Scale:
        return replace(
            scale_of(self.variables, self._program), resolution=_RESOLUTION, convex=False
        )

    def load(self, variables: tuple[SharedVariable, ...], program: Program) -> None:
        """Become a problem that has the same matrices."""
        self.variables, self._program = variables, program
        built = vars(self)
        built.pop("scale", None)
        if "_solver" in built and not self._solver.smooth.load(program):
            del built["_solver"]

    def adapt(self, target: Vector, penalty: Penalty, previous: Iterate, price: Price) -> Iterate:
        """Any start is a mere guess."""
        return self.solve(target, penalty, previous, price)

    def solve(
        self, target: Vector, penalty: Penalty, previous: Iterate | None, price: Price = 0.0
    ) -> Iterate:
        state = self._solver.solve(target, penalty, price, previous.state if previous else None)
        primal = self._solver.smooth.point(state).primal
        return Iterate(primal[: target.size], self._program.cost(primal), state)

    def response(
        self,
        target: Vector,
        penalty: Penalty,
        iterate: Iterate,
        price: Price,
        groups: Sequence[Indices],
    ) -> list[Vector] | None:
        return self._solver.response(target, penalty, price, iterate.state, groups)

    def read(self, iterate: Iterate) -> Solution:
        solution = self._program.read(self._solver.smooth.point(iterate.state))
        values = {name: it for name, it in solution.values.items() if name not in PRODUCT_OUTPUTS}
        return Solution(values, solution.duals)

    def to_arrays(self) -> Arrays:
        return self._program.to_arrays()


def from_arrays(variables: tuple[SharedVariable, ...], arrays: Arrays) -> NonlinearProblem:
    return NonlinearProblem(variables, Program.from_arrays(arrays))
