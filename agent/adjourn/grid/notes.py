"""Where our model of a case is not what its own tool, or its user, would expect."""

from collections.abc import Iterator

import numpy as np

from adjourn.errors import some
from adjourn.grid.network import Area, DcLines, Network
from adjourn.grid.shortage import shortages


def notes_on(network: Network) -> Iterator[str]:
    yield from _further_references(network)
    yield from _gaining(network.dclines)
    yield from _loads_without_power_factor(network)
    yield from shortages(network)


def _further_references(network: Network) -> Iterator[str]:
    buses = network.own_buses if isinstance(network, Area) else network.buses
    if further := buses.id[buses.is_marked & (buses.id != buses.reference_id)].tolist():
        yield (
            "An island has one reference bus here, so the angles of these further ones are free:"
            f" {some(further)}. MATPOWER would pin them, which can raise the cost."
        )


def _gaining(dclines: DcLines) -> Iterator[str]:
    at_limit = np.where(dclines.loss_rate > 0, dclines.p_min, dclines.p_max)
    loss = dclines.fixed_loss + dclines.loss_rate * np.where(dclines.loss_rate, at_limit, 0)
    if rows := dclines.row[loss < 0].tolist():
        yield (
            f"The loss LOSS0 + LOSS1 * P can be negative in dcline rows {some(rows)}, as when P"
            " is reversed, and such a line then makes power, as it does in MATPOWER. To prevent"
            " that, write a dcline for each direction with a PMIN of 0."
        )


def _loads_without_power_factor(network: Network) -> Iterator[str]:
    each = network.generators
    free = (each.p_min < 0) & (each.p_max == 0) & (each.q_min != 0) & (each.q_max != 0)
    if rows := each.row[free].tolist():
        yield (
            f"The dispatchable loads in gen rows {some(rows)} keep no power factor, since neither"
            " of their reactive limits is 0. MATPOWER would refuse them."
        )
