"""Islands that cannot serve their load: the commonest reason why a grid is infeasible."""

from collections.abc import Iterator

import numpy as np

from adjourn.grid.network import Area, Network


def shortages(network: Network) -> Iterator[str]:
    """A sentence for each. An island with a dcline or a tie may import, and is not judged."""
    island = network.buses.reference_id
    importing = island[np.concatenate((network.dclines.from_bus, network.dclines.to_bus))]
    if isinstance(network, Area):
        importing = np.concatenate((importing, island[network.own_count :]))
    for reference in np.setdiff1d(island, importing):
        load_mw = network.base_mva * network.buses.p_load[island == reference].sum()
        own = island[network.generators.bus] == reference
        capacity_mw = network.base_mva * network.generators.p_max[own].sum()
        if load_mw > capacity_mw * (1 + 1e-9):
            load, capacity = _told_apart(load_mw, capacity_mw)
            yield (
                f"The buses connected to bus {reference} have {load} of load"
                f" and only {capacity} of capacity."
            )


def _told_apart(*powers_mw: float) -> list[str]:
    """In one unit, to four significant digits or as many more as it takes to differ."""
    largest = max(map(abs, powers_mw))
    unit, per_mw = ("MW", 1.0) if largest >= 1 else ("kW", 1e3) if largest >= 1e-3 else ("W", 1e6)
    for digits in range(4, 13):
        rounded = [float(f"{power * per_mw:.{digits}g}") for power in powers_mw]
        if len(set(rounded)) == len(rounded):
            break
    return [f"{power:,.12g} {unit}" for power in rounded]
