"""What PSS/E would apply in a power flow, and the tables do not hold."""

from collections.abc import Iterator, Sequence
from typing import Any

from adjourn.grid.naming import tidy
from adjourn.grid.reading.formats.psse.elements import Element, circuit, machines
from adjourn.grid.reading.formats.psse.sections import Raw
from adjourn.grid.reading.formats.rows import listed

_LEFT_OUT = {
    "MULTI-TERMINAL DC": "multi-terminal DC lines",
    "FACTS DEVICE": "FACTS devices",
    "GNE": "GNE devices",
    "INDUCTION MACHINE": "induction machines",
    "SUBSTATION": "substations' nodes and breakers",
}
# powerio's findings that are about writing the file again, or that have notes of our own.
_TOLD = ("SECTION_UNSUPPORTED", "RETAINED_SOURCE_ONLY")
_MOST_FINDINGS = 3


def of_network(network: Element, raw: Raw, findings: Sequence[Any]) -> Iterator[str]:
    for remark, elements in _by_element(network, raw).items():
        if elements:
            yield f"{remark}: {listed(elements)}."
    if left_out := [what for section, what in _LEFT_OUT.items() if raw.records[section]]:
        yield f"Adjourn does not model the file's {', '.join(left_out)}, and leaves them out."
    others = [it.message for it in findings if not it.code.endswith(_TOLD)]
    for message in others[:_MOST_FINDINGS]:
        yield f"The RAW reader says: {tidy(message)}."
    if len(others) > _MOST_FINDINGS:
        yield f"The RAW reader has {len(others) - _MOST_FINDINGS} more such findings."


def _by_element(network: Element, raw: Raw) -> dict[str, list[str]]:
    def active(table: str) -> list[Element]:
        return [element for element in network[table] if element["in_service"]]

    def adjusts(transformer: Element) -> bool:
        controls = (it.get("control") or {} for it in transformer.get("windings", [transformer]))
        return any(it.get("enabled") and it["mode"] != "fixed" for it in controls)

    running = [it for it in machines(network, raw) if it[1]["in_service"]]
    load_buses = {bus["id"] for bus in network["buses"] if bus["kind"] == "PQ"}
    wind_mode = 28 if raw.revision >= 35 else 26
    return {
        "Taps and phase shifts stay as the file has them, where PSS/E may adjust them": [
            circuit("transformer", it)
            for it in active("branches") + active("transformers_3w")
            if adjusts(it)
        ],
        "Switched shunts stay at BINIT, where PSS/E may switch them": [
            f"bus {it['bus']}"
            for it in active("shunts")
            if (it.get("control") or {}).get("mode", "locked") != "locked"
        ],
        "Constant-current load counts as constant power, at 1 p.u.": [
            f"bus {it['bus']}"
            for it in active("loads")
            if it["extras"].get("psse_ip") or it["extras"].get("psse_iq")
        ],
        "DC lines carry their scheduled power, and only a VSC has reactive power": [
            f"dcline {number}" for number, it in enumerate(network["hvdc"], 1) if it["in_service"]
        ],
        "Reactive limits are QT and QB, where PSS/E takes them from a power factor (WMOD)": [
            name for name, _, given in running if given[wind_mode : wind_mode + 1] in (["2"], ["3"])
        ],
        "Machines at load buses (type 1) are dispatched like any other": [
            name for name, gen, _ in running if gen["bus"] in load_buses
        ],
        "Areas trade freely, and their scheduled interchange (PDES) is not held": [
            f"area {it['number']}" for it in network["areas"] if it["net_interchange"]
        ],
    }
