"""Limits on a sum over agents, against the same problem written out whole in cvxpy."""

import cvxpy as cp
import numpy as np
import pytest

import adjourn
from adjourn import Agent

INF = np.inf


def wanting(wish, name="s", weight=1.0):
    x = cp.Variable(np.shape(wish))
    return Agent(cp.Problem(cp.Minimize(weight * cp.sum_squares(x - wish))), adds={name: x})


def check_against_cvxpy(agents, limits, result):
    """A side's dual counts with a plus for the upper limit, and a minus for the lower."""
    assert result.status == "converged"
    whole = sum((it.problem for it in agents.values()), cp.Problem(cp.Minimize(0)))
    totals = {n: sum(it.adds[n] for it in agents.values() if n in it.adds) for n in limits}
    sides = {
        name: (
            totals[name] >= np.nan_to_num(-INF if lower is None else lower, neginf=-1e4),
            totals[name] <= np.nan_to_num(INF if upper is None else upper, posinf=1e4),
        )
        for name, (lower, upper) in limits.items()
    }
    constraints = whole.constraints + [side for both in sides.values() for side in both]
    objective = cp.Problem(whole.objective, constraints).solve(cp.CLARABEL)
    assert result.objective == pytest.approx(objective, rel=1e-5, abs=1e-7)
    for name, (lower, upper) in sides.items():
        price = upper.dual_value - lower.dual_value
        assert result.sums[name].total == pytest.approx(totals[name].value, abs=1e-5)
        assert result.sums[name].price == pytest.approx(price, abs=1e-4)
        adders = [agent for agent, it in agents.items() if name in it.adds]
        assert sum(result.values[a][name] for a in adders) == pytest.approx(result.sums[name].total)
        for agent in adders:
            assert result.prices[agent][name] == pytest.approx(-price, abs=1e-4)


def test_each_entry_may_be_at_its_lower_limit_its_upper_one_both_or_neither():
    agents = {name: wanting(np.full((2, 2), wish)) for wish, name in enumerate("abc", 1)}
    limits = {"s": (np.array([[9, -INF], [5, 0]]), np.array([[INF, 3], [5, 20]]))}
    result = adjourn.solve(agents, limits=limits, compare=True)
    check_against_cvxpy(agents, limits, result)
    assert result.sums["s"].price == pytest.approx(np.array([[-2, 2], [2 / 3, 0]]), abs=1e-5)
    assert result.gap < 1e-6
    assert set(result.prices["a"]) == {"s"}


def test_several_sums_stand_beside_a_shared_variable_a_constant_and_an_agent_alone():
    level, own = cp.Variable(name="level"), cp.Variable(2)
    agents = {
        "a": Agent(
            cp.Problem(cp.Minimize(cp.square(level - 4) + cp.sum_squares(own - 3))),
            [level],
            adds={"s": own, "alone": own[0] + level},
        ),
        "b": Agent(cp.Problem(cp.Minimize(cp.square(level))), [level], adds={"t": 2 * level}),
        "c": wanting(np.array([1.0, 5.0])),
        "d": wanting(1.0, "t"),
        "base": Agent(cp.Problem(cp.Minimize(0)), adds={"s": np.array([0.5, 1])}),
    }
    limits = {"s": (None, 4.0), "t": (7, 7), "alone": (None, 3.5)}
    check_against_cvxpy(agents, limits, adjourn.solve(agents, limits=limits))


def test_a_small_part_keeps_its_accuracy_between_large_ones():
    sizes = {"a": 1e6, "b": 1e-2, "c": 3e6}
    agents = {agent: wanting(size, weight=1 / size) for agent, size in sizes.items()}
    result = adjourn.solve(agents, limits={"s": (None, 2e6)}, links=[("a", "b"), ("b", "c")])
    assert result.status == "converged"
    for agent, size in sizes.items():
        assert result.values[agent]["s"] == pytest.approx(size / 2, rel=1e-4)


def test_a_limit_that_cannot_be_met_is_infeasible():
    x = cp.Variable(3)
    agents = {
        str(i): Agent(cp.Problem(cp.Minimize(x[i]), [x[i] >= 1]), adds={"s": x[i]})
        for i in range(3)
    }
    with pytest.raises(adjourn.InputError, match="both use variable"):
        adjourn.solve(agents, limits={"s": (None, 2.9)})
    parts = [cp.Variable() for _ in range(3)]
    agents = {
        str(i): Agent(cp.Problem(cp.Minimize(it), [it >= 1]), adds={"s": it})
        for i, it in enumerate(parts)
    }
    result = adjourn.solve(agents, limits={"s": (None, 2.9)}, compare=True)
    assert (result.status, result.contradiction, result.sums) == ("infeasible", "", {})
    assert "s via" in result.reason


def test_a_limit_may_change_between_solves_and_in_a_series(tmp_path):
    agents, cap = {"a": wanting(1.0), "b": wanting(3.0)}, cp.Parameter()
    run = adjourn.prepare(agents, limits={"s": (None, cap)}, compare=True)
    for cap.value, price in ((2, 2), (10, 0), (3, 1)):
        result = run.solve()
        assert (result.status, result.contradiction) == ("converged", "")
        assert result.sums["s"].price == pytest.approx(price, abs=1e-5)
    (table := tmp_path / "caps.csv").write_text("time,s.upper\n1,2\n2,3\n")
    series = adjourn.solve(agents, limits={"s": (None, 9)}, series=table, compare=True)
    assert [it.sums["s"].total for it in series.intervals] == pytest.approx([2, 3], rel=1e-5)
    assert series.gap < 1e-5


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (None, "agent a adds to 's', which has no limit"),
        ({"s": (0, 1), "t": (0, 1)}, "no agent adds to 't'"),
        ({"s": 5}, r"a tuple \(lower, upper\)"),
        ({"s": [5, 6]}, r"a tuple \(lower, upper\)"),
        ({"s": (None, None)}, "give a lower limit"),
        ({"s": (2, 1)}, "above the upper"),
        ({"s": (np.nan, 1)}, "lower limit is not a number"),
        ({"s": (None, "9")}, "upper limit is not a number"),
        ({"s": (INF, None)}, "infinite lower limit"),
        ({"s": (None, np.ones(3))}, r"has shape \(2,\), but its upper limit \(3,\)"),
        ({"s": (None, cp.Variable())}, "hold no variable"),
        ({"s": (None, cp.Parameter(name="cap"))}, "parameter cap has no value"),
    ],
)
def test_limits_that_make_no_sense_are_refused(limits, message):
    with pytest.raises(adjourn.InputError, match=message):
        adjourn.solve({"a": wanting(np.ones(2)), "b": wanting(np.ones(2))}, limits=limits)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"adds": {"s": np.ones(3)}}, r"the sum 's' has shape \(\) at agent a, but shape \(3,\)"),
        ({"adds": {"s": cp.square(cp.Variable())}}, "agent b: its part of 's' is neither"),
        ({"adds": [cp.Variable()]}, "adds must be a mapping"),
        ({"adds": {"s": 0}, "shared": {"s": cp.Variable()}}, "a name that the sum 's' needs"),
    ],
)
def test_parts_that_make_no_sense_are_refused(more, message):
    agents = {"a": wanting(1.0), "b": Agent(cp.Problem(cp.Minimize(0)), **more)}
    with pytest.raises(adjourn.InputError, match=message):
        adjourn.solve(agents, limits={"s": (0, 1)})
