import errno
import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from adjourn.daemon.certificates import Authority
from adjourn.daemon.credentials import agent_credentials
from adjourn.daemon.identity import OPERATOR, agent_name
from adjourn.daemon.loading import node_spec
from adjourn.errors import InputError
from tests.toys import line_job


@pytest.fixture
def openssl(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")

    def request(name, *arguments):
        command = f"openssl req -x509 -noenc -days 2 -subj /CN={name} -newkey rsa:2048".split()
        command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", *arguments]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / f"{name}.pem", tmp_path / f"{name}.key"

    return request


def test_keys_are_private_whatever_the_umask(make_cluster):
    before = os.umask(0)
    try:
        cluster = make_cluster(termination="certified")
    finally:
        os.umask(before)
    keys = [p for p in cluster.folder.rglob("*.pem") if b"PRIVATE KEY" in p.read_bytes()]
    assert len(keys) == 2 * len(cluster.agents) + 1
    assert {stat.S_IMODE(key.stat().st_mode) for key in keys} == {0o600}


def test_different_ids_never_share_a_name():
    hashed = agent_name("A").partition(".")[0]
    ids = ["a", "A", "a.b", "a-b", "a_b", "*", "operator", "a" * 63, "a" * 64, "ä", hashed]
    assert len({agent_name(each).lower() for each in ids} - {OPERATOR}) == len(ids)


def test_an_own_intermediate_authority_and_a_certificate_from_openssl_work(openssl, make_cluster):
    root, _ = openssl("root")
    chain, key = openssl("middle", "-CA", "root.pem", "-CAkey", "root.key")
    with pytest.raises(InputError, match="up to the root"):
        Authority.load(chain, key)
    chain.write_bytes(chain.read_bytes() + root.read_bytes())
    cluster = make_cluster(line_job(2), authority=Authority.load(chain, key))

    names = "subjectAltName=DNS:b.agent.adjourn.internal,DNS:agent.adjourn.internal"
    extensions = ["-addext", names, "-addext", "basicConstraints=CA:FALSE"]
    certificate, key = openssl("b", "-CA", "middle.pem", "-CAkey", "middle.key", *extensions)
    cluster.configure("b", tls={"certificate": certificate, "key": key})
    cluster.start()
    cluster.assert_undisturbed()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"key": "../b/key.pem"}, "not the key of"),
        ({"key": "ca.pem"}, "not a private key"),
        ({"certificate": "key.pem"}, "not a certificate"),
        ({"ca": "../b/certificate.pem"}, "not issued by the authority"),
        ({"ca": "absent.pem"}, "absent.pem: No such file"),
        ({"certificate": "../b/certificate.pem", "key": "../b/key.pem"}, "not the .* of agent a"),
        (
            {"certificate": "../operator/certificate.pem", "key": "../operator/key.pem"},
            "serverAuth",
        ),
    ],
)
def test_unfit_credentials_are_refused_before_they_are_used(cluster, files, message):
    cluster.configure("a", tls=files)
    with pytest.raises(InputError, match=message):
        agent_credentials(cluster.config("a"))


def test_an_agents_certificate_is_no_authority(cluster):
    with pytest.raises(InputError, match="not a certificate authority"):
        Authority.load(cluster.folder / "a/certificate.pem", cluster.folder / "a/key.pem")


def test_another_agents_signing_key_is_refused(make_cluster):
    cluster = make_cluster(termination="certified")
    shutil.copy(cluster.folder / "b/signing.pem", cluster.folder / "a")
    with pytest.raises(InputError, match="does not match this agent's entry"):
        node_spec(cluster.config("a"))


@pytest.mark.parametrize("name", ["ca.pem", "certificate.pem", "key.pem"])
def test_a_file_of_another_user_is_named_with_the_remedy(cluster, monkeypatch, name):
    config, path, real_open = cluster.config("a"), cluster.folder / "a" / name, Path.open

    def deny(file, *arguments):
        """Root, who may be running this, is denied nothing."""
        if file == path:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(file, *arguments)

    monkeypatch.setattr(Path, "open", deny)
    monkeypatch.setattr(os, "geteuid", lambda: 54321)
    with pytest.raises(InputError, match=f"user 54321 has no permission.*chown 54321 {path}$"):
        agent_credentials(config)
