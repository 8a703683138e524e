"""Issuing TLS certificates and signing keys.

A certificate issued elsewhere works as well: docs/security.md says what it must hold.
"""

import shlex
import stat
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from adjourn.daemon import chains
from adjourn.daemon.identity import ANY_AGENT, OPERATOR, agent_name
from adjourn.errors import InputError
from adjourn.files import read_bytes, write_whole
from adjourn.systems import user_id

CA_FILE = "ca.pem"
CERTIFICATE_FILE = "certificate.pem"
KEY_FILE = "key.pem"

_LIFETIME = timedelta(days=730)
# Machines whose clocks are behind the planner's must accept a fresh certificate.
_BACKDATING = timedelta(days=1)
_LONGEST_COMMON_NAME = 64

TlsKey = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey | ed25519.Ed25519PrivateKey


@dataclass(frozen=True, slots=True)
class Authority:
    """A certificate authority. Its key is never written anywhere."""

    chain: tuple[x509.Certificate, ...]
    """Its own certificate, then those above it."""
    key: TlsKey

    @classmethod
    def create(cls, owner: str | None = None) -> Self:
        """The id of an `owner` goes into its name, for the messages of those who do not know it."""
        key = ec.generate_private_key(ec.SECP256R1())
        label = f"Adjourn CA {x509.random_serial_number() % 2**32:08x}"
        name = _name(f"{label} of {agent_name(owner).partition('.')[0]}" if owner else label)
        certificate = (
            _draft(name, key, name, _LIFETIME)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(_usage(signs_certificates=True), critical=True)
            .sign(key, hashes.SHA256())
        )
        return cls((certificate,), key)

    @classmethod
    def load(cls, certificate: Path, key: Path) -> Self:
        """The user's own authority. For an intermediate, the file holds the chain to its root."""
        chain = read_certificates(certificate)
        chains.check_authorities(chain, certificate)
        return cls(tuple(chain), read_tls_key(key, chain[0], certificate))

    def issue_agent(self, agent: str, folder: Path, lifetime: timedelta = _LIFETIME) -> None:
        """Write the three files that `[tls]` names by default."""
        purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        self._issue([agent_name(agent), ANY_AGENT], purposes, folder, lifetime)

    def issue_operator(self, folder: Path) -> None:
        """Write credentials that may inspect every agent and open no link."""
        self._issue([OPERATOR], [ExtendedKeyUsageOID.CLIENT_AUTH], folder, _LIFETIME)

    def _issue(
        self,
        names: list[str],
        purposes: list[x509.ObjectIdentifier],
        folder: Path,
        lifetime: timedelta,
    ) -> None:
        key = ec.generate_private_key(ec.SECP256R1())
        digest = None if isinstance(self.key, ed25519.Ed25519PrivateKey) else hashes.SHA256()
        certificate = (
            _draft(_name(names[0]), key, self.chain[0].subject, lifetime)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(_usage(signs_certificates=False), critical=True)
            .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
            .add_extension(x509.SubjectAlternativeName(map(x509.DNSName, names)), critical=False)
            .add_extension(self._key_identifier(), critical=False)
            .sign(self.key, digest)
        )
        pem = serialization.Encoding.PEM
        write_whole(folder / CA_FILE, b"".join(link.public_bytes(pem) for link in self.chain))
        write_whole(folder / CERTIFICATE_FILE, certificate.public_bytes(pem))
        _write_key(folder / KEY_FILE, key)

    def _key_identifier(self) -> x509.AuthorityKeyIdentifier:
        # An authority made elsewhere may derive its identifier in its own way.
        for extension in self.chain[0].extensions:
            if isinstance(extension.value, x509.SubjectKeyIdentifier):
                return x509.AuthorityKeyIdentifier(extension.value.digest, None, None)
        return x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key())


def create_signing_key(path: Path) -> str:
    """Write an Ed25519 key for `certified` termination; return its public half in hexadecimal."""
    key = ed25519.Ed25519PrivateKey.generate()
    _write_key(path, key)
    return key.public_key().public_bytes_raw().hex()


def read_signing_key(path: Path, public: bytes) -> bytes:
    key = _read_key(path)
    if not isinstance(key, ed25519.Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 key")
    if key.public_key().public_bytes_raw() != public:
        raise InputError(f"{path}: does not match this agent's entry in termination.public_keys")
    return key.private_bytes_raw()


def check_authority(pem: str, place: str) -> None:
    """Raise InputError, naming `place`, unless the text is an authority that agents can trust."""
    chains.check_authorities(chains.parse_certificates(pem.encode(errors="replace"), place), place)


def read_certificates(path: Path) -> list[x509.Certificate]:
    return chains.parse_certificates(read_file(path), path)


def read_tls_key(path: Path, certificate: x509.Certificate, certificate_path: Path) -> TlsKey:
    """The key of a certificate whose algorithms have been checked."""
    key = _read_key(path)
    if not isinstance(key, TlsKey) or key.public_key() != certificate.public_key():
        raise InputError(f"{path}: not the key of {certificate_path}")
    return key


def read_file(path: Path) -> bytes:
    """A key or certificate. A renewed one often belongs to whoever installed it."""
    try:
        return read_bytes(path)
    except InputError as error:
        if isinstance(error.__context__, PermissionError):
            raise InputError(f"{path}: {_permission_fault(path)}") from None
        raise


def key_pem(key: PrivateKeyTypes) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _permission_fault(path: Path) -> str:
    if (uid := user_id()) is None:
        return "there is no permission to read it"
    user, file = _user(uid), shlex.quote(str(path))
    denied = f"user {user} has no permission to read it"
    try:
        facts = path.stat()
    except OSError:
        return f"{denied}: let that user enter every folder above it (chown, or chmod +x)"
    remedy = f"chmod u+r {file}" if facts.st_uid == uid else f"chown {user} {file}"
    return (
        f"{denied}: it belongs to {_user(facts.st_uid)}, with mode"
        f" {stat.S_IMODE(facts.st_mode):04o}; as root, run: {remedy}"
    )


def _user(uid: int) -> str:
    import pwd

    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return str(uid)


def _read_key(path: Path) -> PrivateKeyTypes:
    content = read_file(path)
    try:
        return serialization.load_pem_private_key(content, password=None)
    except TypeError:
        raise InputError(f"{path}: the key is encrypted; give a copy without a password") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(
            f"{path}: not a private key in PEM form, or one of an unusual kind"
        ) from None


def _write_key(path: Path, key: PrivateKeyTypes) -> None:
    write_whole(path, key_pem(key), private=True)


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name[:_LONGEST_COMMON_NAME])])


def _draft(
    subject: x509.Name, key: TlsKey, issuer: x509.Name, lifetime: timedelta
) -> x509.CertificateBuilder:
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _BACKDATING)
        .not_valid_after(now + lifetime)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _usage(*, signs_certificates: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=not signs_certificates,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=signs_certificates,
        crl_sign=signs_certificates,
        encipher_only=False,
        decipher_only=False,
    )
