"""Files written by a release open, whole, in every later one. Never write these fixtures anew."""

import shutil

import numpy as np
import pytest

from adjourn.launching.ports import reserve_ports
from adjourn.launching.processes import launch
from adjourn.problems import storage
from tests.commands import SMALL_GRID_COST, invoke_json
from tests.conftest import ROOT


@pytest.fixture(params=sorted((ROOT / "tests" / "fixtures").iterdir()), ids=lambda path: path.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


def test_an_interrupted_run_goes_on_from_its_journals(release):
    plan = release / "interrupted"
    configs = sorted(plan.glob("*/agent.toml"))
    with reserve_ports(len(configs)) as ports:
        for config in configs:
            text = config.read_text()
            for old, new in enumerate(ports, 7400):
                text = text.replace(f':{old}"', f':{new}"')
            config.write_text(text)
        launch(configs)
    assert "its journal is at round" in (plan / "2" / "agent.log").read_text()
    assert invoke_json("collect", plan)["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-4)


def test_agents_results_are_collected_and_their_certificate_holds(release):
    collected = invoke_json("collect", release / "finished")
    assert [each["p_mw"] for each in collected["generators"]] == pytest.approx([150, 50], abs=0.01)
    assert invoke_json("verify", release / "result.json", "--plan", release / "finished")["valid"]


@pytest.mark.parametrize(
    ("file", "shown"), [("result.json", "3,500.00"), ("simulation.json", "20")]
)
def test_results_are_reported(release, file, shown):
    invoke_json("report", release / file, "--out", release / "page.html")
    assert f">{shown}" in (release / "page.html").read_text()


@pytest.mark.parametrize("model", ["soc", "ac"])
def test_problems_of_the_other_kinds_solve(release, model):
    if model == "ac":
        pytest.importorskip("casadi")
    problem = storage.load(release / f"{model}-problem.npz")
    start = np.array([variable.start for variable in problem.variables])
    penalty = np.array([variable.penalty for variable in problem.variables])
    shared = problem.solve(start, penalty, None).shared
    flows = [x for x, each in zip(shared, problem.variables, strict=True) if each.kind == "flow"]
    # The area has 90 MW of load and no generator.
    assert flows[0] - flows[1] == pytest.approx(0.9, abs=0.03)
