"""Problems by seed. A constructed problem's family follows from its seed."""

from benchmarks.known import applications, draw
from benchmarks.known.case import Case, Description
from benchmarks.known.construct import construct
from benchmarks.known.restate import state

HELD_OUT = applications.FAMILY
"""A family with seeds of its own, which is made only when it is named."""


def describe(seed: int, family: str | None = None) -> Description:
    return applications.describe(seed) if family == HELD_OUT else draw.describe(seed)


def make(seed: int, restated: bool = True, family: str | None = None) -> Case:
    """The same problem in raw units or in plain ones."""
    if family == HELD_OUT:
        return applications.make(seed, restated)
    description = draw.describe(seed)
    return state(description, construct(description), restated)
