"""A local problem whose data change from one interval to the next."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from adjourn.problems.base import LocalProblem


@runtime_checkable
class VaryingProblem(LocalProblem, Protocol):
    """Used as it is, it is the problem with every input at its first value."""

    @property
    def inputs(self) -> Mapping[str, float]:
        """What a series may set, such as "bus 305 load" or "demand[3]", with its first value."""
        ...

    def at(self, values: Mapping[str, float]) -> LocalProblem:
        """The problem with these inputs changed, without compiling again. Raises InputError.

        It shares the same variables, and its `solve` takes an iterate of any other `at` as
        `previous`. What it computes depends on `values` alone, not on earlier calls.
        """
        ...
