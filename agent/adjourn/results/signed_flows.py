"""Whether the flows in a grid's tables are those that the two ends of each tie signed."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from adjourn.audit.evidence import ShownOffer
from adjourn.grid.case import agent_order
from adjourn.grid.formulation import Formulation
from adjourn.grid.ties import BASE_MVA
from adjourn.planning.manifest import RunDescription
from adjourn.results.run_result import RunResult

_FLOW = re.compile(r"((?:branch|dcline|tie) [0-9-]+(?: #[0-9]+)?) flow")
# A flow is read off the solver's own, which is tied to what was offered by one more equation.
_SHARE_OF_TOLERANCE = 1e-3
# With losses, each end's figure comes from its own area.
_SHARE_WITH_LOSSES = 0.25

_Link = frozenset[str]
_Tie = tuple[str, _Link]


class SignedFlows:
    def __init__(self, offers: Sequence[ShownOffer], trusted: RunDescription) -> None:
        self._tolerance_mw = trusted.tolerance
        self._lossy = trusted.model in (Formulation.SOC, Formulation.AC)
        self._links = {frozenset((offer.agent, offer.to)) for offer in offers}
        self._signed: dict[_Tie, list[float]] = defaultdict(list)
        # Separate owners have no common base, and share flows in a fixed one.
        base_mva = trusted.base_mva or BASE_MVA
        for offer in offers:
            for name, values in offer.values.items():
                if match := _FLOW.fullmatch(name):
                    link = frozenset((offer.agent, offer.to))
                    self._signed[match[1], link] += [base_mva * each for each in values]

    def disagreements(self) -> Iterator[str]:
        for (name, _), flows in self._signed.items():
            low, high = min(flows, default=0.0), max(flows, default=0.0)
            if high - low > self._tolerance_mw:
                yield f"the two ends of {name} have signed {low:.6g} MW and {high:.6g} MW"

    def misstatements(self, result: RunResult, silent: Collection[str]) -> Iterator[str]:
        """The `silent` agents have signed no figures."""
        shown = self._shown(result, silent)
        for tie in dict.fromkeys([*self._signed, *shown]):
            # A tie that is switched off has no row, and one that conducts nothing shares no flow.
            name, signed, rows = tie[0], self._signed.get(tie) or [0.0], shown.get(tie, [0.0])
            low, high = min(signed), max(signed)
            if rows[1:]:
                yield f"{name} is shown twice"
            lossy = self._lossy and not name.startswith("dcline")
            margin = self._tolerance_mw * (_SHARE_WITH_LOSSES if lossy else _SHARE_OF_TOLERANCE)
            if high - low <= self._tolerance_mw and not low - margin <= rows[0] <= high + margin:
                yield f"{name} is shown with {rows[0]:.9g} MW, but {low:.9g} MW were signed"

    def _shown(self, result: RunResult, silent: Collection[str]) -> dict[_Tie, list[float]]:
        """The flows at the ties' middles."""
        shown: dict[_Tie, list[float]] = defaultdict(list)
        for kind, rows in (("branch", result.branches), ("dcline", result.dclines)):
            for row in (each for each in rows if each["from_area"] != each["to_area"]):
                name, sign = _named(kind, row)
                lossy = self._lossy and kind == "branch"
                flow_mw = (row["p_mw"] - row["p_to_mw"]) / 2 if lossy else row["p_mw"]
                ends = frozenset((row["from_area"], row["to_area"]))
                # In one owner's part of a plan, a far bus may be in "2 or 3".
                if any(" or " in end for end in ends):
                    ends = next((it for it in self._links if (name, it) in self._signed), ends)
                if ends in self._links or ends.isdisjoint(silent):
                    shown[name, ends].append(sign * flow_mw)
        return shown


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
