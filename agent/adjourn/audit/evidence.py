"""What results keep of the audit. Nothing in it is believed until a signature bears it out."""

from base64 import b64decode, b64encode
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

import numpy as np
from pydantic import BaseModel

from adjourn.admm.links import Pair
from adjourn.audit.account import Account, digest, layout_of, offer_digests


class StoredAccount(BaseModel):
    account: str
    """In base 64."""
    signature: str
    """Hexadecimal, like all salts and digests here."""

    @classmethod
    def of(cls, data: bytes, signature: bytes) -> Self:
        return cls(account=b64encode(data).decode(), signature=signature.hex())

    def read(self) -> Account | None:
        with suppress(ValueError):
            return Account.read(b64decode(self.account), bytes.fromhex(self.signature))
        return None


class ShownOffer(BaseModel):
    """What stands behind one entry of an account. It reveals nothing of the agent's other links."""

    agent: str
    to: str
    round: int
    values: dict[str, list[float]]
    prices: dict[str, list[float]]
    heard: str
    """The digest of the offer that it had from that neighbor in the same round."""
    salt: str

    def pair(self) -> Pair:
        rows = (self.values, self.prices)
        return np.array([[each for name in sorted(row) for each in row[name]] for row in rows])

    def digest(self) -> bytes:
        sizes = ((name, len(self.values[name])) for name in sorted(self.values))
        return offer_digests(layout_of(sizes), self.pair()[np.newaxis])[0]

    def belongs_to(self, account: Account) -> bool:
        entry = account.entry(self.to)
        sizes = [{name: len(it) for name, it in row.items()} for row in (self.values, self.prices)]
        if not entry or account.round != self.round or sizes[0] != sizes[1]:
            return False
        try:
            salt, heard = bytes.fromhex(self.salt), bytes.fromhex(self.heard)
        except ValueError:
            return False
        # Of fixed lengths, so that no other offer can be cut out of the same bytes.
        return len(salt) == len(heard) == 32 and entry.digest == digest(salt, self.digest(), heard)


class Evidence(BaseModel):
    accounts: dict[str, list[StoredAccount]] = {}
    """By signer."""
    offers: list[ShownOffer] = []
    cost_salts: dict[str, str] = {}
    """Of the agents whose own results these are."""


def pool(many: Iterable[Evidence]) -> Evidence:
    pooled = Evidence()
    for evidence in many:
        for agent, accounts in evidence.accounts.items():
            pooled.accounts.setdefault(agent, []).extend(accounts)
        pooled.offers += evidence.offers
        pooled.cost_salts |= evidence.cost_salts
    return pooled
