"""Rows that are at hand, as one agent's feed."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from adjourn.series.rows import Row


class ListFeed:
    def __init__(self, rows: Sequence[Row], inputs: Collection[str], total: int) -> None:
        """`rows` may still grow, until there are `total`."""
        self._rows, self._inputs, self._total = rows, inputs, total
        self._taken = 0

    @property
    def ended(self) -> bool:
        return self._taken == self._total

    def take(self) -> Row | None:
        if self.ended or self._taken == len(self._rows):
            return None
        row, self._taken = self._rows[self._taken], self._taken + 1
        return replace(row, values={n: it for n, it in row.values.items() if n in self._inputs})
