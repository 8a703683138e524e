import json
import re
import shutil
from pathlib import Path

import cvxpy as cp
import numpy as np
import psutil
import pytest

import adjourn
from adjourn.grid.writing import case_text
from adjourn.problems.solver import Solver
from adjourn.termination import verify
from tests.grid.editing import dc_cost, edited
from tests.grid.test_varying_area import ring


class Market:
    """Two sellers' costs are x^2 and 2 x^2, so together they sell d for 2 d^2 / 3."""

    def __init__(self):
        self.demand, self.capacity = cp.Parameter(), cp.Parameter(value=np.inf)
        x, y = cp.Variable(name="x"), cp.Variable(name="x")
        north = cp.Problem(cp.Minimize(cp.square(x)), [x >= 0, x <= self.capacity])
        south = cp.Problem(cp.Minimize(2 * cp.square(self.demand - y)), [y <= self.demand])
        self.agents = {"north": adjourn.Agent(north, [x]), "south": adjourn.Agent(south, [y])}

    def assert_clears(self, run, demand):
        self.demand.value = demand
        result = run.solve()
        assert result.status == "converged"
        assert result.objective == pytest.approx(2 * demand**2 / 3, rel=1e-4, abs=1e-20)
        assert result.values["south"]["x"] == pytest.approx(2 * demand / 3, rel=1e-3, abs=1e-10)
        return result


def test_nothing_is_compiled_or_solved_cold_a_second_time(monkeypatch):
    market = Market()
    run = adjourn.prepare(market.agents)
    monkeypatch.delattr(cp.Problem, "get_problem_data")
    market.assert_clears(run, 3.0)
    monkeypatch.delattr(Solver, "start")
    market.assert_clears(run, 3.1)


def test_converged_holds_when_the_data_leap():
    market = Market()
    run = adjourn.prepare(market.agents, compare=True)
    for demand in (0.0, 1e6, 1e-3, 5.0):
        result = market.assert_clears(run, demand)
        assert result.central_objective == pytest.approx(2 * demand**2 / 3, abs=1e-15)


def test_a_run_that_fails_leaves_the_next_as_it_would_have_been():
    results = []
    for fails in (False, True):
        market = Market()
        run = adjourn.prepare(market.agents)
        with pytest.raises(adjourn.InputError, match=r"agent south: .* has no value"):
            run.solve()
        market.assert_clears(run, 3.0)
        if fails:
            market.demand.value = -1.0
            assert run.solve().status == "infeasible"
        results.append(market.assert_clears(run, 4.0))
    assert len({(it.objective, it.stop_round) for it in results}) == 1


def test_each_run_has_a_certificate_of_its_own():
    market = Market()
    run = adjourn.prepare(market.agents, termination="certified")
    first, second = (market.assert_clears(run, 3.0).details for _ in range(2))
    keys = {agent: bytes.fromhex(key) for agent, key in first["public_keys"].items()}
    one, other = (adjourn.termination.Certificate(**it["certificate"]) for it in (first, second))
    assert (one.run_id, other.run_id) == (first["run_id"], second["run_id"])
    assert one.run_id != other.run_id
    assert verify(one, keys) == verify(other, keys) == []


def test_a_grids_inputs_are_set_by_name_and_kept(tmp_path):
    (tmp_path / "ring.m").write_text(case_text(ring()))
    with adjourn.prepare(tmp_path / "ring.m", compare=True, out=tmp_path / "out") as run:
        run.solve({"Area 1 load (MW)": 120})
        for wrong, message in (
            ({"area 3 load": 1}, "the nearest is 'area . load'"),
            ({"area 1 load": "1"}, "a str is not a number"),
            ({"area 1 load": 1, "gen 2 status": 2}, "agent 2: gen 2 status is 2"),
        ):
            with pytest.raises(adjourn.InputError, match=message):
                run.solve(wrong)
        result = run.solve({"branch 2 status": False})
    cost = dc_cost(edited(ring(), {"area 1 load": 120, "branch 2 status": 0}))
    assert (result.objective, result.central_objective) == pytest.approx((cost, cost), rel=1e-4)
    assert json.loads((tmp_path / "out/result.json").read_text())["objective"] == result.objective
    with pytest.raises(adjourn.InputError, match="closed"):
        run.solve()


FACTORIES = """
import cvxpy as cp, adjourn

def agent(level):
    x, wish = cp.Variable(name="x"), cp.Parameter(name=level, value=0.0)
    weight = cp.Parameter(name="weight", nonneg=True, value=1.0)
    return adjourn.Agent(cp.Problem(cp.Minimize(weight * cp.square(x - wish))), [x])
"""


def test_a_problem_file_that_is_not_dpp_says_so_and_is_right(tmp_path):
    (tmp_path / "models.py").write_text(FACTORIES)
    entry = '[[agents]]\nid = "{0}"\nfactory = "models:agent"\nargs = {{ level = "{0}" }}\n'
    (tmp_path / "problem.toml").write_text(entry.format("a") + entry.format("b"))
    with pytest.warns(RuntimeWarning, match="agent a, b is compiled again"):
        run = adjourn.prepare(tmp_path / "problem.toml", compare=True)
    for inputs, cost in (({"a": 4}, 8), ({"b": 2, "weight": 3}, 6)):
        result = run.solve(inputs)
        assert (result.objective, result.central_objective) == pytest.approx((cost, cost), rel=1e-4)


def processes_since(before):
    return set(psutil.Process().children(recursive=True)) - before


def test_daemons_stay_up_between_runs_and_end_with_the_block():
    market, before = Market(), processes_since(set())
    with adjourn.prepare(market.agents, daemons=True, termination="certified") as run:
        market.assert_clears(run, 3.0)
        processes = processes_since(before)
        market.demand.value, market.capacity.value = -1.0, 1.0
        assert run.solve().status == "infeasible"
        market.capacity.value = np.inf
        assert market.assert_clears(run, 6.0).details["certificate"]["run_id"].endswith("/3")
        assert processes_since(before) == processes
    assert len(processes) == 3
    assert not any(each.is_running() for each in processes)


WISHES = """
import cvxpy as cp
import adjourn

def agent(names):
    level = cp.Variable(name="level")
    wish = sum(10**at * cp.Parameter(name=name, value=0.0) for at, name in enumerate(names))
    return adjourn.Agent(cp.Problem(cp.Minimize(cp.square(level - wish))), [level])
"""


@pytest.mark.parametrize("names", [["p", "P"], ["time", "date"]])
def test_a_daemon_gets_each_input_whatever_its_name_looks_like(tmp_path, names):
    (tmp_path / "wishes.py").write_text(WISHES)
    (tmp_path / "wishes.toml").write_text(
        "".join(
            f'[[agents]]\nid = "{agent}"\nfactory = "wishes:agent"\nargs.names = {own}\n'
            for agent, own in (("a", names), ("b", ["other"]))
        )
    )
    with adjourn.prepare(tmp_path / "wishes.toml", daemons=True) as run:
        levels = [run.solve({name: 2.0}).values["a"]["level"] for name in names]
    assert levels == pytest.approx([1, 11], rel=1e-3)


def test_a_daemon_that_is_lost_ends_the_run(tmp_path):
    (tmp_path / "ring.m").write_text(case_text(ring()))
    before, values = processes_since(set()), {"area 1 load": 120, "branch 2 status": 0}
    with adjourn.prepare(tmp_path / "ring.m", daemons=True) as run:
        assert run.solve(values).objective == pytest.approx(
            dc_cost(edited(ring(), values)), rel=1e-4
        )
        processes = processes_since(before)
        next(each for each in processes if not each.children()).kill()
        result = run.solve()
        assert (result.status, "killed" in result.reason) == ("neighbor-lost", True)
        assert not any(each.is_running() for each in processes)
        log = Path(re.search("its log is (.*)", result.reason)[1])
        assert log.exists()
        shutil.rmtree(log.parents[1])
        with pytest.raises(adjourn.InputError, match="closed"):
            run.solve()
