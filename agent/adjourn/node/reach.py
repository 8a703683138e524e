"""Checking the configured diameter: within D rounds, word of every agent must have come."""

from collections.abc import Iterable

from adjourn.errors import some
from adjourn.termination.protocol import Network
from adjourn.termination.wire import bits_from_bytes, bits_to_bytes


class Reach:
    """No mode stops before round D + 1, so an agent whose horizon is too near never does.

    A neighbor that does not take part reports nobody unheard, which can hide a diameter that is
    too small but never condemns a right one.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        everybody = (1 << len(network.agents)) - 1
        self._unheard = everybody ^ (1 << network.agents.index(network.agent))
        """After round t, bit p: the agent at position p is more than t links away."""

    @property
    def unheard(self) -> bytes:
        return bits_to_bytes(self._unheard)

    def restore(self, unheard: bytes) -> None:
        self._unheard = bits_from_bytes(unheard)

    def step(self, theirs: Iterable[bytes]) -> None:
        if self._unheard:
            for unheard in theirs:
                self._unheard &= bits_from_bytes(unheard)

    def fault(self, rounds: int) -> str:
        """What is wrong with the diameter, if that many rounds have shown anything to be."""
        network = self._network
        if not self._unheard or rounds < network.diameter:
            return ""
        far = [agent for at, agent in enumerate(network.agents) if self._unheard >> at & 1]
        return (
            f"diameter = {network.diameter} is too small: no path that short leads from agent"
            f" {network.agent} to agent {some(far)}; raise it in every agent's configuration"
            f" ({len(network.agents) - 1} is enough if all are connected),"
            " and delete every agent's journal and result"
        )
