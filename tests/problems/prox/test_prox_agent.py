import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

import adjourn
from adjourn import Agent, ProxAgent


def near(wish, weight=1.0, name="x", lower=-np.inf, upper=np.inf):
    def prox(targets, penalties):
        x = (2 * weight * wish + penalties[name] * targets[name]) / (2 * weight + penalties[name])
        x = np.clip(x, lower, upper)
        return {name: x, "miss": x - wish}, np.sum(weight * (x - wish) ** 2)

    return prox


def in_cvxpy(wish):
    x = cp.Variable(np.shape(wish), name="x")
    return Agent(cp.Problem(cp.Minimize(cp.sum_squares(x - wish) + cp.square(cp.sum(x)))), [x])


def test_a_model_in_scipy_agrees_with_one_in_cvxpy():
    def prox(targets, penalties):
        target, penalty = targets["x"], penalties["x"]
        found = minimize(
            lambda x: np.exp(x).sum() + penalty @ (x - target) ** 2 / 2,
            np.zeros(3),
            jac=lambda x: np.exp(x) + penalty * (x - target),
            tol=1e-10,
        )
        return {"x": found.x}, np.exp(found.x).sum()

    other = in_cvxpy(np.array([1.0, 4, -2]))
    (x,) = other.shared
    whole = other.problem + cp.Problem(cp.Minimize(cp.sum(cp.exp(x))))
    agents = {"scipy": ProxAgent(prox, shared={"x": (3,)}, price={"x": 1}), "cvxpy": other}
    result = adjourn.solve(agents)
    assert (result.status, result.objective) == ("converged", pytest.approx(whole.solve()))
    assert result.values["scipy"]["x"] == pytest.approx(x.value, abs=1e-4)
    assert result.prices["scipy"]["x"] == pytest.approx(np.exp(x.value), abs=1e-3)


@pytest.mark.parametrize(("unit", "cost"), [(1e-12, 1), (1e7, 1e-7)])
def test_units_need_no_hint(unit, cost):
    agents = {
        name: ProxAgent(near(wish * unit, cost / unit**2), {"x": ()})
        for name, wish in (("a", 1), ("b", 5))
    }
    result = adjourn.solve(agents)
    assert (result.status, result.objective / cost) == ("converged", pytest.approx(8, rel=1e-5))
    assert result.values["a"]["miss"] / unit == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("wishes", [([7, 1], [5, 2], [6, 3]), ([1e5 / 3, 0.7], [0, 9.1])])
def test_exact_answers_that_cost_nothing_under_a_slack_limit_are_confirmed(wishes):
    agents = {"feeder": Agent(cp.Problem(cp.Minimize(0)), adds={"kw": np.zeros(2)})}
    for at, wish in enumerate(wishes):
        agents[f"car{at}"] = ProxAgent(near(np.array(wish), name="kw"), adds={"kw": 2})
    result = adjourn.solve(agents, limits={"kw": (None, 1e5)})
    assert result.status == "converged"
    assert result.sums["kw"].total == pytest.approx(np.sum(wishes, axis=0))


def test_the_function_may_change_and_reuse_arrays():
    kept = np.zeros((2, 1))

    def prox(targets, penalties):
        values, cost = near(np.array([1.0, 2]))(targets, penalties)
        kept[:, 0] = values["x"]
        targets["x"][:] = penalties["x"][:] = np.nan
        return {"x": kept}, cost

    agents = {"a": ProxAgent(prox, {"x": 2}), "b": ProxAgent(near(np.array([3.0, 0])), {"x": 2})}
    assert adjourn.solve(agents).values["a"]["x"] == pytest.approx([2, 1], abs=1e-5)


def shifted(targets, penalties):
    """Like a barrier that is never lowered: smooth, repeatable, and off."""
    values, _ = near(1.2)(targets, penalties)
    return values, (values["x"] - 1) ** 2


def lazy(targets, penalties):
    """It starts at zero, and a gradient under 1e-5 is good enough."""
    values, _ = near(1.0, 1e-9)(targets, penalties)
    x = values["x"] * (abs(2e-9 + penalties["x"] * targets["x"]) > 1e-5)
    return {"x": x}, 1e-9 * (x - 1) ** 2


@pytest.mark.parametrize("prox", [shifted, lazy])
@pytest.mark.parametrize("convex", [True, False])
def test_an_inexact_prox_is_not_taken_at_its_word(prox, convex):
    agents = {name: ProxAgent(prox, {"x": ()}, convex=convex) for name in "ab"}
    result = adjourn.solve(agents, max_rounds=200)
    assert result.status == "unconfirmed"
    assert "its solver stops too early" in result.reason


@pytest.mark.parametrize("flaw", [lambda x: x + 0.05, lambda x: np.round(x, 1)])
def test_neither_an_offset_nor_a_coarse_grid_hides_an_error(flaw):
    def prox(targets, penalties):
        x = flaw(near(1e4 + 1)(targets, penalties)[0]["x"])
        return {"x": x}, (x - 1e4 - 1) ** 2

    agents = {"a": ProxAgent(prox, {"x": ()}), "b": ProxAgent(near(1e4 + 2.06), {"x": ()})}
    assert adjourn.solve(agents, max_rounds=200).status == "unconfirmed"


def test_a_model_that_is_not_convex_must_say_so():
    def two_wells(targets, penalties):
        """Its wells are at 0 and, deeper, at 2."""
        (left, low), (right, high) = (near(wish)(targets, penalties) for wish in (0.0, 2.0))
        pulls = [penalties["x"] * (it["x"] - targets["x"]) ** 2 / 2 for it in (left, right)]
        return (left, low) if low + pulls[0] < high - 1 + pulls[1] else (right, high - 1)

    def run(convex):
        hints = {"spread": {"x": 2}, "price": {"x": 20}, "start": {"x": 0}}
        agents = {
            "a": ProxAgent(two_wells, {"x": ()}, convex=convex, **hints),
            "b": ProxAgent(near(0.2, 9.0), {"x": ()}),
        }
        return adjourn.solve(agents, max_rounds=200)

    assert "convex=False" in run(True).reason
    result = run(False)
    assert (result.status, result.values["a"]["x"]) == ("converged", pytest.approx(0.18, abs=1e-5))


@pytest.mark.parametrize(
    ("prox", "reason"),
    [
        (lambda t, p: 1 / 0, f"raised ZeroDivisionError ({__file__}, line"),
        (lambda t, p: t["x"], "must return (values by name, cost)"),
        (lambda t, p: ({"y": 0}, 0), "no value for 'x'"),
        (lambda t, p: ({"x": 0}, 0), "shape () for 'x', not (2,)"),
        (lambda t, p: ({"x": [0, np.nan]}, 0), "NaN or an infinity for 'x'"),
        (lambda t, p: ({"x": [0, 1j]}, 0), "not real numbers"),
        (lambda t, p: (t, None), "None for the cost"),
        (lambda t, p: (t, t["x"]), "a cost of shape (2,)"),
    ],
)
def test_a_prox_that_fails_ends_the_run_with_the_cause(prox, reason):
    agents = {"a": ProxAgent(prox, {"x": 2}), "b": ProxAgent(near(np.ones(2)), {"x": 2})}
    result = adjourn.solve(agents)
    assert result.status == "solver-failed"
    assert result.reason.startswith("agent a: its prox ")
    assert reason in result.reason


def test_prox_agents_add_to_a_sum_and_pass_on_others_parts():
    wishes = {"a": np.array([4.0, 1]), "b": np.array([6.0, 1])}
    agents = {a: ProxAgent(near(wish, name="s"), adds={"s": 2}) for a, wish in wishes.items()}
    with pytest.raises(adjourn.InputError, match="a ProxAgent cannot hold the limit of 's'"):
        adjourn.solve(agents, limits={"s": (None, 6)})
    agents["meter"] = Agent(cp.Problem(cp.Minimize(0)), adds={"s": np.zeros(2)})
    run = adjourn.prepare(agents, limits={"s": (None, 6)}, links=[("meter", "a"), ("a", "b")])
    for wishes["b"][0], price in ((6, 4), (4, 2)):
        result = run.solve()
        assert result.status == "converged"
        assert result.sums["s"].total == pytest.approx([6, 2], abs=1e-5)
        assert result.sums["s"].price == pytest.approx([price, 0], abs=1e-5)


def test_limits_that_conflict_are_infeasible():
    agents = {
        "a": ProxAgent(near(0, lower=2), {"x": ()}),
        "b": ProxAgent(near(0, upper=1), {"x": ()}),
    }
    assert adjourn.solve(agents).status == "infeasible"


@pytest.mark.parametrize(
    ("agent", "more", "message"),
    [
        (ProxAgent(near(0), {"x": ()}), {"compare": True}, "cannot be solved in one piece"),
        (ProxAgent(near(0), {"x": ()}), {"daemons": True}, "name its factory in a problem file"),
        (ProxAgent(None, {"x": ()}), {}, "agent a: its prox is a NoneType"),
        (ProxAgent(near(0), ["x"]), {}, "shared must map names to shapes"),
        (ProxAgent(near(0), {"x": (1.5,)}), {}, "needs a shape"),
        (ProxAgent(near(0), {"x": ()}, spread={"x": 0}), {}, "finite and positive"),
        (ProxAgent(near(0), {"x": ()}, start={"y": 0}), {}, "neither shares nor adds 'y'"),
    ],
)
def test_what_cannot_work_is_refused(agent, more, message):
    with pytest.raises(adjourn.InputError, match=message):
        adjourn.solve({"a": agent, "b": in_cvxpy(1.0)}, **more)
