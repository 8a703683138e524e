"""Whole runs of ordinary problems in the units that they came in, with default settings."""

import functools
import re

import pytest

import adjourn
from tests.commands import invoke_json
from tests.conftest import ROOT
from tests.own_problems import RIGHT

INPUTS = ROOT / "tests" / "grid" / "inputs"
MAX_ROUNDS = 1500
# For each problem without a solution, the shared entry that is to blame.
TO_BLAME = {
    "handover, too late": "t",
    "loan": "terms[1]",
    "margin, no cap": "q",
    "shortage": "[2]",
}


@functools.cache
def solved(name):
    return adjourn.solve(RIGHT[name][0](), compare=True, max_rounds=MAX_ROUNDS)


def entries_named(result):
    return re.findall(r"(\S+) with agent", result.reason)


@pytest.mark.parametrize("name", [name for name in RIGHT if name not in TO_BLAME])
def test_a_problem_with_a_solution_converges_to_it(name):
    result, objective = solved(name), RIGHT[name][1]
    assert result.status == "converged", result.reason
    assert result.objective == pytest.approx(objective, rel=1e-4)
    assert result.central_objective == pytest.approx(objective, rel=1e-6)
    assert result.gap <= 1e-4
    assert not result.contradiction


@pytest.mark.parametrize(("name", "entry"), TO_BLAME.items())
def test_a_problem_without_one_names_the_entry_and_not_the_scaling(name, entry):
    result, status = solved(name), RIGHT[name][1]
    assert result.status == status, result.reason
    assert result.details["central_failure"].startswith(status)
    assert not result.contradiction
    assert entries_named(result)[0].endswith(entry), result.reason
    assert "scal" not in result.reason


@pytest.mark.parametrize(("name", "entry"), TO_BLAME.items())
def test_no_other_entry_is_blamed(name, entry):
    result = solved(name)
    assert all(each.endswith(entry) for each in entries_named(result)), result.reason


@pytest.fixture(params=["soc", "ac"])
def solve_grid(request):
    if request.param == "ac":
        pytest.importorskip("casadi")

    def solve(name, **expected):
        flags = "--model", request.param, "--in-process", "--compare", "--max-rounds", MAX_ROUNDS
        result = invoke_json("solve", INPUTS / name, *flags, **expected)
        assert len(result["agents"]) == 2
        assert not result["contradiction"]
        return result

    return solve


def test_the_voltage_behind_a_short_tie_rises_as_matpowers_does(solve_grid):
    result = solve_grid("short_tie.m")
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(4033.86, rel=1e-4)
    assert result["buses"][0]["vm_pu"] == pytest.approx(1.1, abs=1e-3)


def test_the_price_behind_a_shorter_tie_is_matpowers(solve_grid):
    result = solve_grid("shorter_tie.m")
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(4182.05, rel=1e-4)
    assert result["buses"][-1]["lmp"] == pytest.approx(43.85, rel=1e-3)


def assert_five_kilowatts_short(result):
    assert result["status"] == "infeasible", result["reason"]
    assert result["central_failure"].startswith("infeasible")
    assert any("30 kW of load and only 25 kW of capacity" in note for note in result["notes"])


def test_a_feeder_that_is_kilowatts_short_is_infeasible():
    flags = "--in-process", "--compare", "--max-rounds", MAX_ROUNDS
    assert_five_kilowatts_short(invoke_json("solve", INPUTS / "lv_short.m", *flags, exit_code=1))


def test_it_is_infeasible_with_losses_too(solve_grid):
    assert_five_kilowatts_short(solve_grid("lv_short.m", exit_code=1))
