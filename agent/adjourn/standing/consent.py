"""Signed words about an absence: the agent's consent, and its deputy's call for the stand-in."""

from collections.abc import Iterable, Mapping

from adjourn.standing.result import Consent
from adjourn.termination import signing
from adjourn.termination.protocol import Keys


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


def call_for(keys: Keys, agent: str, interval: int) -> bytes:
    """The deputy's signature on "I stand in for this agent in this interval"."""
    return signing.sign(keys.private, _call_scope(keys.run_id, agent), interval)


def is_called_for(keys: Keys, consent: Consent, interval: int, signature: bytes) -> bool:
    scope = _call_scope(keys.run_id, consent.agent)
    return signing.is_valid(keys.public[consent.deputy], scope, interval, signature)


def interval_keys(keys: Keys, interval_id: str, stand_ins: Iterable[Consent]) -> Keys:
    """The keys of one interval, in which deputies sign for the absent."""
    deputies = {each.agent: keys.public[each.deputy] for each in stand_ins}
    return Keys(interval_id, keys.private, {**keys.public, **deputies}, frozenset(deputies))


def _consent_scope(run_id: str, agent: str, deputy: str) -> str:
    return f"{run_id}\0consent\0{agent}\0{deputy}"


def _call_scope(run_id: str, agent: str) -> str:
    return f"{run_id}\0call\0{agent}"
