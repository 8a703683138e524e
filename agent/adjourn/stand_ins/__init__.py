"""What an agent leaves with its deputy, to be run in its place while it is absent."""

from adjourn.errors import InputError
from adjourn.problems.base import Fallible, Iterate, LocalProblem
from adjourn.problems.nonlinear import PRODUCT_OUTPUTS
from adjourn.problems.parameters import VaryingModel
from adjourn.problems.program import Program
from adjourn.problems.storage import Storable
from adjourn.problems.varying import VaryingProblem
from adjourn.stand_ins.area import reduced_area
from adjourn.stand_ins.held import held_values
from adjourn.stand_ins.linearized import linearized_area
from adjourn.stand_ins.packing import MAX_BYTES, pack, unpack
from adjourn.stand_ins.problem import StandIn

__all__ = ["MAX_BYTES", "check", "load", "make"]


def check(problem: LocalProblem) -> None:
    """Raise InputError if there can be no stand-in for this problem."""
    if isinstance(problem, Fallible):
        raise InputError("a ProxAgent can have no stand-in; run without deputies")
    if fallback := _fallback(problem):
        pack(fallback)  # it may be too large
    elif _is_area(problem):
        _area_program(problem.at({}) if isinstance(problem, VaryingProblem) else problem)


def make(problem: LocalProblem, now: LocalProblem, iterate: Iterate) -> bytes:
    """`now` is `problem` with an interval's data, and `iterate` its agreed answer.

    Raises InputError if the stand-in would be too large to send.
    """
    if not _is_area(now):
        return pack(_fallback(problem) or held_values(now, iterate))
    program = _area_program(now)
    if PRODUCT_OUTPUTS[0] in program.value_shapes:
        return pack(linearized_area(now.variables, program, iterate))
    return pack(reduced_area(now.variables, program, iterate))


def load(data: bytes) -> LocalProblem:
    """The bytes are a neighbor's. Raises InputError."""
    return unpack(data)


def _fallback(problem: LocalProblem) -> StandIn | None:
    program = problem.fallback if isinstance(problem, VaryingModel) else None
    return None if program is None else StandIn(problem.variables, program)


def _is_area(problem: LocalProblem) -> bool:
    return any(variable.kind != "value" for variable in problem.variables)


def _area_program(problem: LocalProblem) -> Program:
    if not isinstance(problem, Storable):
        raise TypeError(f"a {type(problem).__name__} has no matrices")
    program = Program.from_arrays(problem.to_arrays())
    outputs = program.value_shapes
    if "bus_v_squared" in outputs and PRODUCT_OUTPUTS[0] not in outputs:
        raise InputError(
            "the soc model has no stand-ins: without angles, a held dispatch does not fix the "
            "flows in an area. Use dc or ac, or run without deputies"
        )
    return program
