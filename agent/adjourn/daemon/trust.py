"""Which authority vouches for which name.

gRPC's server has one list of authorities for all callers, so a finished TLS handshake proves
only that one of them stands behind the caller. Which one is decided here, by signature.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations, product
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from adjourn.daemon import chains
from adjourn.daemon.identity import ANY_AGENT, OPERATOR, agent_name
from adjourn.errors import InputError, quoted


@dataclass(frozen=True, slots=True)
class Anchor:
    """The authorities of one file."""

    path: Path
    certificates: tuple[x509.Certificate, ...]

    @property
    def pem(self) -> bytes:
        return b"".join(each.public_bytes(Encoding.PEM) for each in self.certificates)

    def issued(self, certificate: x509.Certificate) -> bool:
        """Directly: gRPC does not show the intermediates that a caller sent."""
        return any(
            chains.issued(each, certificate) and not chains.validity_fault(each)
            for each in self.certificates
        )


class Trust:
    """A neighbor's own authority vouches for its id alone, and `common` for every other name."""

    def __init__(
        self, common: Anchor, own: Mapping[str, Anchor], agents: tuple[str, ...] = ()
    ) -> None:
        for first, second in permutations([common, *own.values()], 2):
            _check_distinct(first, second)
            _check_independent(first, second)
        self._common = common
        self._own = dict(own)
        self._by_name = {agent_name(agent): anchor for agent, anchor in own.items()}
        self._agents = agents

    @property
    def neighbors_pem(self) -> bytes:
        """The neighbors' own authorities."""
        return b"".join(dict.fromkeys(anchor.pem for anchor in self._own.values()))

    def own_authority(self, agent: str) -> Anchor | None:
        return self._own.get(agent)

    def vouches(self, certificate: bytes, name: str) -> bool:
        """For a name in a certificate, in PEM form, that TLS has accepted."""
        if not self._own:
            return True
        parsed = _parse(certificate)
        return parsed is not None and self._by_name.get(name, self._common).issued(parsed)

    def objection(self, certificate: bytes, name: str) -> str:
        """Who issued a certificate and whom it names, where `name` is not vouched for."""
        if (parsed := _parse(certificate)) is None:
            return "its certificate is malformed"
        names = chains.dns_names(parsed)
        named = name if name in names else next((x for x in names if x != ANY_AGENT), "")
        rightful = self._by_name.get(named, self._common)
        if named != name and rightful.issued(parsed):
            return f"wrong address: the certificate there is that of {self._holder(named)}"
        claim = f"names {self._holder(named)} but was issued by"
        if rightful.issued(parsed):
            return f"its certificate is from {rightful.path.name}, but TLS rejects its chain"
        for agent, anchor in self._own.items():
            if anchor.issued(parsed):
                return (
                    f"its certificate {claim} the authority of agent {agent},"
                    f" which vouches for agent {agent} only"
                )
        if self._common.issued(parsed):
            return (
                f"its certificate {claim} the authority in {self._common.path.name},"
                f" not the one in {rightful.path.name}"
            )
        return (
            f"its certificate is from another authority or another plan: it {claim} one that calls"
            f" itself {quoted(parsed.issuer.rfc4514_string())}, which is not in"
            f" {rightful.path.name}"
        )

    def _holder(self, name: str) -> str:
        if name == OPERATOR:
            return "the operator"
        known = (f"agent {agent}" for agent in self._agents if agent_name(agent) == name)
        return next(known, quoted(name) if name else "nobody")


def _parse(pem: bytes) -> x509.Certificate | None:
    try:
        return chains.parse_certificates(pem, "")[0]
    except InputError:
        return None


def _check_distinct(first: Anchor, second: Anchor) -> None:
    """TLS tries only one authority of a name and key identifier, so a copy locks the other out."""
    for one, other in product(first.certificates, second.certificates):
        if one == other or _folded(one.subject) != _folded(other.subject):
            continue
        marks = [chains.extension(each, x509.SubjectKeyIdentifier) for each in (one, other)]
        if None in marks or marks[0] == marks[1]:
            raise InputError(
                f"{first.path} and {second.path}: two authorities are called"
                f" {quoted(one.subject.rfc4514_string())}, and TLS cannot tell them apart;"
                " one of their owners must make a new one"
            )


def _check_independent(lower: Anchor, upper: Anchor) -> None:
    """A channel that trusts an authority cannot be kept from trusting those below it."""
    for each in lower.certificates:
        if each not in upper.certificates and upper.issued(each):
            raise InputError(
                f"{lower.path}: {quoted(each.subject.rfc4514_string())} was issued by an authority"
                f" in {upper.path}, so it could vouch for that one's agents too;"
                " give each owner a root of its own"
            )


def _folded(name: x509.Name) -> list[tuple[str, list[str]]]:
    """TLS compares names without regard to case or spacing."""
    return sorted((part.oid.dotted_string, str(part.value).lower().split()) for part in name)
