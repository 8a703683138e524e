"""pandapower's cost tables as MATPOWER's rows, with the signs that its `runopp` gives them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from adjourn.errors import quoted
from adjourn.grid.case import PIECEWISE_LINEAR, POLYNOMIAL
from adjourn.grid.reading.casefile.values import CaseError
from adjourn.grid.reading.formats.pandapower.working_copy import text_of
from adjourn.grid.reading.formats.rows import listed

_CONSUMERS = ("load", "storage", "dcline")
_TERMS = {
    "p": ["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"],
    "q": ["cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"],
}


class Costs:
    """By element, such as "sgen 3", and over what it feeds into the grid."""

    def __init__(self, net: Any) -> None:
        self._rows: dict[tuple[str, str], list[float]] = {}
        self._turned: list[str] = []
        self._asked: set[str] = set()
        self.are_given = bool(len(net.poly_cost) or len(net.pwl_cost))
        reactive = net.poly_cost[_TERMS["q"][:2]].to_numpy(float).any()
        self.powers = "pq" if reactive or (net.pwl_cost["power_type"] == "q").any() else "p"
        for cost in net.poly_cost.to_dict("records"):
            for power in self.powers:
                terms = _sign(cost) * np.array([cost[term] for term in _TERMS[power]], float)
                self._add(cost, power, [POLYNOMIAL, 3, *terms], plain=not terms[::2].any())
        for cost in net.pwl_cost.to_dict("records"):
            points = _points(cost)
            row = [PIECEWISE_LINEAR, len(points), *points.ravel()]
            self._add(cost, cost["power_type"], row, plain=len(points) == 2)

    def _add(self, cost: dict[str, Any], power: str, row: list[float], *, plain: bool) -> None:
        element = _element(cost)
        if not np.isfinite(row).all() or power not in _TERMS:
            raise CaseError(f"the cost of {quoted(element)} must be finite numbers, for p or q")
        if (element, power) in self._rows:
            raise CaseError(f"{quoted(element)} has two costs")
        self._rows[element, power] = row
        if _sign(cost) < 0 and not plain:
            self._turned.append(element)

    def of(self, element: str, power: str = "p") -> list[float]:
        self._asked.add(element)
        row = self._rows.get((element, power), [POLYNOMIAL, 3, 0.0, 0.0, 0.0])
        if element in self._turned and not _is_convex(row):
            raise CaseError(
                f"the cost of {element} is not convex as pandapower solves it, which is with the"
                " whole curve's sign turned, over the power fed in. Its quadratic term must be"
                " negative, or its slopes must fall"
            )
        return row

    def notes(self) -> Iterator[str]:
        if not self.are_given:
            yield (
                "The net has no costs. As in pandapower, each MW that is dispatched costs 1, unless"
                " --costs says otherwise."
            )
        priced = dict.fromkeys(element for element, _ in self._rows)
        if uncounted := [element for element in priced if element not in self._asked]:
            yield (
                "Costs do not count for what is out of service or not controllable, where"
                f" pandapower may charge them to another element: {listed(uncounted)}."
            )
        if converters := [
            element
            for (element, power), row in self._rows.items()
            if power == "q" and element.startswith("dcline") and any(row[2:])
        ]:
            yield (
                "A dcline's reactive power is free, where runopp charges its cost to the from end:"
                f" {listed(converters)}."
            )
        if turned := [element for element in dict.fromkeys(self._turned) if element in self._asked]:
            yield (
                "As in pandapower, a consumer's cost is minus its curve at the power fed in. That"
                " turns the sign of a quadratic or constant term, and mirrors break points:"
                f" {listed(turned)}."
            )


def over_power_sent(row: Sequence[float]) -> list[float]:
    """A dcline's cost, from that over what its from end feeds in."""
    model, count, *numbers = row
    if model == POLYNOMIAL:
        return [model, count, *(np.array(numbers) * (1, -1, 1))]
    return [model, count, *(np.reshape(numbers, (-1, 2))[::-1] * (-1, 1)).ravel()]


def _element(cost: dict[str, Any]) -> str:
    return f"{cost['et']} {text_of(cost['element'])}"


def _sign(cost: dict[str, Any]) -> int:
    return -1 if cost["et"] in _CONSUMERS else 1


def _points(cost: dict[str, Any]) -> Any:
    """From segments of a start, an end and a slope. The first one's line passes through 0."""
    try:
        start, end, slope = np.array(cost["points"], dtype=float).T
        if (start[1:] == end[:-1]).all():
            heights = np.cumsum([start[0] * slope[0], *((end - start) * slope)])
            return np.column_stack([[start[0], *end], _sign(cost) * heights])
    except (TypeError, ValueError, IndexError):
        pass
    raise CaseError(
        f"the points of the cost of {quoted(_element(cost))} must be [from, to, slope] for"
        " segments that follow each other"
    )


def _is_convex(row: Sequence[float]) -> bool:
    if row[0] == POLYNOMIAL:
        return row[2] >= 0
    slopes = np.diff(row[3::2]) / np.diff(row[2::2])
    return bool((np.diff(slopes) >= -1e-9 * np.abs(slopes).max()).all())
