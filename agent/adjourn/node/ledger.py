"""Where each link stands, as its offers alone show: all that a new numerical rule starts from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adjourn.admm.offer import LinkPenalties, Offer
from adjourn.node.wire import pack_offers, unpack_offers
from adjourn.problems.base import SharedVariable


class Ledger:
    def __init__(
        self, variables: Sequence[SharedVariable], shares: Mapping[str, Sequence[str]]
    ) -> None:
        self.sent: Mapping[str, Offer] = {}
        """The offers of the open round."""
        self.heard: Mapping[str, Offer] = {}
        """The neighbors' offers of the last closed round."""
        self.penalties: dict[str, LinkPenalties] = {}
        named = {variable.name: variable for variable in variables}
        for neighbor, names in shares.items():
            held = [named[name] for name in names]
            start = np.repeat([float(it.penalty) for it in held], [it.size for it in held])
            self.penalties[neighbor] = LinkPenalties(start, start, start)

    def close(self, heard: Mapping[str, Offer]) -> None:
        """The round's wishes come into force, as admm.proto lays down."""
        self.heard = heard
        for neighbor, offer in heard.items():
            mine, theirs = self.sent[neighbor].wishes, offer.wishes
            if mine.size or theirs.size:
                before = self.penalties[neighbor]
                mine = mine if mine.size else before.wishes
                theirs = theirs if theirs.size else before.their_wishes
                self.penalties[neighbor] = LinkPenalties(np.sqrt(mine * theirs), mine, theirs)

    def snapshot(self) -> dict[str, Any]:
        return {
            "sent": pack_offers(self.sent),
            "heard": pack_offers(self.heard),
            "penalties": {n: np.array(each).tobytes() for n, each in self.penalties.items()},
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.sent, self.heard = unpack_offers(snapshot["sent"]), unpack_offers(snapshot["heard"])
        for neighbor, packed in snapshot["penalties"].items():
            self.penalties[neighbor] = LinkPenalties(*np.split(np.frombuffer(packed).copy(), 3))
