"""What a standing agent needs from wherever its intervals come."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """Counts from 1."""
    label: str
    """Its time, written alike whatever form the file has. Empty if the table has no times."""
    values: Mapping[str, float]
    """By the name of the input: all that this row or an earlier one has set."""
    fault: str = ""
    """Why the interval cannot be solved, naming file, line and column."""


class Feed(Protocol):
    def take(self) -> Row | None:
        """The next row, or None if there is none now. It never blocks, and never raises."""
        ...

    @property
    def ended(self) -> bool:
        """Every row has been taken, and no other will come."""
        ...
