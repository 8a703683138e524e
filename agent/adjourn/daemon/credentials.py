"""One party's TLS files, read and checked before gRPC sees them: its own errors name no cause."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from adjourn.daemon import certificates, chains
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.identity import agent_name
from adjourn.daemon.trust import Anchor, Trust
from adjourn.errors import InputError


@dataclass(frozen=True, slots=True)
class Credentials:
    """The three files' contents, in PEM form."""

    ca: bytes
    chain: bytes
    key: bytes = field(repr=False)
    certificate: x509.Certificate
    trust: Trust

    @classmethod
    def load(cls, ca: Path, certificate: Path, key: Path) -> Self:
        ca_pem, chain_pem = certificates.read_file(ca), certificates.read_file(certificate)
        trusted = chains.parse_certificates(ca_pem, ca)
        chain = chains.parse_certificates(chain_pem, certificate)
        above = [(each, certificate) for each in chain[1:]] + [(each, ca) for each in trusted]
        chains.check_algorithms(chain[0], above, certificate, authority=False)
        secret = certificates.read_tls_key(key, chain[0], certificate)
        if fault := chains.validity_fault(chain[0]):
            raise InputError(f"{certificate}: the certificate {fault}")
        issuers = [each for each in trusted if chains.issued(each, chain[-1])]
        if not issuers:
            raise InputError(f"{certificate}: not issued by the authority in {ca}")
        if all(faults := [chains.validity_fault(each) for each in issuers]):
            raise InputError(f"{ca}: the authority's certificate {faults[0]}")
        trust = Trust(Anchor(ca, tuple(trusted)), {})
        return cls(ca_pem, chain_pem, certificates.key_pem(secret), chain[0], trust)

    @classmethod
    def in_folder(cls, folder: Path) -> Self:
        names = certificates.CA_FILE, certificates.CERTIFICATE_FILE, certificates.KEY_FILE
        return cls.load(*(folder / name for name in names))


def agent_credentials(config: AgentConfig) -> Credentials | None:
    """None for an insecure agent."""
    if config.tls is None:
        return None
    ca, path = config.locate(config.tls.ca), config.locate(config.tls.certificate)
    credentials = Credentials.load(ca, path, config.locate(config.tls.key))
    usage = chains.extension(credentials.certificate, x509.ExtendedKeyUsage)
    needed = {ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH}
    if usage and not needed.issubset(usage):
        raise InputError(f"{path}: an agent needs both serverAuth and clientAuth usage")
    if agent_name(config.agent) not in (names := chains.dns_names(credentials.certificate)):
        raise InputError(
            f"{path}: not the certificate of agent {config.agent}: it lacks the DNS name"
            f" {agent_name(config.agent)} (it has {', '.join(names) or 'none'})"
        )
    common = chains.parse_certificates(credentials.ca, ca)
    # The intermediates above this agent's own certificate are the common authority's too.
    for link in reversed(chains.parse_certificates(credentials.chain, path)[1:]):
        if any(chains.issued(each, link) for each in common):
            common.append(link)
    own = {each.id: _anchor(config.locate(each.ca)) for each in config.neighbors if each.ca}
    return replace(credentials, trust=Trust(Anchor(ca, tuple(common)), own, config.agents))


def _anchor(path: Path) -> Anchor:
    authorities = certificates.read_certificates(path)
    chains.check_authorities(authorities, path)
    return Anchor(path, tuple(authorities))
