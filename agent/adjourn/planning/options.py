"""The choices that shape a run, whatever the problem."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from adjourn.admm.settings import Method
from adjourn.audit.faults import ValueFault
from adjourn.errors import InputError
from adjourn.node.spec import DEFAULT_MAX_ROUNDS
from adjourn.stored import describe
from adjourn.termination.faults import Fault
from adjourn.termination.protocol import Mode

Rows = tuple[int, int]


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    termination: Mode = Mode.FAULT_TOLERANT
    method: Method = Method.ACCELERATED
    tolerance: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """None takes the job's default."""
    max_rounds: Annotated[int, Field(ge=1, le=10**9)] = DEFAULT_MAX_ROUNDS
    tolerate: Annotated[int, Field(ge=0)] = 0
    """Add status-only links until this many liars cannot cut the network."""
    pause: bool = False
    faults: Mapping[str, tuple[Fault, ...]] = {}
    """The lies to inject, by agent."""
    value_faults: Mapping[str, tuple[ValueFault, ...]] = {}
    """Likewise the false offers."""
    audit: bool = True
    """It takes a signed mode."""
    deadline: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """Seconds for each interval of a series. The rest are for a series too."""
    cold: bool = False
    follow: bool = False
    deputies: bool = False
    absent: Mapping[str, tuple[Rows, ...]] = {}
    """The first and last row of each stretch that an agent leaves to its deputy."""

    @classmethod
    def checked(cls, **choices: Any) -> Self:
        """A choice of None takes its default."""
        try:
            return cls(**{name: value for name, value in choices.items() if value is not None})
        except ValidationError as error:
            raise InputError(describe(error)) from None


def check_pause(pause: bool, termination: Mode) -> None:
    if pause and not termination.has_barrier:
        raise InputError(f"pausing needs rounds in lockstep, which {termination} does not have")
