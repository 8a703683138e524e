"""One agent's side of the audit: it gives accounts of its own offers, and checks its neighbors'.

An account of round r travels with round r + 1. There is one for each sampled round, which is
checked as it comes, and one for each round that may be the solution, which is checked if it is.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from adjourn.admm.offer import NOTHING, Offer
from adjourn.audit.account import Account, Chain, digest, sign
from adjourn.audit.books import MINE, Books
from adjourn.audit.convexity import is_sampled, samples_before
from adjourn.audit.evidence import Evidence, StoredAccount
from adjourn.audit.watch import Watch
from adjourn.problems.base import SharedVariable, Vector
from adjourn.termination.protocol import Keys
from adjourn.v1.audit_pb2 import AUDITED, SWITCHED_OFF, SignedAccount, Standing

Objection = tuple[str, int, str]
"""A neighbor, a round, and what is wrong with its account."""

# An agent grants itself less slack than others will, whose sums may round differently.
_OWN_SHARE = 0.9


class Auditor:
    def __init__(
        self,
        keys: Keys,
        agent: str,
        variables: Sequence[SharedVariable],
        shares: Mapping[str, Sequence[str]],
        standing: Standing,
    ) -> None:
        self._keys, self._agent, self._standing = keys, agent, standing
        self.books = Books(keys, agent, variables, shares)
        self._watches = self._new_watches(shares)
        self._given: dict[int, tuple[bytes, bytes]] = {}
        """Its own accounts, with their signatures."""
        self._own = Chain()

    def _new_watches(self, neighbors: Mapping[str, object]) -> dict[str, Watch]:
        auditing = self._standing != SWITCHED_OFF
        return {n: Watch(self._agent, n, self.books, auditing=auditing) for n in neighbors}

    def note_solve(self, offers: Mapping[str, Offer], penalty: Vector) -> None:
        if self._standing != SWITCHED_OFF:
            self.books.note_solve(offers, penalty)

    def keeps(self, round_: int) -> bool:
        """Whether a round needs a page even if it cannot be the solution."""
        return round_ == 1 or (self._standing != SWITCHED_OFF and is_sampled(round_))

    def write(self, round_: int, cost: float, gap: float, *, wanted: bool) -> bytes:
        """The account of a round that has a page, or nothing if it is neither due nor `wanted`."""
        if not (wanted or round_ == 1 or (self._standing == AUDITED and is_sampled(round_))):
            return b""
        last = [self._given[each][0] for each in samples_before(round_)[-1:] if each in self._given]
        return self.books.write(round_, self._standing, digest(*last) if last else b"", cost, gap)

    def admit(self, round_: int, account: bytes) -> bool:
        """Whether its own account passes the test that others will put it to."""
        read = Account.read(account, b"") if self._standing == AUDITED else None
        if not (read and self._own.leads_to(read)):
            return True
        chain = self._own.joined(read, _OWN_SHARE)
        if is_sampled(round_):
            self._own = chain
        return not chain.breach

    def give(self, round_: int, account: bytes) -> None:
        self._given[round_] = account, sign(self._keys, self._agent, round_, account)

    def telling(self, round_: int, neighbor: str) -> SignedAccount | None:
        if round_ not in self._given:
            return None
        account, signature = self._given[round_]
        salt = self.books.salt(round_, neighbor)
        return SignedAccount(account=account, signature=signature, salt=salt)

    def hear(self, round_: int, told: Mapping[str, SignedAccount]) -> list[Objection]:
        if round_ not in self.books.pages:
            return []
        terms = self._their_terms(round_) if is_sampled(round_) else NOTHING
        faults = ((n, watch.hear(round_, told.get(n), terms)) for n, watch in self._watches.items())
        return [(neighbor, round_, fault) for neighbor, fault in faults if fault]

    def check(self, round_: int, statements: Mapping[str, bytes] | None = None) -> list[Objection]:
        """With a certificate's statements, it is the solution round, and accounts are owed."""
        if round_ not in self.books.pages or (statements is None and is_sampled(round_)):
            return []
        terms = self._their_terms(round_)
        faults = {
            neighbor: watch.check(round_, terms)
            if statements is None
            else watch.check_solution(round_, terms, statements.get(neighbor, b""))
            for neighbor, watch in self._watches.items()
        }
        return [(neighbor, round_, fault) for neighbor, fault in faults.items() if fault]

    def _their_terms(self, round_: int) -> Vector:
        return NOTHING if self._standing == SWITCHED_OFF else self.books.their_terms(round_)

    @property
    def last_told(self) -> int:
        """The newest round of which a neighbor has given an account, or 0."""
        return max((max(each.told, default=0) for each in self._watches.values()), default=0)

    def evidence(self, round_: int) -> Evidence:
        """All accounts up to a round, and what was offered in it on this agent's links."""
        own = [
            each for at, each in self._given.items() if at == round_ or self._chained(at, round_)
        ]
        evidence = Evidence(accounts={self._agent: [StoredAccount.of(*each) for each in own]})
        for neighbor, watch in self._watches.items():
            if accounts := watch.accounts(round_):
                evidence.accounts[neighbor] = accounts
            evidence.offers += watch.offers(round_)
        if round_ in self._given and round_ in self.books.pages:
            for neighbor in self.books.links.sharing:
                salt = self.books.salt(round_, neighbor)
                evidence.offers.append(self.books.show(round_, MINE, neighbor, salt))
            evidence.cost_salts[self._agent] = self.books.salt(round_, self._agent).hex()
        return evidence

    def _chained(self, round_: int, before: int) -> bool:
        return self._standing == AUDITED and round_ < before and is_sampled(round_)

    def forget_before(self, round_: int) -> None:
        if self.books.forget_before(round_):
            pages, given = self.books.pages, self._given.items()
            self._given = {at: each for at, each in given if at in pages or is_sampled(at)}
            for watch in self._watches.values():
                watch.forget()

    def snapshot(self) -> dict[str, Any]:
        return {
            "standing": self._standing,
            "books": self.books.snapshot(),
            "watches": {neighbor: watch.snapshot() for neighbor, watch in self._watches.items()},
            "given": self._given,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """The standing is the one that the run began with, which neighbors hold this agent to."""
        self._standing = snapshot["standing"]
        self.books.restore(snapshot["books"])
        self._watches = self._new_watches(self._watches)
        for neighbor, watch in self._watches.items():
            watch.restore(snapshot["watches"][neighbor])
        self._given = {at: (each[0], each[1]) for at, each in snapshot["given"].items()}
        self._own = Chain()
        for round_ in sorted(filter(is_sampled, self._given)):
            self.admit(round_, self._given[round_][0])
