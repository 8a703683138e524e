"""The keys and signatures that gRPC's TLS can use, as found by trial.

With any other, gRPC fails to listen or fails every handshake, and names no cause.
"""

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.x509.oid import PublicKeyAlgorithmOID, SignatureAlgorithmOID

_LEAST_RSA_BITS = 1024
_MOST_RSA_BITS = 16384
_MOST_EXPONENT_BITS = 33

_HANDSHAKE_CURVES = {"secp256r1", "secp384r1"}
# Each curve's object identifier in DER, by which a certificate must give it.
_AUTHORITY_CURVES = {
    "secp224r1": bytes.fromhex("06052b81040021"),
    "secp256r1": bytes.fromhex("06082a8648ce3d030107"),
    "secp384r1": bytes.fromhex("06052b81040022"),
    "secp521r1": bytes.fromhex("06052b81040023"),
}
_PSS_HASHES = {"sha256", "sha384", "sha512"}
# gRPC would take SHA-1, but it is broken, and our own checks of who signed what do not.
_HASHES = {"sha224", *_PSS_HASHES}


def key_fault(certificate: x509.Certificate, *, authority: bool) -> str | None:
    """An authority's key only checks certificates, so more kinds will do for it."""
    if kind := _unusable_key(certificate, authority):
        return (
            f"its key ({kind}) cannot be used for TLS here; use ECDSA on P-256 or P-384,"
            " or RSA of 2048 to 4096 bits"
        )
    return None


def signature_fault(certificate: x509.Certificate, issuer: x509.Certificate) -> str | None:
    if kind := _unusable_signature(certificate, issuer):
        return (
            f"its signature ({kind}) cannot be used for TLS here; have it signed with SHA-256,"
            " SHA-384 or SHA-512"
        )
    return None


def _unusable_key(certificate: x509.Certificate, authority: bool) -> str | None:
    algorithm = certificate.public_key_algorithm_oid
    try:
        key = certificate.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return "of an unknown kind"
    if isinstance(key, ec.EllipticCurvePublicKey):
        curve = key.curve.name
        if curve not in (_AUTHORITY_CURVES if authority else _HANDSHAKE_CURVES):
            return f"ECDSA on {curve}"
        named = _AUTHORITY_CURVES[curve] in certificate.tbs_certificate_bytes
        return None if named else "ECDSA on a curve that is given by its parameters, not its name"
    if isinstance(key, rsa.RSAPublicKey):
        if algorithm == PublicKeyAlgorithmOID.RSASSA_PSS:
            return "RSA-PSS"
        if key.public_numbers().e.bit_length() > _MOST_EXPONENT_BITS:
            return f"RSA with an exponent of over {_MOST_EXPONENT_BITS} bits"
        fits = _LEAST_RSA_BITS <= key.key_size <= _MOST_RSA_BITS
        return None if fits else f"RSA of {key.key_size} bits"
    if authority and algorithm == PublicKeyAlgorithmOID.ED25519:
        return None
    return type(key).__name__.removesuffix("PublicKey")


def _unusable_signature(certificate: x509.Certificate, issuer: x509.Certificate) -> str | None:
    try:
        digest = certificate.signature_hash_algorithm
    except UnsupportedAlgorithm:
        return f"algorithm {certificate.signature_algorithm_oid.dotted_string}"
    if digest is None:
        return None
    if certificate.signature_algorithm_oid != SignatureAlgorithmOID.RSASSA_PSS:
        return None if digest.name in _HASHES else digest.name.upper()
    key = issuer.public_key()
    if digest.name not in _PSS_HASHES or not isinstance(key, rsa.RSAPublicKey):
        return f"RSA-PSS with {digest.name.upper()}"
    usual = padding.PSS(padding.MGF1(digest), padding.PSS.DIGEST_LENGTH)
    try:
        key.verify(certificate.signature, certificate.tbs_certificate_bytes, usual, digest)
    except InvalidSignature:
        return "RSA-PSS whose salt or mask does not match its hash"
    return None
