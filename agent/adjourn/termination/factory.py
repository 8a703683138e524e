"""Choosing a protocol by name."""

from collections.abc import Sequence
from dataclasses import replace

from adjourn.errors import InputError
from adjourn.termination.asynchronous import Asynchronous
from adjourn.termination.basic import Basic
from adjourn.termination.certified import Certified, CertifiedAsync
from adjourn.termination.fault_tolerant import FaultTolerant
from adjourn.termination.faults import Fault
from adjourn.termination.pledged import Pledged, PledgedAsync
from adjourn.termination.polls import RollCall, Vetoes
from adjourn.termination.protocol import Keys, Mode, Network, Termination


def create(
    mode: Mode | str,
    network: Network,
    *,
    keys: Keys | None = None,
    faults: Sequence[Fault] = (),
) -> Termination:
    """One agent's side of a protocol. Signed modes need `keys`; `faults` make it a liar."""
    if mode not in tuple(Mode):
        raise InputError(f"unknown termination mode {mode!r}; use {', '.join(Mode)}")
    _check(network)
    if (window := network.window) is not None:
        if mode == Mode.FAULT_TOLERANT:
            return Vetoes(network, faults, window=window)
        if mode == Mode.ASYNC:
            return RollCall(network, faults, window=window)
        # The other modes use D only for how long news takes.
        network = replace(network, diameter=window)
    if mode == Mode.BASIC:
        return Basic(network, faults)
    if mode == Mode.CERTIFIED:
        return Certified(network, keys, faults)
    if mode == Mode.CERTIFIED_ASYNC:
        return CertifiedAsync(network, keys, faults)
    if mode == Mode.ASYNC:
        return Asynchronous(network, faults)
    return FaultTolerant(network, faults)


def create_pledged(
    mode: Mode, network: Network, *, keys: Keys | None, faults: Sequence[Fault]
) -> Termination:
    """For an interval of a series, whose signed modes end with a pledge to one round."""
    if not mode.signed:
        return create(mode, network, faults=faults)
    return (Pledged if mode.has_barrier else PledgedAsync)(network, keys, faults)


def _check(network: Network) -> None:
    where = f"the network of agent {network.agent}"
    agents, neighbors = set(network.agents), set(network.neighbors)
    if len(agents) < len(network.agents) or len(neighbors) < len(network.neighbors):
        raise InputError(f"{where} lists an agent twice")
    if strangers := sorted(({network.agent} | neighbors) - agents):
        raise InputError(f"{where}: {strangers[0]!r} is not among its `agents`")
    if network.agent in neighbors:
        raise InputError(f"{where}: an agent is not its own neighbor")
    others = len(agents) - 1
    if others and not neighbors:
        raise InputError(f"{where}: it has no neighbors, so it cannot hear of the others")
    least = min(others, 1 if len(neighbors) == others else 2)
    if network.diameter < least:
        raise InputError(f"{where}: the diameter is at least {least}, not {network.diameter}")
    if network.window is not None and network.window < 1:
        raise InputError(f"{where}: the window is at least 1 round, not {network.window}")
