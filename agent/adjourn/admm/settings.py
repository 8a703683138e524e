"""What a user may choose about ADMM. Every agent of a run has the same."""

from dataclasses import dataclass
from enum import StrEnum


class Method(StrEnum):
    ACCELERATED = "accelerated"
    """Adapts its penalties and extrapolates; needs no tuning."""
    TEXTBOOK = "textbook"
    """Plain consensus ADMM that keeps the starting penalties."""


@dataclass(frozen=True, slots=True)
class Settings:
    method: Method = Method.ACCELERATED
    tolerance: float = 0.1
    """Each shared variable's two tolerances are multiples of this. For grids it is in MW."""
