"""Telling a thin gain from noise: noise goes nowhere, but a gain moves values on and on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adjourn.problems.base import Vector

_ROUNDS_A_STRIDE, _STRIDES = 8, 3
# Values that converge slow down: an earlier stride is over this many times the last.
_SLOWING = 1.5
# A slower pace, in spreads a round, may be a local solver's bias.
_LEAST_PACE = 1e-9
_LAST_DIGITS = 1e-13


class Creep:
    def __init__(self, size: int) -> None:
        self._marks = np.empty((0, size))
        """The values at the ends of the last strides."""
        self._excess = np.zeros(size)

    def excess(self, round_: int, values: Vector, spread: Vector) -> Vector:
        """The pace of each value that creeps, as a multiple of what is allowed."""
        if round_ % _ROUNDS_A_STRIDE == 0:
            self._marks = np.vstack((self._marks[-_STRIDES:], values))
            if len(self._marks) > _STRIDES:
                strides = np.diff(self._marks, axis=0)
                strides = strides * np.sign(strides[-1])
                steady = strides.max(axis=0) < _SLOWING * strides[-1]
                steady &= strides.min(axis=0) > _LAST_DIGITS * np.abs(values)
                self._excess = steady * strides[-1] / (spread * _ROUNDS_A_STRIDE * _LEAST_PACE)
        return self._excess

    def snapshot(self) -> dict[str, Any]:
        return {"marks": self._marks, "excess": self._excess}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._marks, self._excess = snapshot["marks"], snapshot["excess"]
