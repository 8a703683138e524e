"""An agent's own accounts, and the offers on its links that it keeps for the audit."""

import hmac
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import Links
from adjourn.admm.offer import Offer
from adjourn.audit import slack
from adjourn.audit.account import cost_digest, digest, layout_of, offer_digests
from adjourn.audit.convexity import samples_before, terms_between
from adjourn.audit.evidence import ShownOffer
from adjourn.problems.base import SharedVariable, Vector
from adjourn.termination.protocol import Keys
from adjourn.v1 import audit_pb2

MINE, THEIRS = 0, 1
# The rows of a page.
_OFFER, _PENALTY, _PEAK, _ROWS = (slice(0, 2), slice(2, 4)), 4, slice(5, 7), 7
_SOLVES_AT_ONCE = 16


@dataclass(frozen=True, slots=True)
class Page:
    """One round."""

    rows: Vector
    """The pairs that were sent and heard, the penalty, and the magnitudes of the latest solves."""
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
        self._solves: list[tuple[Mapping[str, Offer], Vector]] = []
        """Those that the peak and the penalty do not follow yet, since a batch is faster."""

    def note_solve(self, offers: Mapping[str, Offer], penalty: Vector) -> None:
        self._solves.append((offers, penalty))
        if len(self._solves) == _SOLVES_AT_ONCE:
            self._take_in_solves()

    def _take_in_solves(self) -> None:
        if not self._solves:
            return
        offers = np.array([self.links.unpack(each) for each, _ in self._solves]).swapaxes(0, 1)
        penalties = np.array([penalty for _, penalty in self._solves])
        for sizes in slack.magnitudes(offers, self._figures[MINE], penalties).swapaxes(0, 1):
            self._peak = np.maximum(slack.FADING * self._peak, sizes)
        self._penalty, self._solves = self._solves[-1][1], []

    def enter(self, round_: int, sent: Mapping[str, Offer], heard: Mapping[str, Offer]) -> None:
        self._take_in_solves()
        if round_ == 1:
            for figures, by_link in zip(self._figures, (sent, heard), strict=True):
                for neighbor, span in self.links.sharing.items():
                    if by_link[neighbor].scale.size:
                        figures[:, span] = by_link[neighbor].scale.reshape(3, -1)[1:]
        offers = self.links.unpack(sent), self.links.unpack(heard)
        self._add_page(round_, np.concatenate((*offers, self._penalty[np.newaxis], self._peak)))

    def _add_page(self, round_: int, rows: Vector) -> None:
        offers = rows[:_PENALTY].reshape(2, 2, self.links.size)
        digests = {
            neighbor: offer_digests(layout, offers[..., self.links.spans[neighbor]])
            for neighbor, layout in self._layouts.items()
        }
        purpose = f"adjourn/v1/salt\0{self._keys.scope(self._agent)}\0{round_}"
        secret = hmac.digest(self._keys.private, purpose.encode(), "sha256")
        self.pages[round_] = Page(rows, digests, secret)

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
            pages = self._with_samples(round_)
            slacks = _slacks(pages, MINE, self._figures[MINE])
            by_slot = np.concatenate((_terms(pages, MINE), slacks))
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

    def their_terms(self, round_: int) -> Vector:
        return _terms(self._with_samples(round_), THEIRS)

    def their_slacks(self, round_: int, neighbor: str) -> Vector:
        """Those that are due to it in a solution round, whose recent past is no excuse.

        In the samples it is, and this agent's own solves have had to answer the same magnitudes.
        """
        span = self.links.spans[neighbor]
        pages = self._with_samples(round_)[..., span]
        pages[-1, _PEAK] = 0.0
        due: Vector = _slacks(pages, THEIRS, self._figures[THEIRS, :, span]).sum(axis=1)
        return due

    def show(self, round_: int, side: int, neighbor: str, salt: bytes) -> ShownOffer:
        pair = self.pages[round_].rows[_OFFER[side], self.links.spans[neighbor]]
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

    def _with_samples(self, round_: int) -> Vector:
        """A stack of the rows of the samples before a round, and then of its own."""
        return np.array([self.pages[each].rows for each in (*samples_before(round_), round_)])

    def snapshot(self) -> dict[str, Any]:
        self._take_in_solves()
        return {
            "pages": [[round_, page.rows.tobytes()] for round_, page in self.pages.items()],
            "sizes": [self._figures, self._peak, self._penalty],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._figures, self._peak, self._penalty = snapshot["sizes"]
        self._solves = []
        for round_, packed in snapshot["pages"]:
            self._add_page(round_, np.frombuffer(packed).reshape(_ROWS, self.links.size))


def _terms(pages: Vector, side: int) -> Vector:
    return terms_between(pages[:-1, _OFFER[side]], pages[-1, _OFFER[side]])


def _slacks(pages: Vector, side: int, figures: Vector) -> Vector:
    offers, rows = pages[:, _OFFER[side]], pages.swapaxes(0, 1)
    errors = slack.errors_of(rows[_OFFER[side]], figures, rows[_PENALTY], rows[_PEAK])
    errors = errors.swapaxes(0, 1)
    return slack.slacks_between(offers[:-1], offers[-1], errors[:-1] + errors[-1])
