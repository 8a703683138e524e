"""Checking certificates before gRPC sees them. `place` is what an error names: a file or field."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

from adjourn.daemon.algorithms import key_fault, signature_fault
from adjourn.errors import InputError, quoted

_Extension = TypeVar("_Extension", bound=x509.ExtensionType)

MALFORMED = (
    ValueError,
    TypeError,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)


def parse_certificates(pem: bytes, place: object) -> list[x509.Certificate]:
    try:
        certificates = x509.load_pem_x509_certificates(pem)
        for each in certificates:
            # These are parsed only when they are first read.
            _ = each.subject, each.issuer, each.extensions
    except MALFORMED:
        raise InputError(f"{place}: not a certificate in PEM form") from None
    return certificates


def extension(certificate: x509.Certificate, kind: type[_Extension]) -> _Extension | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None


def dns_names(certificate: x509.Certificate) -> list[str]:
    names = extension(certificate, x509.SubjectAlternativeName)
    return names.get_values_for_type(x509.DNSName) if names else []


def issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    """By its signature. Anybody can copy a name."""
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, UnsupportedAlgorithm, TypeError, ValueError):
        return False
    return True


def validity_fault(certificate: x509.Certificate) -> str | None:
    """Why the certificate's dates rule it out now, if they do."""
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d %H:%M} UTC"
    if now < certificate.not_valid_before_utc:
        start = certificate.not_valid_before_utc
        return f"is not valid until {start:%Y-%m-%d %H:%M} UTC; check this machine's clock"
    return None


def check_authorities(authorities: Sequence[x509.Certificate], place: object) -> None:
    """Each must be able to issue certificates, and lead to a root among them."""
    for each in authorities:
        constraints, usage = extension(each, x509.BasicConstraints), extension(each, x509.KeyUsage)
        # A root from before there were extensions has no way to say that it is one.
        old_root = each.version is x509.Version.v1 and each.issuer == each.subject
        if not (old_root or (constraints and constraints.ca)):
            raise InputError(f"{place}: not a certificate authority (it lacks CA:TRUE)")
        if usage and not usage.key_cert_sign:
            raise InputError(f"{place}: not a certificate authority (it lacks keyCertSign)")
        if fault := validity_fault(each):
            raise InputError(f"{place}: the authority's certificate {fault}")
        if not any(above.subject == each.issuer for above in authorities):
            raise InputError(
                f"{place}: append the certificates above it, up to the root; "
                f"{quoted(each.issuer.rfc4514_string())} is missing"
            )
        check_algorithms(each, [(above, place) for above in authorities], place, authority=True)


def check_algorithms(
    certificate: x509.Certificate,
    others: Sequence[tuple[x509.Certificate, object]],
    place: object,
    *,
    authority: bool,
) -> None:
    """Check a certificate, and those of `others`, each with its place, that stand above it."""
    fault = key_fault(certificate, authority=authority)
    # Nobody checks a root's own signature.
    if not fault and certificate.issuer != certificate.subject:
        named = [pair for pair in others if pair[0].subject == certificate.issuer]
        signers = [pair for pair in named if issued(pair[0], certificate)]
        for issuer, its_place in (signers or named)[:1]:
            rest = [pair for pair in others if pair[0] != issuer]
            check_algorithms(issuer, rest, its_place, authority=True)
            fault = signature_fault(certificate, issuer)
    if fault:
        which = f"authority {quoted(certificate.subject.rfc4514_string())}: " if authority else ""
        raise InputError(f"{place}: {which}{fault}")
