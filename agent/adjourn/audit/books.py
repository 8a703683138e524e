"""An agent's own accounts, and the offers on its links that it keeps for the audit."""

import hmac
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adjourn.admm.links import Links
from adjourn.admm.offer import NOTHING, Offer
from adjourn.audit import slack
from adjourn.audit.account import cost_digest, digest, layout_of, offer_digests
from adjourn.audit.convexity import least_terms, samples_before, terms_to_last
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
    salts: Mapping[str, bytes]
    """Of each neighbor's entry, and of the agent's own cost. A restart gives the same."""


class Books:
    """Pages are kept for the last samples, and for the rounds that may yet be the solution."""

    def __init__(
        self,
        keys: Keys,
        agent: str,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
    ) -> None:
        self._agent = agent
        purpose = f"adjourn/v1/salt\0{keys.scope(agent)}\0"
        self._salter = hmac.new(keys.private, purpose.encode(), "sha256")
        self.links = links = Links(variables, shares)
        sizes = {variable.name: variable.size for variable in variables}
        self._sizes = {n: [(name, sizes[name]) for name in shares[n]] for n in links.sharing}
        self._layouts = {neighbor: layout_of(each) for neighbor, each in self._sizes.items()}
        self._firsts = np.array([span.start for span in links.sharing.values()], dtype=np.intp)
        self.pages: dict[int, Page] = {}
        self._stacked: tuple[int, Vector] = 0, NOTHING
        """The last round that was stacked, which its own account and the neighbors' both need."""
        self._figures = np.full((2, 2, links.size), np.nan)
        """The spreads and prices that each end told in round 1."""
        self._own = slack.Figures(self._figures[MINE])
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
        made = [offers[neighbor] for offers, _ in self._solves for neighbor in self.links.sharing]
        penalties = np.array([penalty for _, penalty in self._solves])
        numbers = np.concatenate(
            [NOTHING, *(it.values for it in made), *(it.prices for it in made)]
        )
        sizes = self._own.magnitudes(numbers.reshape(2, *penalties.shape), penalties)
        for at in range(len(penalties)):
            self._peak = np.maximum(slack.FADING * self._peak, sizes[:, at])
        self._penalty, self._solves = self._solves[-1][1], []

    def enter(self, round_: int, sent: Mapping[str, Offer], heard: Mapping[str, Offer]) -> None:
        self._take_in_solves()
        if round_ == 1:
            for figures, by_link in zip(self._figures, (sent, heard), strict=True):
                for neighbor, span in self.links.sharing.items():
                    if by_link[neighbor].scale.size:
                        figures[:, span] = by_link[neighbor].scale.reshape(3, -1)[1:]
            self._own = slack.Figures(self._figures[MINE])
        offers = self.links.unpack(sent), self.links.unpack(heard)
        self._add_page(round_, np.concatenate((*offers, self._penalty[np.newaxis], self._peak)))

    def _add_page(self, round_: int, rows: Vector) -> None:
        offers = rows[:_PENALTY].reshape(2, 2, self.links.size)
        digests = {
            neighbor: offer_digests(layout, offers[..., self.links.spans[neighbor]])
            for neighbor, layout in self._layouts.items()
        }
        salter = self._salter.copy()
        salter.update(str(round_).encode())
        secret = salter.digest()
        salts = {
            whose: digest(secret, whose.encode()) for whose in (self._agent, *self.links.spans)
        }
        self.pages[round_], self._stacked = Page(rows, digests, salts), (0, NOTHING)

    def forget_before(self, round_: int) -> bool:
        """Whether any page went."""
        old = [each for each in self.pages.keys() - samples_before(round_) if each < round_]
        for each in old:
            del self.pages[each]
        return bool(old)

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
            slacks = self._own.slacks(pages[_OFFER[MINE]], pages[_PENALTY], pages[_PEAK])
            by_slot = np.concatenate((terms_to_last(pages[_OFFER[MINE]]), slacks))
            by_link = np.add.reduceat(by_slot, self._firsts, axis=1).T
            account.terms = by_link.astype("<f8").tobytes()
        data: bytes = account.SerializeToString()
        return data

    def salt(self, round_: int, whose: str) -> bytes:
        return self.pages[round_].salts[whose]

    def seal(self, round_: int, side: int, neighbor: str, salt: bytes) -> bytes:
        """The digest that one end of a link must have in its entry."""
        ends = self.pages[round_].digests[neighbor]
        return digest(salt, ends[side], ends[1 - side])

    def their_terms(self, round_: int) -> Vector:
        return least_terms(self._with_samples(round_)[_OFFER[THEIRS]])

    def their_slacks(self, round_: int, neighbor: str) -> Vector:
        """Those that are due to it in a solution round, whose recent past is no excuse.

        In the samples it is, and this agent's own solves have had to answer the same magnitudes.
        """
        span = self.links.spans[neighbor]
        pages = self._with_samples(round_)[..., span]
        peak = pages[_PEAK].copy()
        peak[:, -1] = 0.0
        figures = slack.Figures(self._figures[THEIRS, :, span])
        due: Vector = figures.slacks(pages[_OFFER[THEIRS]], pages[_PENALTY], peak).sum(axis=1)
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
        """The rows of a page, each as a stack of the samples before a round and of that round."""
        if self._stacked[0] != round_:
            rows = [self.pages[each].rows for each in (*samples_before(round_), round_)]
            self._stacked = round_, np.array(rows).swapaxes(0, 1).copy()
        return self._stacked[1]

    def snapshot(self) -> dict[str, Any]:
        self._take_in_solves()
        return {
            "pages": [[round_, page.rows.tobytes()] for round_, page in self.pages.items()],
            "sizes": [self._figures, self._peak, self._penalty],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._figures, self._peak, self._penalty = snapshot["sizes"]
        self._own, self._solves = slack.Figures(self._figures[MINE]), []
        for round_, packed in snapshot["pages"]:
            self._add_page(round_, np.frombuffer(packed).reshape(_ROWS, self.links.size))
