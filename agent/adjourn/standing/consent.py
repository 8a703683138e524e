"""Signed words about an absence: the agent's consent, and its deputy's call for the stand-in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from adjourn.errors import PeerError
from adjourn.standing.result import Consent
from adjourn.standing.terms import Terms
from adjourn.termination import signing
from adjourn.termination.protocol import Keys
from adjourn.v1 import series_pb2


@dataclass(frozen=True, slots=True)
class Call:
    """A deputy's signed word that it stands in for an agent in one interval."""

    consent: Consent
    signature: bytes

    @classmethod
    def signed(cls, keys: Keys, consent: Consent, interval: int) -> Self:
        scope = _call_scope(keys.run_id, consent.agent)
        return cls(consent, signing.sign(keys.private, scope, interval))

    def to_message(self) -> series_pb2.Call:
        return series_pb2.Call(consent=consent_message(self.consent), signature=self.signature)


def give_consent(keys: Keys, agent: str, deputy: str, interval: int) -> Consent:
    signature = signing.sign(keys.private, _consent_scope(keys.run_id, agent, deputy), interval)
    return Consent(agent=agent, deputy=deputy, interval=interval, signature=signature.hex())


def is_given(consent: Consent, run_id: str, public: Mapping[str, bytes]) -> bool:
    """`run_id` is that of the whole series."""
    if consent.agent not in public or not 0 < consent.interval < 2**64:
        return False
    try:
        signature = bytes.fromhex(consent.signature)
    except ValueError:
        return False
    scope = _consent_scope(run_id, consent.agent, consent.deputy)
    return signing.is_valid(public[consent.agent], scope, consent.interval, signature)


def consent_message(consent: Consent) -> series_pb2.Consent:
    return series_pb2.Consent(
        agent=consent.agent,
        deputy=consent.deputy,
        interval=consent.interval,
        signature=bytes.fromhex(consent.signature),
    )


def read_consent(message: series_pb2.Consent, terms: Terms) -> Consent:
    """Raises PeerError unless the agent has signed it, for the deputy that the plan gives it."""
    agent, deputy, keys = message.agent, message.deputy, terms.keys
    consent = Consent(
        agent=agent, deputy=deputy, interval=message.interval, signature=message.signature.hex()
    )
    planned = terms.deputies.get(agent) == deputy
    if not (keys and planned and is_given(consent, keys.run_id, keys.public)):
        raise PeerError(
            f"agent {agent!r:.80} has not consented that agent {deputy!r:.80} stands in for it"
        )
    return consent


def read_call(message: series_pb2.Call, interval: int, terms: Terms) -> Call:
    """Raises PeerError unless there is consent, and the deputy has signed for this interval."""
    consent, keys = read_consent(message.consent, terms), terms.keys
    assert keys is not None
    scope = _call_scope(keys.run_id, consent.agent)
    if not signing.is_valid(keys.public[consent.deputy], scope, interval, message.signature):
        raise PeerError(
            f"agent {consent.deputy} has not said that it stands in for agent {consent.agent}"
            f" in interval {interval}"
        )
    return Call(consent, message.signature)


def interval_keys(keys: Keys, interval_id: str, stand_ins: Iterable[Consent]) -> Keys:
    """The keys of one interval, in which deputies sign for the absent."""
    deputies = {each.agent: keys.public[each.deputy] for each in stand_ins}
    return Keys(interval_id, keys.private, {**keys.public, **deputies}, frozenset(deputies))


def _consent_scope(run_id: str, agent: str, deputy: str) -> str:
    return f"{run_id}\0consent\0{agent}\0{deputy}"


def _call_scope(run_id: str, agent: str) -> str:
    return f"{run_id}\0call\0{agent}"
