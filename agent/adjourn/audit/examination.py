"""What a heap of evidence proves, whoever has put it together.

An agent is named only on its own signature, and only for what no honest agent ever signs.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np

from adjourn.audit.account import Account, Chain, Entry
from adjourn.audit.convexity import least_terms, samples_before, understates
from adjourn.audit.evidence import Evidence, ShownOffer, StoredAccount
from adjourn.errors import some
from adjourn.termination.protocol import Keys, Suspect


class Dossier:
    """The accounts that one agent has truly signed, and the offers that truly stand behind them."""

    def __init__(self, agent: str, evidence: Evidence, keys: Keys) -> None:
        self.agent, self._keys = agent, keys
        self.accounts = _signed(agent, evidence.accounts.get(agent, ()), keys)
        """Oldest first."""
        self.chains = {b"": Chain()}
        """By the digest of the head: those that go back to round 1."""
        for account in self.accounts:
            before = self.chains.get(account.message.previous)
            if before is not None and before.leads_to(account):
                self.chains[account.digest] = before.joined(account)
        self.offers: dict[bytes, dict[str, ShownOffer]] = defaultdict(dict)
        """By the digest of their account, and by neighbor."""
        for offer in (each for each in evidence.offers if each.agent == agent):
            for account in self.of_round(offer.round):
                if offer.to not in self.offers[account.digest] and offer.belongs_to(account):
                    self.offers[account.digest][offer.to] = offer

    def of_round(self, round_: int) -> list[Account]:
        return [account for account in self.accounts if account.round == round_]

    def conviction(self) -> Suspect | None:
        for account in self.accounts:
            for offence in self._offences(account):
                if self.agent not in self._keys.absent:
                    return Suspect(self.agent, account.round, offence)
                offence_as = f"as the stand-in for agent {self.agent}, {offence}"
                return Suspect(self._deputy(), account.round, offence_as)
        return None

    def _deputy(self) -> str:
        public, absent = self._keys.public, self._keys.absent
        return next(a for a in public if a not in absent and public[a] == public[self.agent])

    def _offences(self, account: Account) -> Iterator[str]:
        chain, shown = self.chains.get(account.digest), self.offers[account.digest]
        if chain and chain.breach:
            yield chain.breach
        holder: dict[str, ShownOffer] = {}
        for offer in shown.values():
            for name, values in offer.values.items():
                if (first := holder.setdefault(name, offer)).values[name] != values:
                    yield (
                        f"in round {account.round} it gave agents {first.to} and {offer.to}"
                        f" different values of {name!r:.200}"
                    )
            if chain and (entry := account.entry(offer.to)):
                yield from self._false_terms(chain, offer, entry)

    def _false_terms(self, chain: Chain, offer: ShownOffer, entry: Entry) -> Iterator[str]:
        rounds = samples_before(offer.round)
        for account in chain:
            earlier = self.offers[account.digest].get(offer.to)
            if not earlier or account.round not in rounds:
                continue
            then, now = earlier.pair(), offer.pair()
            stated = entry.terms[:, rounds.index(account.round)]
            if then.shape != now.shape or understates(
                stated, least_terms(np.stack((then, now), 1))
            ):
                yield (
                    f"its account of round {offer.round} misstates how its offer to agent"
                    f" {offer.to} has changed since round {account.round}"
                )

    def stranger(self, links: Collection[tuple[str, str]]) -> str | None:
        """The far end of a link that is not among these. It proves nothing: links are unsigned."""
        named = (other for account in self.accounts for other in account.places)
        linked = {end for link in links if self.agent in link for end in link} - {self.agent}
        return next((other for other in named if other not in linked), None)

    def two_stories(self) -> int | None:
        """A round with two accounts. It proves nothing: a run that is started over has them too."""
        pairs = combinations(self.accounts, 2)
        return next((one.round for one, other in pairs if one.round == other.round), None)


def examine(evidence: Evidence, keys: Keys) -> dict[str, Dossier]:
    signers = (agent for agent in keys.public if agent in evidence.accounts)
    return {agent: Dossier(agent, evidence, keys) for agent in signers}


def explain(suspects: Sequence[Suspect]) -> str:
    first, *others = suspects
    more = f"; so has agent {some([each.agent for each in others])}" if others else ""
    return f"agent {first.agent} has signed false offers: {first.evidence}{more}"


def borne_out(dossiers: Collection[Dossier]) -> Evidence:
    """All that is true of the evidence, and each piece once."""
    return Evidence(
        accounts={
            each.agent: [StoredAccount.of(it.data, it.signature) for it in each.accounts]
            for each in dossiers
        },
        offers=[it for each in dossiers for shown in each.offers.values() for it in shown.values()],
    )


def _signed(agent: str, stored: Sequence[StoredAccount], keys: Keys) -> list[Account]:
    """An account vouches for the one before it, so few signatures need checking."""
    distinct = {(each.account, each.signature): each for each in stored}.values()
    read = (account for each in distinct if (account := each.read()))
    signed: dict[bytes, Account] = {}
    vouched: set[bytes] = set()
    for account in sorted(read, key=lambda each: -each.round):
        if account.digest not in signed and (
            account.digest in vouched or account.is_signed_by(agent, keys)
        ):
            signed[account.digest] = account
            vouched.add(account.message.previous)
    return list(signed.values())[::-1]
