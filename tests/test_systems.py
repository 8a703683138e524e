"""All but the daemons works without what only POSIX has, and they are refused."""

import json
import os
import subprocess
import sys

import pytest

from tests.commands import SMALL_GRID_COST
from tests.conftest import ROOT

pytest.importorskip("mtkahypar")

PROBLEM = """
import cvxpy as cp
import adjourn

def agent(wish):
    x = cp.Variable(name="höhe_水")
    return adjourn.Agent(cp.Problem(cp.Minimize((x - wish) ** 2)), [x])
"""
AGENTS = """
[[agents]]
id = "a"
factory = "wishes:agent"
args = {wish = 1}
[[agents]]
id = "b"
factory = "wishes:agent"
args = {wish = 3}
"""
SESSION = """
import tests.without_posix

import json, sys
import adjourn
from adjourn_cli.__main__ import run

grid, commands = sys.argv[1], json.loads(sys.argv[2])
for words in commands:
    sys.argv[1:] = [grid if word == "GRID" else word for word in words.split()]
    try:
        run()
    except SystemExit as ending:
        print(f"<{ending.code}>", flush=True)
print(adjourn.solve(grid, termination="certified").objective)
"""
COMMANDS = {
    "areas": "solve GRID --in-process --areas 2 --compare --out run --json",
    "again": "solve GRID --in-process --out run",
    "series": "solve GRID --in-process --series loads.csv --json",
    "own": "solve wishes.toml --in-process --json",
    "report": "report run --out run.html",
    "split": "split GRID --out areas",
    "init": "init areas/1.m --agent 1 --address 127.0.0.1:7400 --out site",
    "plan": "plan GRID --target compose --out plan",
    "daemons": "solve GRID",
    "agent": "agent plan/1",
}


def test_all_but_the_daemons_works_without_posix_and_in_a_code_page(tmp_path):
    folder = tmp_path / "Zürich"
    folder.mkdir()
    (folder / "wishes.py").write_text(PROBLEM, encoding="utf-8")
    (folder / "wishes.toml").write_text(AGENTS)
    (folder / "loads.csv").write_bytes(b"time,area 2 load\r\nnoon,50\r\nnight,40\r\n")
    grid = ROOT / "examples" / "three_areas.m"
    python = [sys.executable, "-X", "warn_default_encoding", "-c", SESSION]
    paths = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [*python, grid, json.dumps(list(COMMANDS.values()))],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths, "PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    *ends, cost = done.stdout.split(">\n")
    ended = {name: end.rsplit("<", 1) for name, end in zip(COMMANDS, ends, strict=True)}
    failed = {name: code for name, (_, code) in ended.items() if code != "0"}
    assert failed == {"daemons": "2", "agent": "2"}, done.stderr
    assert "on Windows, add --in-process" in done.stderr
    assert "on Windows, run the agent under WSL" in done.stderr

    areas, series, own = (json.loads(ended[name][0]) for name in ("areas", "series", "own"))
    assert [areas["objective"], float(cost)] == pytest.approx([SMALL_GRID_COST] * 2, rel=1e-3)
    assert [each["status"] for each in series["intervals"]] == ["converged"] * 2
    assert own["values"]["a"]["höhe_水"] == pytest.approx(2, abs=1e-3)
