"""One table of a case file, and its faults by row and line."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from adjourn.errors import quoted
from adjourn.grid.case import (
    Branch,
    Cost,
    Gen,
    Table,
    padded,
)
from adjourn.grid.reading.casefile.values import CaseError, Matrix, Struct, describe, is_empty

NO_ANGLE_LIMITS = (-360.0, 360.0)
_UNCHECKED = {"BASE_KV", "ZONE", "MBASE", "RATE_B", "RATE_C", "STARTUP", "SHUTDOWN", "PSW", "QSW"}
# The models that use a capability curve check it.
_UNCHECKED |= {column.name for column in Gen if column >= Gen.PC1}


def _has_angle_limits(fields: Struct, width: int) -> bool:
    """Version 1 has results, or nothing, where version 2 has the limits."""
    version = fields.get("version")
    if isinstance(version, Matrix) and version.numbers.size == 1:
        version = f"{version.numbers[0, 0]:g}"
    if version not in (None, "1", "2"):
        shown = quoted(version) if isinstance(version, str) else describe(version)
        raise CaseError(f"the case format's version must be '1' or '2', not {shown}")
    if version is None and width in (15, 17):
        gen = fields.get("gen")
        return width == 17 and isinstance(gen, Matrix) and gen.numbers.shape[1] >= 21
    return version != "1" and width != Branch.ANGMIN


class Checked:
    """One table, cut to the columns of its enum, and the means to name a fault in it."""

    def __init__(
        self, fields: Struct, name: str, columns: type[IntEnum], optional: bool = False
    ) -> None:
        self.name = name
        self.columns = columns
        value = fields.get(name)
        if value is None or is_empty(value):
            if not optional:
                raise CaseError(f"the {name} table is missing or empty")
            value = Matrix(np.empty((0, len(columns))))
        if not isinstance(value, Matrix):
            raise CaseError(f"{name} must be a matrix of numbers, not {describe(value)}")
        self._lines = value.lines
        numbers = value.numbers
        width = numbers.shape[1]
        if columns is Branch and not _has_angle_limits(fields, width) and width >= Branch.ANGMIN:
            limits = np.tile(NO_ANGLE_LIMITS, (len(numbers), 1))
            numbers = np.hstack([numbers[:, : Branch.ANGMIN], limits])
        needed = {"gen": Gen.PC1, "branch": Branch.G}.get(name, len(columns))
        if numbers.shape[1] < needed:
            raise self.error(0, f"{width} columns, where {needed:d} are needed")
        # Version 1 has results where a capability curve would be, in too few columns for one.
        used = len(Gen) if columns is Gen and width >= len(Gen) else needed
        kept = numbers if columns is Cost else numbers[:, :used]
        self.numbers: Table = padded(kept, len(columns))

    def line(self, row: int) -> int | None:
        return None if self._lines is None else int(self._lines[row])

    def error(self, row: int, message: str) -> CaseError:
        return CaseError(f"{self.name} row {row + 1}: {message}", self.line(row))

    def require(self, column: IntEnum, holds: NDArray[np.bool_], what: str) -> None:
        if not holds.all():
            row = int(holds.argmin())
            found = f"{self.numbers[row, column]:.15g}".replace("nan", "NaN").replace("inf", "Inf")
            raise self.error(
                row, f"column {column + 1} ({column.name}) must be {what}, not {found}"
            )

    def require_whole(self, column: IntEnum) -> None:
        values = self.numbers[:, column]
        whole = (values >= 0) & (values < 2**53) & (values == np.floor(values))
        self.require(column, whole, "a whole number, 0 or more")

    def check_columns(self, bus_ids: Table, buses: Iterable[IntEnum]) -> None:
        """Only a limit may be infinite, and only on its own side."""
        for column in buses:
            self.require(column, np.isin(self.numbers[:, column], bus_ids), "a bus of the case")
        for column in (it for it in self.columns if it.name not in _UNCHECKED):
            values = self.numbers[:, column]
            if "MAX" in column.name or column.name == "RATE_A":
                self.require(column, values > -np.inf, "a number or Inf")
            elif "MIN" in column.name:
                self.require(column, values < np.inf, "a number or -Inf")
            else:
                self.require(column, np.isfinite(values), "a finite number")
