"""PSS/E's elements as powerio stores them, and what PSS/E calls them."""

from collections.abc import Iterator, Mapping
from typing import Any

from adjourn.grid.reading.formats.psse.sections import Raw, fields
from adjourn.grid.reading.formats.rows import label

Element = Mapping[str, Any]


def machines(network: Element, raw: Raw) -> Iterator[tuple[str, Element, list[str]]]:
    """Each with its name and the fields of its record."""
    for gen, record in zip(network["generators"], raw.records["GENERATOR"], strict=True):
        given = fields(record)
        yield label("machine", f"{gen['bus']}-{''.join(given[1:2]) or 1}"), gen, given


def circuit(kind: str, branch: Element, part: str = "") -> str:
    """By its buses and its circuit id."""
    buses = [it["bus"] for it in branch.get("windings", ())] or [branch["from"], branch["to"]]
    place = "-".join(map(str, [*buses, branch["extras"].get("id", 1)]))
    return label(kind, place + part, branch.get("name"))
