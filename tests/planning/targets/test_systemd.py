import shutil
import subprocess

import pytest

from tests.planning.plans import ODD_IDS, plan_of

pytestmark = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_units_pass_verify_with_odd_ids_ports_and_paths(tmp_path):
    program = tmp_path / "100% my $HOME; %n" / "adjourn"
    hosts = [f"north:{port}" for port in (443, 7400, 7401, 7402, 7403, 7404)]
    folder, _ = plan_of(tmp_path, target="systemd", hosts=hosts, executable=str(program))
    units = [folder / agent / f"adjourn-{agent}.service" for agent in ODD_IDS]
    assert f"{program} is not executable" in analyze("verify", *units).stderr

    program.parent.mkdir()
    program.touch(0o755)
    verdict = analyze("verify", *units)
    # It only warns of a line that it cannot read, and may warn of the machine's own units too.
    assert (verdict.returncode, "adjourn-" in verdict.stderr) == (0, False), verdict.stderr
    assert ["CAP_NET_BIND_SERVICE" in unit.read_text() for unit in units[:2]] == [True, False]


def test_systemd_rates_a_unit_as_well_confined(tmp_path):
    folder, _ = plan_of(tmp_path, "ab", target="systemd")
    unit = folder / "a" / "adjourn-a.service"
    rating = analyze("security", "--offline=true", "--threshold=20", unit)
    if "unrecognized option" in rating.stderr:
        pytest.skip("this systemd cannot rate a unit that is not installed")
    assert rating.returncode == 0, rating.stdout + rating.stderr
