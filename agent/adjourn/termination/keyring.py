"""One agent's keys, applied to signatures as they travel."""

import math

from adjourn.errors import InputError
from adjourn.termination import signing
from adjourn.termination.protocol import Certificate, Keys, Network
from adjourn.termination.wire import STATEMENT_BYTES, Proof, Signature


class Keyring:
    def __init__(self, network: Network, keys: Keys | None, *, timed: bool) -> None:
        """If `timed`, every signature covers a time stamp; otherwise none does."""
        self._keys = _checked(keys, network)
        self._agents = network.agents
        self._position = network.agents.index(network.agent)
        self._timed = timed

    def sign(self, round: int, statement: bytes, time: float) -> Signature:
        covered = statement, time if self._timed else None
        scope = self._keys.scope(self._agents[self._position])
        value = signing.sign(self._keys.private, scope, round, *covered)
        return Signature(round, self._position, value, *covered)

    def is_well_formed(self, signature: Signature) -> bool:
        _, signer, value, statement, time = signature
        return (
            signer < len(self._agents)
            and len(value) == signing.SIGNATURE_BYTES
            and len(statement) in (0, STATEMENT_BYTES)
            and (not self._timed if time is None else self._timed and math.isfinite(time))
        )

    def is_valid(self, signature: Signature) -> bool:
        round, signer, value, statement, time = signature
        agent = self._agents[signer]
        public, scope = self._keys.public[agent], self._keys.scope(agent)
        return signing.is_valid(public, scope, round, value, statement, time)

    def certificate(self, proof: Proof) -> Certificate:
        parts = dict(zip(self._agents, proof.parts(), strict=True))
        return Certificate(
            self._keys.run_id,
            proof.round,
            {agent: each.value.hex() for agent, each in parts.items()},
            {agent: each.statement.hex() for agent, each in parts.items() if each.statement},
            {agent: each.time for agent, each in parts.items() if each.time is not None},
        )


def _checked(keys: Keys | None, network: Network) -> Keys:
    where = f"certified termination at agent {network.agent}"
    if keys is None:
        raise InputError(f"{where} needs keys: see generate_keys")
    for agent in network.agents:
        if len(keys.public.get(agent, b"")) != signing.KEY_BYTES:
            raise InputError(f"{where} has no {signing.KEY_BYTES}-byte public key of agent {agent}")
    if (
        len(keys.private) != signing.KEY_BYTES
        or signing.public_key(keys.private) != keys.public[network.agent]
    ):
        raise InputError(f"{where}: the private key does not belong to this agent's public key")
    return keys
