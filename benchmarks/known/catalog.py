"""Problems by seed."""

from benchmarks.known.case import Case
from benchmarks.known.construct import construct
from benchmarks.known.draw import describe
from benchmarks.known.restate import state

__all__ = ["describe", "make"]


def make(seed: int, restated: bool = True) -> Case:
    """The same problem in raw units or in plain ones."""
    description = describe(seed)
    return state(description, construct(description), restated)
