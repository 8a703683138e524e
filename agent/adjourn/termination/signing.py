"""Ed25519 keys, signatures and certificates for `certified`."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from adjourn.termination.protocol import Certificate, Keys

KEY_BYTES = 32
SIGNATURE_BYTES = 64
_STATEMENT = b"adjourn/v1/satisfied"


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
        elif not _is_valid_hex(
            key, keys.scope(agent), certificate.round, certificate.signatures[agent]
        ):
            faults.append(
                f"the signature of agent {agent} is not valid for round {certificate.round} "
                f"of run {certificate.run_id}"
            )
    strangers = (agent for agent in certificate.signatures if agent not in public_keys)
    return faults + [f"signer {agent} is not an agent of this run" for agent in strangers]


# These are pure and slow, and agents that share a process ask the same questions.


@lru_cache(maxsize=256)
def public_key(private: bytes) -> bytes:
    return Ed25519PrivateKey.from_private_bytes(private).public_key().public_bytes_raw()


@lru_cache(maxsize=4096)
def sign(private: bytes, run_id: str, round: int) -> bytes:
    return Ed25519PrivateKey.from_private_bytes(private).sign(_statement(run_id, round))


@lru_cache(maxsize=4096)
def is_valid(public: bytes, run_id: str, round: int, signature: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(public).verify(signature, _statement(run_id, round))
    except InvalidSignature:
        return False
    return True


def _is_valid_hex(public: bytes, run_id: str, round: int, signature: str) -> bool:
    try:
        return is_valid(public, run_id, round, bytes.fromhex(signature))
    except ValueError:
        return False


def _statement(run_id: str, round: int) -> bytes:
    return _STATEMENT + round.to_bytes(8, "big") + run_id.encode()
