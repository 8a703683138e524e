"""What an agent leaves with its deputy, to be run in its place while it is absent."""

from adjourn.errors import InputError
from adjourn.problems.base import Iterate, LocalProblem
from adjourn.problems.program import Program
from adjourn.problems.storage import Storable
from adjourn.stand_ins.area import reduced_area
from adjourn.stand_ins.held import held_values
from adjourn.stand_ins.packing import MAX_BYTES, pack, unpack

__all__ = ["MAX_BYTES", "check", "load", "make"]


def check(problem: LocalProblem) -> None:
    """Raise InputError if there can be no stand-in for this problem."""
    if any(variable.kind == "voltage" for variable in problem.variables):
        raise InputError(
            "the soc and ac models have no stand-ins, since an area's losses and voltages do not "
            "follow its ties linearly: use dc, or run without deputies"
        )


def make(problem: LocalProblem, now: LocalProblem, iterate: Iterate) -> bytes:
    """`now` is `problem` with an interval's data, and `iterate` its agreed answer.

    Raises InputError if the stand-in would be too large to send.
    """
    check(problem)
    if all(variable.kind == "value" for variable in now.variables):
        return pack(held_values(now, iterate))
    return pack(reduced_area(now.variables, _program_of(now), iterate))


def load(data: bytes) -> LocalProblem:
    """The bytes are a neighbor's. Raises InputError."""
    return unpack(data)


def _program_of(problem: LocalProblem) -> Program:
    if not isinstance(problem, Storable):
        raise TypeError(f"a {type(problem).__name__} has no matrices")
    return Program.from_arrays(problem.to_arrays())
