"""An agent's own accounts, and the offers on its links that it keeps for the audit."""

import hmac
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import Links, Pair
from adjourn.admm.offer import Offer
from adjourn.audit import slack
from adjourn.audit.account import cost_digest, digest, layout_of, offer_digests
from adjourn.audit.convexity import samples_before, terms_between
from adjourn.audit.evidence import ShownOffer
from adjourn.problems.base import SharedVariable, Vector
from adjourn.termination.protocol import Keys
from adjourn.v1 import audit_pb2

MINE, THEIRS = 0, 1


@dataclass(frozen=True, slots=True)
class Page:
    """One round."""

    offers: Vector
    """The pair that was sent, and the pair that was heard."""
    penalty: Vector
    peak: Pair
    """The magnitudes of this agent's latest solves."""
    errors: Vector
    """Those granted to its own offer."""
    digests: Mapping[str, tuple[bytes, ...]]
    """By neighbor: of the two offers."""
    secret: bytes
    """What its salts are made of. It is the same after a restart."""


class Books:
    """Pages are kept for the last samples, and for the rounds that may yet be the solution."""

    def __init__(
        self,
        keys: Keys,
        agent: str,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
    ) -> None:
        self._keys, self._agent = keys, agent
        self.links = links = Links(variables, shares)
        sizes = {variable.name: variable.size for variable in variables}
        self._sizes = {n: [(name, sizes[name]) for name in shares[n]] for n in links.sharing}
        self._layouts = {neighbor: layout_of(each) for neighbor, each in self._sizes.items()}
        self._firsts = np.array([span.start for span in links.sharing.values()], dtype=np.intp)
        self.pages: dict[int, Page] = {}
        self._figures = np.full((2, 2, links.size), np.nan)
        """The spreads and prices that each end told in round 1."""
        self._peak = np.zeros((2, links.size))
        self._penalty = np.zeros(links.size)

    def note_solve(self, offers: Mapping[str, Offer], penalty: Vector) -> None:
        sizes = slack.magnitudes(self.links.unpack(offers), self._figures[MINE], penalty)
        self._peak, self._penalty = np.maximum(slack.FADING * self._peak, sizes), penalty

    def enter(self, round_: int, sent: Mapping[str, Offer], heard: Mapping[str, Offer]) -> None:
        if round_ == 1:
            for figures, by_link in zip(self._figures, (sent, heard), strict=True):
                for neighbor, span in self.links.sharing.items():
                    if by_link[neighbor].scale.size:
                        figures[:, span] = by_link[neighbor].scale.reshape(3, -1)[1:]
        offers = np.array((self.links.unpack(sent), self.links.unpack(heard)))
        self._add_page(round_, offers, self._penalty, self._peak)

    def _add_page(self, round_: int, offers: Vector, penalty: Vector, peak: Pair) -> None:
        errors = slack.errors_of(offers[MINE], self._figures[MINE], penalty, peak)
        digests = {
            neighbor: offer_digests(layout, offers[..., self.links.spans[neighbor]])
            for neighbor, layout in self._layouts.items()
        }
        purpose = f"adjourn/v1/salt\0{self._keys.scope(self._agent)}\0{round_}"
        secret = hmac.digest(self._keys.private, purpose.encode(), "sha256")
        self.pages[round_] = Page(offers, penalty, peak, errors, digests, secret)

    def forget_before(self, round_: int) -> None:
        kept = samples_before(round_)
        for each in [each for each in self.pages if each < round_ and each not in kept]:
            del self.pages[each]

    def write(
        self, round_: int, standing: audit_pb2.Standing, previous: bytes, cost: float, gap: float
    ) -> bytes:
        """The account of a round that has just been entered."""
        cost_hidden = cost_digest(self.salt(round_, self._agent), cost)
        account = audit_pb2.Account(round=round_, standing=standing, cost=cost_hidden, mismatch=gap)
        for neighbor in self.links.sharing:
            salt = self.salt(round_, neighbor)
            account.entries.add(neighbor=neighbor, digest=self.seal(round_, MINE, neighbor, salt))
        if standing == audit_pb2.AUDITED:
            account.previous = previous
            page, earlier = self.pages[round_], self._earlier(round_, MINE)
            errors = np.array([self.pages[each].errors for each in samples_before(round_)])
            both = errors.reshape(len(errors), *page.errors.shape) + page.errors
            slacks = slack.slacks_between(earlier, page.offers[MINE], both)
            by_slot = np.concatenate((terms_between(earlier, page.offers[MINE]), slacks))
            by_link = np.add.reduceat(by_slot, self._firsts, axis=1).T
            account.terms = by_link.astype("<f8").tobytes()
        data: bytes = account.SerializeToString()
        return data

    def salt(self, round_: int, whose: str) -> bytes:
        """Of the entry of a neighbor, or of the agent's own cost."""
        return digest(self.pages[round_].secret, whose.encode())

    def seal(self, round_: int, side: int, neighbor: str, salt: bytes) -> bytes:
        """The digest that one end of a link must have in its entry."""
        ends = self.pages[round_].digests[neighbor]
        return digest(salt, ends[side], ends[1 - side])

    def terms(self, round_: int, side: int) -> Vector:
        return terms_between(self._earlier(round_, side), self.pages[round_].offers[side])

    def their_slacks(self, round_: int, neighbor: str) -> Vector:
        """Those that are due to it in a solution round, whose recent past is no excuse.

        In the samples it is, and this agent's own solves have had to answer the same magnitudes.
        """
        span, rounds = self.links.spans[neighbor], (*samples_before(round_), round_)
        pages = [self.pages[each] for each in rounds]
        offers = np.array([page.offers[THEIRS, :, span] for page in pages])
        peaks = np.array([page.peak[:, span] for page in pages])
        peaks[-1] = 0.0
        errors = slack.errors_of(
            offers.swapaxes(0, 1),
            self._figures[THEIRS, :, span],
            np.array([page.penalty[span] for page in pages]),
            peaks.swapaxes(0, 1),
        ).swapaxes(0, 1)
        slacks = slack.slacks_between(offers[:-1], offers[-1], errors[:-1] + errors[-1])
        due: Vector = slacks.sum(axis=1)
        return due

    def show(self, round_: int, side: int, neighbor: str, salt: bytes) -> ShownOffer:
        pair = self.pages[round_].offers[side, :, self.links.spans[neighbor]]
        values: dict[str, list[float]] = {}
        prices: dict[str, list[float]] = {}
        for name, size in self._sizes[neighbor]:
            (values[name], prices[name]), pair = pair[:, :size].tolist(), pair[:, size:]
        ends = (self._agent, neighbor)
        return ShownOffer(
            agent=ends[side],
            to=ends[1 - side],
            round=round_,
            values=values,
            prices=prices,
            heard=self.pages[round_].digests[neighbor][1 - side].hex(),
            salt=salt.hex(),
        )

    def _earlier(self, round_: int, side: int) -> Vector:
        offers = [self.pages[each].offers[side] for each in samples_before(round_)]
        return np.array(offers).reshape(len(offers), 2, self.links.size)

    def snapshot(self) -> dict[str, Any]:
        return {
            "pages": [
                [round_, page.offers.tobytes() + page.penalty.tobytes() + page.peak.tobytes()]
                for round_, page in self.pages.items()
            ],
            "sizes": [self._figures, self._peak, self._penalty],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._figures, self._peak, self._penalty = snapshot["sizes"]
        for round_, packed in snapshot["pages"]:
            rows = np.frombuffer(packed).reshape(7, self.links.size)
            self._add_page(round_, rows[:4].reshape(2, 2, self.links.size), rows[4], rows[5:])
