"""One agent's side of ADMM in lockstep."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from adjourn.admm.links import Pair
from adjourn.admm.offer import Offer
from adjourn.admm.rule import Rule


class Consensus(Rule):
    """Each round: `pose`, solve, `offer`, exchange, `judge`."""

    def adopt(self, sent: Mapping[str, Offer], *, paused: bool) -> None:
        """In replay, in place of `offer`: these are the offers that were made."""
        self._mine, self._paused = self._links.unpack(sent), paused
        self._wishes, self._runaway.probes = {}, []

    def _close(self, mine: Pair, wanted: Pair, idle: NDArray[np.bool_]) -> None:
        self._expect(mine, wanted)
