import pytest

from tests.commands import invoke
from tests.conftest import ROOT

GRID = ROOT / "examples" / "three_areas.m"


@pytest.mark.parametrize(
    ("target", "file", "shown"),
    [
        ("compose", "docker-compose.yml", "/docker-compose.yml up -d"),
        ("systemd", "2/adjourn-2.service", "/AGENT/adjourn-AGENT.service"),
        ("kubernetes", "kubernetes.yaml", "/kubernetes.yaml"),
    ],
)
def test_a_target_writes_its_files_and_says_how_to_start(tmp_path, target, file, shown):
    out = tmp_path / "my plan"
    result = invoke("plan", GRID, "--target", target, "--out", out)
    assert result.exit_code == 0, result.output
    assert (out / file).is_file()
    assert f"'{out}'{shown}" in result.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--image", "mine"], "--image goes with"),
        (["--target", "compose", "--image", "two words"], "not the name of an image"),
        (["--target", "compose", "--executable", "/bin/adjourn"], "--executable goes with"),
        (["--target", "systemd", "--executable", "bin/adjourn"], "absolute path"),
        (["--target", "systemd", "--executable", "/bin/a\nUser=root"], "control characters"),
        (["--base-port", "65535"], "would pass 65535"),
        (["--ca-cert", "ca.pem"], "go together"),
    ],
)
def test_flags_that_cannot_work_are_named(tmp_path, flags, message):
    result = invoke("plan", GRID, "--out", tmp_path / "plan", *flags)
    assert (result.exit_code, message in result.stderr) == (2, True), result.output
    assert not (tmp_path / "plan").exists()
