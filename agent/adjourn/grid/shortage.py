"""Islands that cannot serve their load: the commonest reason why a grid is infeasible."""

from collections.abc import Iterator

import numpy as np

from adjourn.grid.network import Network


def shortages(network: Network) -> Iterator[str]:
    """A sentence for each. An island with a dcline may import, and is not judged."""
    island = network.buses.reference_id
    importing = island[np.concatenate((network.dclines.from_bus, network.dclines.to_bus))]
    for reference in np.setdiff1d(island, importing):
        load_mw = network.base_mva * network.buses.p_load[island == reference].sum()
        own = island[network.generators.bus] == reference
        capacity_mw = network.base_mva * network.generators.p_max[own].sum()
        if load_mw > capacity_mw * (1 + 1e-9):
            yield (
                f"The buses connected to bus {reference} have {load_mw:,.1f} MW of load"
                f" and only {capacity_mw:,.1f} MW of capacity."
            )
