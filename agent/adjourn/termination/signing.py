"""Ed25519 keys, signatures and certificates for the signed modes."""

import struct
from collections.abc import Iterable, Mapping
from functools import lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from adjourn.termination.protocol import Certificate, Keys
from adjourn.termination.wire import STATEMENT_BYTES

KEY_BYTES = 32
SIGNATURE_BYTES = 64
# Of one length, so that no bytes signed in one form can be read in the other.
_PLAIN, _WITH_STATEMENT = b"adjourn/v1/satisfied", b"adjourn/v1/statement"


def generate_keys(run_id: str, agents: Iterable[str]) -> dict[str, Keys]:
    """New keys for one run, by agent. Give each agent only its own."""
    private = {agent: Ed25519PrivateKey.generate().private_bytes_raw() for agent in agents}
    return keys_from(run_id, private)


def keys_from(run_id: str, private: Mapping[str, bytes]) -> dict[str, Keys]:
    public = {agent: public_key(key) for agent, key in private.items()}
    return {agent: Keys(run_id, key, public) for agent, key in private.items()}


def verify(certificate: Certificate, public_keys: Mapping[str, bytes]) -> list[str]:
    """What is wrong with a certificate: nothing, if exactly these agents signed its round."""
    return verify_with(certificate, Keys(certificate.run_id, b"", public_keys))


def verify_with(certificate: Certificate, keys: Keys) -> list[str]:
    public_keys = keys.public
    if not public_keys:
        return ["there are no public keys to check the signatures with"]
    if not 1 <= certificate.round < 2**64:
        return [f"{certificate.round} is not a round"]
    faults = []
    for agent, key in public_keys.items():
        if agent not in certificate.signatures:
            faults.append(f"agent {agent} has not signed")
        elif not _has_signed(certificate, agent, key, keys.scope(agent)):
            faults.append(
                f"the signature of agent {agent} is not valid for round {certificate.round} "
                f"of run {certificate.run_id}"
                + (" and its statement" if agent in certificate.statements else "")
                + (" and its time" if agent in certificate.times else "")
            )
    named = certificate.signatures | certificate.statements | certificate.times
    strangers = (agent for agent in named if agent not in public_keys)
    return faults + [f"signer {agent} is not an agent of this run" for agent in strangers]


# These are pure and slow, and agents that share a process ask the same questions.


@lru_cache(maxsize=256)
def _private_key(private: bytes) -> Ed25519PrivateKey:
    return Ed25519PrivateKey.from_private_bytes(private)


@lru_cache(maxsize=256)
def public_key(private: bytes) -> bytes:
    return _private_key(private).public_key().public_bytes_raw()


@lru_cache(maxsize=4096)
def sign(
    private: bytes, run_id: str, round: int, statement: bytes = b"", time: float | None = None
) -> bytes:
    message = _signed_bytes(run_id, round, statement, time)
    return _private_key(private).sign(message)


@lru_cache(maxsize=4096)
def is_valid(
    public: bytes,
    run_id: str,
    round: int,
    signature: bytes,
    statement: bytes = b"",
    time: float | None = None,
) -> bool:
    message = _signed_bytes(run_id, round, statement, time)
    try:
        Ed25519PublicKey.from_public_bytes(public).verify(signature, message)
    except InvalidSignature:
        return False
    return True


def _has_signed(certificate: Certificate, agent: str, public: bytes, scope: str) -> bool:
    try:
        signature = bytes.fromhex(certificate.signatures[agent])
        statement = bytes.fromhex(certificate.statements.get(agent, ""))
        return len(statement) in (0, STATEMENT_BYTES) and is_valid(
            public, scope, certificate.round, signature, statement, certificate.times.get(agent)
        )
    except ValueError:
        return False


def _signed_bytes(run_id: str, round: int, statement: bytes, time: float | None) -> bytes:
    """termination.proto gives both forms."""
    if not statement and time is None:
        return _PLAIN + round.to_bytes(8, "big") + run_id.encode()
    # Adding 0 turns -0 into 0: the two are equal, so they must be signed alike.
    stamp = b"" if time is None else struct.pack(">d", time + 0.0)
    covered = bytes([len(statement)]) + statement + bytes([len(stamp)]) + stamp
    return _WITH_STATEMENT + round.to_bytes(8, "big") + covered + run_id.encode()
