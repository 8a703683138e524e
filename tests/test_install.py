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


def from_wheel(folder):
    run_command([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT])
    return next(folder.glob("*.whl"))


def from_git(_folder):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [from_wheel, from_git])
def test_the_installed_package_runs_the_demo(source, tmp_path):
    """The new environment borrows this one's libraries, so nothing is downloaded."""
    home = tmp_path / "env"
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    # A path named in a .pth file has its own .pth files ignored, the editable install's too.
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = {"cwd": tmp_path, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    install = ["install", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    run_command([python, "-m", "pip", *install, source(tmp_path)], **options)
    where = run_command([python, "-c", "import adjourn; print(adjourn.__file__)"], **options)
    assert where.startswith(str(home))

    result = json.loads(run_command([home / "bin" / "adjourn", "demo", "--json"], **options))
    assert (result["status"], result["diameter"]) == ("converged", 7)
    assert (len(result["agents"]), len(result["links"])) == (22, 36)
    assert result["objective"] == pytest.approx(DEMO_COST, rel=1e-4)
    assert result["max_mismatch_mw"] <= 0.1
    assert result["solution_round"] <= 600
    assert {a["stop_round"] for a in result["agents"].values()} == {result["solution_round"] + 35}
