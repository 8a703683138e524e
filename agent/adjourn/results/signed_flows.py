"""Whether the flows in a grid's tables are those that the two ends of each tie signed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from adjourn.audit.evidence import ShownOffer
from adjourn.grid.case import agent_order
from adjourn.grid.ties import BASE_MVA
from adjourn.results.run_result import RunResult

_FLOW = re.compile(r"((?:branch|dcline|tie) [0-9-]+(?: #[0-9]+)?) flow")
READOUT_SHARE = 1e-3
"""Of the tolerance. A figure is the solver's own, tied to what was offered by one more equation."""


def flow_faults(
    result: RunResult, offers: Sequence[ShownOffer], base_mva: float | None, tolerance_mw: float
) -> Iterator[str]:
    """`base_mva` is a plan's. Separate owners have none, and share flows in a fixed base."""
    signed: dict[tuple[str, frozenset[str]], list[float]] = defaultdict(list)
    for offer in offers:
        for name, values in offer.values.items():
            if match := _FLOW.fullmatch(name):
                flow_mw = (base_mva or BASE_MVA) * values[0]
                signed[match[1], frozenset((offer.agent, offer.to))].append(flow_mw)
    links = {frozenset((offer.agent, offer.to)) for offer in offers}
    shown: dict[tuple[str, frozenset[str]], list[tuple[float, bool]]] = defaultdict(list)
    for kind, rows in (("branch", result.branches), ("dcline", result.dclines)):
        for row in rows:
            name, sign = _named(kind, row)
            lossy = kind == "branch" and row.get("p_to_mw") is not None
            flow_mw = (row["p_mw"] - row["p_to_mw"]) / 2 if lossy else row["p_mw"]
            ends = frozenset((row["from_area"], row["to_area"]))
            # In one owner's part of a plan, a far bus may be in "2 or 3".
            for link in links if any(" or " in end for end in ends) else links & {ends}:
                if link == ends or (name, link) in signed:
                    shown[name, link].append((sign * flow_mw, lossy))
    for tie in dict.fromkeys([*signed, *shown]):
        # A tie that is switched off has no row, and one that conducts nothing shares no flow.
        low, high = min(signed.get(tie, [0.0])), max(signed.get(tie, [0.0]))
        if high - low > tolerance_mw:
            yield f"the two ends of {tie[0]} have signed {low:.6g} MW and {high:.6g} MW"
        for flow_mw, lossy in shown.get(tie, [(0.0, False)]):
            # With losses, each end's figure comes from its own area.
            margin = tolerance_mw * (0.25 if lossy else READOUT_SHARE)
            if not low - margin <= flow_mw <= high + margin:
                yield f"{tie[0]} is shown with {flow_mw:.9g} MW, but {low:.9g} MW were signed"


def _named(kind: str, row: Mapping[str, Any]) -> tuple[str, int]:
    """The subject of its shared variables, and the direction in which its flow is shared."""
    if not row.get("circuit"):
        return f"{kind} {row['row']}", 1
    forward = agent_order(row["from_area"]) < agent_order(row["to_area"])
    first, second = (row["from"], row["to"]) if forward else (row["to"], row["from"])
    circuit = f" #{row['circuit']}" * (row["circuit"] > 1)
    if kind == "dcline":
        return f"dcline {first}-{second}{circuit}", 1
    return f"tie {first}-{second}{circuit}", 1 if forward else -1
