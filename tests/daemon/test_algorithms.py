"""What passes the checks at the start is what gRPC can use: each case is tried on gRPC itself."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, padding, rsa

from adjourn.daemon import transport
from adjourn.daemon.certificates import Authority, check_authority, key_pem
from adjourn.daemon.credentials import Credentials
from adjourn.daemon.identity import ANY_AGENT
from adjourn.errors import InputError
from tests.daemon.forge import authority, leaf

CURVES = (ec.SECP224R1, ec.SECP256R1, ec.SECP384R1, ec.SECP521R1, ec.SECP256K1, ec.BrainpoolP256R1)
KEYS = {curve.name: ec.generate_private_key(curve()) for curve in CURVES} | {
    "rsa": rsa.generate_private_key(65537, 2048),
    "ed25519": ed25519.Ed25519PrivateKey.generate(),
    "ed448": ed448.Ed448PrivateKey.generate(),
}


def grpc_can_use(folder):
    ca, chain, key = ((folder / f"{x}.pem").read_bytes() for x in ("ca", "certificate", "key"))
    server = grpc.server(ThreadPoolExecutor(1))
    try:
        secured = grpc.ssl_server_credentials([(key, chain)], ca, require_client_auth=True)
        port = server.add_secure_port("127.0.0.1:0", secured)
    except RuntimeError:
        return False
    server.start()
    options = [*transport.channel_options(None, None), ("grpc.ssl_target_name_override", ANY_AGENT)]
    secured = grpc.ssl_channel_credentials(ca, key, chain)
    with (
        grpc.secure_channel(f"127.0.0.1:{port}", secured, options) as channel,
        pytest.raises(grpc.RpcError) as caught,
    ):
        channel.unary_unary("/no/method")(b"", timeout=60)
    server.stop(0).wait()
    return caught.value.code() is grpc.StatusCode.UNIMPLEMENTED


def assert_judged_as_by_grpc(folder, file):
    if grpc_can_use(folder):
        Credentials.in_folder(folder)
    else:
        with pytest.raises(InputError, match=rf"/{file}\.pem: .*cannot be used.*(P-|SHA)"):
            Credentials.in_folder(folder)


@pytest.mark.parametrize("role", ["root", "middle", "leaf"])
@pytest.mark.parametrize("kind", KEYS)
def test_a_key_passes_if_grpc_can_use_it(tmp_path, kind, role):
    keys = {role: KEYS[kind]}
    middle = authority("middle", authority("root", key=keys.get("root")), key=keys.get("middle"))
    leaf(middle, "a", key=keys.get("leaf")).write(tmp_path)
    assert_judged_as_by_grpc(tmp_path, "ca" if role == "root" else "certificate")


@pytest.mark.parametrize("digest", [hashes.SHA224(), hashes.SHA512(), hashes.SHA3_256()])
@pytest.mark.parametrize("salt", [None, padding.PSS.DIGEST_LENGTH, padding.PSS.MAX_LENGTH])
def test_a_signature_passes_if_grpc_can_check_it(tmp_path, digest, salt):
    scheme = salt and padding.PSS(padding.MGF1(digest), salt)
    leaf(authority("root", key=KEYS["rsa"]), "a", digest=digest, padding=scheme).write(tmp_path)
    assert_judged_as_by_grpc(tmp_path, "certificate")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
@pytest.mark.parametrize(
    "options",
    [
        "-newkey rsa-pss",
        "-newkey rsa:512",
        "-newkey rsa:1024 -pkeyopt rsa_keygen_pubexp:8589934593",
        "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -pkeyopt ec_param_enc:explicit",
        "-newkey rsa:1024 -md5",
    ],
)
def test_what_only_openssl_makes_is_judged_alike(tmp_path, options):
    root = authority("root", key=KEYS["rsa"]).write(tmp_path)
    command = f"openssl req -x509 -noenc -subj /CN=a -addext subjectAltName=DNS:{ANY_AGENT}"
    (root / "key.pem").rename(root / "ca.key")
    command += f" -CA ca.pem -CAkey ca.key -keyout key.pem -out certificate.pem {options}"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    assert_judged_as_by_grpc(tmp_path, "certificate")


@pytest.mark.parametrize("kind", KEYS)
def test_an_own_authority_is_refused_or_issues_what_grpc_can_use(tmp_path, kind):
    root = authority("root", key=KEYS[kind])
    (certificate := tmp_path / "own.pem").write_bytes(root.pem)
    (key := tmp_path / "own.key").write_bytes(key_pem(root.key))
    if grpc_can_use(leaf(root, "a").write(tmp_path / "trial")):
        check_authority(root.pem.decode(), "card")
        Authority.load(certificate, key).issue_agent("a", tmp_path)
        assert grpc_can_use(tmp_path)
        return
    with pytest.raises(InputError, match=r"own\.pem: .*use ECDSA on P-256"):
        Authority.load(certificate, key)
    with pytest.raises(InputError, match=r"^card: .*use ECDSA on P-256"):
        check_authority(root.pem.decode(), "card")
