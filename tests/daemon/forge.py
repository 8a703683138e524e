"""Certificates of any shape, including those that no honest owner would issue."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519
from cryptography.hazmat.primitives.serialization import Encoding

from adjourn.daemon.certificates import key_pem
from adjourn.daemon.identity import ANY_AGENT, agent_name


@dataclass
class Made:
    certificate: x509.Certificate
    key: object
    issuer: "Made | None"

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def root(self):
        return self.issuer.root if self.issuer else self

    @property
    def chain(self):
        """Up to the root, which is left out."""
        return self.pem + self.issuer.chain if self.issuer else b""

    def write(self, folder):
        files = {"ca": self.root.pem, "certificate": self.chain, "key": key_pem(self.key)}
        folder.mkdir(exist_ok=True)
        for name, content in files.items():
            (folder / f"{name}.pem").write_bytes(content)
        return folder


def authority(name, issuer=None, **choices):
    return _make(name, issuer, [x509.BasicConstraints(ca=True, path_length=None)], **choices)


def leaf(issuer, *agents, names=(), **choices):
    names = [*map(agent_name, agents), *names, ANY_AGENT]
    return _make("leaf", issuer, [x509.SubjectAlternativeName(map(x509.DNSName, names))], **choices)


def _make(name, issuer, extensions, *, key=None, digest=None, padding=None, days=1, mark=None):
    key = key or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    draft = x509.CertificateBuilder(
        issuer_name=issuer.certificate.subject if issuer else subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=9),
        not_valid_after=now + timedelta(days=days),
    )
    extensions.append(mark or x509.SubjectKeyIdentifier.from_public_key(key.public_key()))
    if issuer:
        extensions.append(
            x509.AuthorityKeyIdentifier.from_issuer_subject_key_identifier(mark_of(issuer))
        )
    for extension in extensions:
        draft = draft.add_extension(extension, critical=False)
    signer = issuer.key if issuer else key
    edwards = isinstance(signer, ed25519.Ed25519PrivateKey | ed448.Ed448PrivateKey)
    digest = None if edwards else digest or hashes.SHA256()
    return Made(draft.sign(signer, digest, rsa_padding=padding), key, issuer)


def mark_of(made):
    return made.certificate.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value
