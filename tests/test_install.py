"""The package works away from its checkout, however it was installed."""

import json
import os
import shutil
import site
import sys
import venv

import pytest

from tests.commands import run_command
from tests.conftest import ROOT

DEMO_COST = 3270857.34


def install(source, home):
    """The new environment borrows this one's libraries, so nothing is downloaded."""
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    # A path named in a .pth file has its own .pth files ignored, the editable install's too.
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = {"cwd": home, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    flags = ["--no-deps", "--no-build-isolation", "--ignore-installed"]
    run_command([python, "-m", "pip", "install", *flags, source], **options)
    where = run_command([python, "-c", "import adjourn; print(adjourn.__file__)"], **options)
    assert where.startswith(str(home))
    return lambda *arguments: run_command([home / "bin" / "adjourn", *arguments], **options)


@pytest.mark.full_size
def test_the_installed_wheel_runs_the_demo(tmp_path):
    run_command([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT])
    adjourn = install(next(tmp_path.glob("*.whl")), tmp_path / "env")
    result = json.loads(adjourn("demo", "--json"))
    assert (result["status"], result["diameter"]) == ("converged", 7)
    assert (len(result["agents"]), len(result["links"])) == (22, 36)
    assert result["objective"] == pytest.approx(DEMO_COST, rel=1e-4)
    assert result["max_mismatch_mw"] <= 0.1
    assert result["solution_round"] <= 600
    assert {a["stop_round"] for a in result["agents"].values()} == {result["solution_round"] + 35}


@pytest.mark.full_size
def test_the_package_installed_from_git_has_its_grid_and_runs_daemons(tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    adjourn = install(f"git+{ROOT.as_uri()}", tmp_path / "env")
    result = json.loads(adjourn("solve", "case240_pserc", "--areas", 2, "--json"))
    assert result["objective"] == pytest.approx(DEMO_COST, rel=1e-4)
