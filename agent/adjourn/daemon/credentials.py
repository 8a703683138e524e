"""One party's TLS files, read and checked before gRPC sees them: its own errors name no cause."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.x509.oid import ExtendedKeyUsageOID

from adjourn.daemon import certificates
from adjourn.daemon.config import AgentConfig
from adjourn.daemon.identity import agent_name
from adjourn.errors import InputError
from adjourn.files import read_bytes


@dataclass(frozen=True, slots=True)
class Credentials:
    """The three files' contents, in PEM form."""

    ca: bytes
    chain: bytes
    key: bytes = field(repr=False)
    certificate: x509.Certificate

    @classmethod
    def load(cls, ca: Path, certificate: Path, key: Path) -> Self:
        trusted = certificates.read_certificates(ca)
        chain = certificates.read_certificates(certificate)
        certificates.read_tls_key(key, chain[0], certificate)
        if fault := certificates.validity_fault(chain[0]):
            raise InputError(f"{certificate}: the certificate {fault}")
        issuers = [each for each in trusted if _issued(each, chain[-1])]
        if not issuers:
            raise InputError(f"{certificate}: not issued by the authority in {ca}")
        if all(faults := [certificates.validity_fault(each) for each in issuers]):
            raise InputError(f"{ca}: the authority's certificate {faults[0]}")
        return cls(read_bytes(ca), read_bytes(certificate), read_bytes(key), chain[0])

    @classmethod
    def in_folder(cls, folder: Path) -> Self:
        names = certificates.CA_FILE, certificates.CERTIFICATE_FILE, certificates.KEY_FILE
        return cls.load(*(folder / name for name in names))


def agent_credentials(config: AgentConfig) -> Credentials | None:
    """None for an insecure agent."""
    if config.tls is None:
        return None
    path = config.locate(config.tls.certificate)
    credentials = Credentials.load(
        config.locate(config.tls.ca), path, config.locate(config.tls.key)
    )
    names: list[str] = []
    for extension in credentials.certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            names = extension.value.get_values_for_type(x509.DNSName)
        elif isinstance(extension.value, x509.ExtendedKeyUsage):
            needed = {ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH}
            if not needed.issubset(extension.value):
                raise InputError(f"{path}: an agent needs both serverAuth and clientAuth usage")
    if agent_name(config.agent) not in names:
        raise InputError(
            f"{path}: not the certificate of agent {config.agent}: it lacks the DNS name"
            f" {agent_name(config.agent)} (it has {', '.join(names) or 'none'})"
        )
    return credentials


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, TypeError, ValueError):
        return False
    return True
