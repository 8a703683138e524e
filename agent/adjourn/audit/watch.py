"""One agent's checks of one neighbor's accounts."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from adjourn.audit.account import Account, Chain
from adjourn.audit.books import THEIRS, Books
from adjourn.audit.convexity import is_sampled, samples_before, understates
from adjourn.audit.evidence import ShownOffer, StoredAccount
from adjourn.problems.base import Vector
from adjourn.v1.audit_pb2 import AUDITED, SignedAccount

_LEEWAY = 2.0


class Watch:
    """Round 1 settles what the neighbor owes: no accounts, plain ones, or audited ones.

    No signature is checked here. They matter only once something is to be shown to others.
    """

    def __init__(self, agent: str, neighbor: str, books: Books, *, auditing: bool) -> None:
        self._agent, self._neighbor, self._books = agent, neighbor, books
        self._auditing = auditing
        self.told: dict[int, SignedAccount] = {}
        """For the rounds that have a page."""
        self._standing: int | None = None
        self._chain = Chain()
        self._misstated: tuple[int, ...] = ()

    def hear(self, round_: int, told: SignedAccount | None, terms: Vector) -> str:
        """What is wrong, if it is a sample. `terms` are then the least true ones, by slot."""
        if told:
            self.told[round_] = told
        if round_ == 1 and (first := self._read(1)):
            self._standing = first.message.standing
        if not self._owes:
            # What is not checked must not look as if it had been.
            self.told.clear()
        if not (is_sampled(round_) and self._is_audited):
            return ""
        fault, self._chain = self._check(round_, terms)
        return fault

    def check(self, round_: int, terms: Vector) -> str:
        """What is wrong with its account of a round, if it has given one."""
        return self._check(round_, terms)[0] if round_ in self.told else ""

    def check_solution(self, round_: int, terms: Vector, statement: bytes) -> str:
        """`statement` is the neighbor's in the certificate, if there is any."""
        if not self._owes:
            return "it has signed a statement, but gave no account of round 1" * bool(statement)
        fault, chain = self._check(round_, terms)
        account = chain.head if self._is_audited else self._read(round_)
        if fault or not account:
            return fault
        if statement and statement != account.digest:
            return f"its signature on round {round_} covers another account than it gave"
        entry = account.entry(self._agent)
        if not (entry and self._is_audited):
            return ""
        # The neighbor whose entry is the most inflated cuts the whole slack back to what is due.
        due = _LEEWAY * self._books.their_slacks(round_, self._neighbor)
        if not (inflated := entry.slacks > due).any():
            return ""
        share = np.divide(due, entry.slacks, out=np.ones_like(due), where=inflated)
        return chain.until(round_).joined(account, share).breach

    @property
    def _owes(self) -> bool:
        return self._standing is not None

    @property
    def _is_audited(self) -> bool:
        return self._auditing and self._standing == AUDITED

    def _read(self, round_: int) -> Account | None:
        told = self.told.get(round_)
        account = Account.read(told.account, told.signature) if told else None
        return account if account and account.round == round_ else None

    def _check(self, round_: int, terms: Vector) -> tuple[str, Chain]:
        account, chain = self._read(round_), self._chain.until(round_)
        if not account or account.message.standing != self._standing:
            return f"it gave no proper account of round {round_}", chain
        entry, seal = account.entry(self._agent), None
        if self._neighbor in self._books.links.sharing:
            seal = self._books.seal(round_, THEIRS, self._neighbor, self.told[round_].salt)
        if seal != (entry and entry.digest) or (seal and len(self.told[round_].salt) != 32):
            return f"its account of round {round_} is not of the offers that were made", chain
        if not self._is_audited:
            return "", chain
        if not chain.leads_to(account):
            return f"its account of round {round_} does not follow from its earlier ones", chain
        chain = chain.joined(account)
        if entry and understates(entry.terms, terms[:, self._books.links.spans[self._neighbor]]):
            self._misstated = samples_before(round_)
            return f"its account of round {round_} misstates how its offers have changed", chain
        return chain.breach, chain

    def accounts(self, round_: int) -> list[StoredAccount]:
        """Those up to a round."""
        given = [(each.data, each.signature) for each in self._chain.until(round_)]
        if told := self.told.get(round_):
            given.append((told.account, told.signature))
        return [StoredAccount.of(*each) for each in given]

    def offers(self, round_: int) -> Iterator[ShownOffer]:
        """That of a round, and any earlier ones that it takes to show a misstatement."""
        if self._neighbor in self._books.links.sharing:
            for each in (*self._misstated, round_):
                if each in self.told:
                    yield self._books.show(each, THEIRS, self._neighbor, self.told[each].salt)

    def forget(self) -> None:
        self.told = {at: told for at, told in self.told.items() if at in self._books.pages}

    def snapshot(self) -> dict[str, Any]:
        return {
            "told": {at: told.SerializeToString() for at, told in self.told.items()},
            "standing": self._standing,
            "chain": [[each.data, each.signature] for each in self._chain],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.told = {at: SignedAccount.FromString(told) for at, told in snapshot["told"].items()}
        self._standing = snapshot["standing"]
        for data, signature in snapshot["chain"]:
            account = Account.read(data, signature)
            if not account:
                raise ValueError(f"an account of agent {self._neighbor} cannot be read")
            self._chain = self._chain.joined(account)
