"""Whole runs of ordinary problems in the units that they came in, with default settings."""

import functools
import re

import cvxpy as cp
import numpy as np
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


def polynomial_fit(degree, start, span):
    """Three agents' records over consecutive spans of time, and the least sum of squares."""
    rng, weights = np.random.default_rng(0), cp.Variable(degree + 1, name="w")
    centered = np.arange(3)[:, np.newaxis] + rng.uniform(-1.5, -0.5, (3, 20))
    outcomes = 30 * np.polyval(np.ones(degree + 1), centered) + rng.normal(0, 5, (3, 20))
    agents = {}
    for name, times, seen in zip("abc", start + span * centered, outcomes, strict=True):
        misfit = cp.sum_squares(np.vander(times, degree + 1) @ weights - seen)
        agents[name] = adjourn.Agent(cp.Problem(cp.Minimize(misfit)), [weights])
    return agents, np.linalg.lstsq(np.vander(centered.ravel(), degree + 1), outcomes.ravel())[1][0]


def test_a_parabola_in_the_calendar_year_converges():
    agents, least = polynomial_fit(2, 2010, 10)
    result = adjourn.solve(agents, max_rounds=600)
    assert (result.status, result.objective) == ("converged", pytest.approx(least, rel=1e-6))


def test_a_slope_that_rounding_hides_is_not_taken_for_an_answer():
    result = adjourn.solve(polynomial_fit(1, 1.79e9, 10)[0], max_rounds=100)
    assert result.status == "round-limit"
    assert result.reason.endswith("center the features")


def test_a_central_solve_gives_no_figure_where_rounding_would_decide_it():
    result = adjourn.solve(polynomial_fit(5, 2010, 10)[0], max_rounds=3, compare=True)
    assert result.central_objective is None
    assert "center the features" in result.details["central_failure"]


def between_loose_limits(origin, loose):
    """The least cost is 1, and the data hold no other length."""
    t = cp.Variable(name="t")
    early = cp.Problem(cp.Minimize(t - origin), [t >= origin, t <= loose])
    ready = cp.Problem(cp.Minimize(0), [t >= origin + 1, t <= loose])
    agents = {"a": adjourn.Agent(early, [t]), "b": adjourn.Agent(ready, [t])}
    return adjourn.solve(agents, max_rounds=400)


@pytest.mark.parametrize("origin", [0.0, 1.79e9])
def test_loose_limits_are_not_taken_for_the_size_of_the_answer(origin):
    result = between_loose_limits(origin, 1e12)
    assert (result.status, result.objective) == ("converged", pytest.approx(1.0, abs=1e-3))


@pytest.mark.parametrize("loose", [1e15, 1e18])
def test_limits_beyond_double_precision_give_no_wrong_answer(loose):
    result = between_loose_limits(0.0, loose)
    assert result.status == "round-limit" or result.objective == pytest.approx(1.0, abs=1e-3)


def test_an_offset_loose_limits_and_constants_together_inflate_no_size():
    t, now = cp.Variable(name="t"), 1.79e9
    limits = [t >= 0, t <= 10 * now]
    costs = {"a": (t - now) ** 2 + 1e9, "b": 3 * (t - now - 1) ** 2 - 1e9}
    agents = {a: adjourn.Agent(cp.Problem(cp.Minimize(c), limits), [t]) for a, c in costs.items()}
    result = adjourn.solve(agents)
    assert (result.status, result.objective) == ("converged", pytest.approx(0.75, rel=1e-3))
