"""Problems with no answer as a whole, and ones that only look so for a while."""

import cvxpy as cp
import pytest

import adjourn
from adjourn.status import Status
from tests.admm.rig import Bowl, Line


def verdicts(bowls, rounds=400):
    """By agent, of the first round that has any."""
    line = Line(bowls)
    for _ in range(rounds):
        agreed = line.step()
        found = {agent: side.verdict() for agent, side in line.sides.items() if side.verdict()}
        if found or agreed:
            return found, line
    raise AssertionError("neither a verdict nor an answer")


@pytest.mark.parametrize("most", [1.5, 2 - 1e-6])
def test_constraints_that_cannot_meet_are_named_through_a_third_agent(most):
    found, _ = verdicts([Bowl(least=2.0), Bowl(), Bowl(most=most)])
    reason = "infeasible as a whole: x with agent 1 cannot agree at any price"
    assert found["0"] == found["2"] == (Status.INFEASIBLE, reason)


@pytest.mark.parametrize("gain", [1.0, 1e-6])
def test_a_trade_with_no_end_is_named(gain):
    seller, buyer = Bowl(curvature=0.0, slope=1.0, least=0.0), Bowl(curvature=0.0, slope=-1 - gain)
    status, reason = verdicts([seller, buyer])[0]["0"]
    assert status is Status.UNBOUNDED
    assert reason.endswith("improves for ever as x with agent 1 rises")


@pytest.mark.parametrize("slope", [1e5, 1e8, 1e11])
def test_a_steep_cost_is_no_constraint(slope):
    found, line = verdicts([Bowl(least=2.0), Bowl(), Bowl(curvature=0.0, slope=slope, least=1.5)])
    assert not found
    assert line.values == pytest.approx(2.0)


@pytest.mark.parametrize("most", [1e6, 1e9, 1e12])
def test_a_far_limit_is_a_limit(most):
    found, line = verdicts([Bowl(curvature=0.0, slope=-1.0), Bowl(curvature=0.0, most=most)])
    assert not found
    assert line.values == pytest.approx(most)


@pytest.mark.parametrize("termination", ["fault-tolerant", "async"])
@pytest.mark.parametrize(("cost", "status"), [(-1, "unbounded"), (1, "round-limit")])
def test_a_gain_that_only_slows_is_unbounded_and_one_that_ends_is_not(termination, cost, status):
    x = cp.Variable(name="x")
    goal = cp.Minimize(-cp.log(x) if cost < 0 else cp.inv_pos(x))
    agents = {
        "a": adjourn.Agent(cp.Problem(goal), [x]),
        "b": adjourn.Agent(cp.Problem(cp.Minimize(0), [x >= 1]), [x]),
    }
    assert adjourn.solve(agents, max_rounds=200, termination=termination).status == status


def pair(first, second, shared):
    return {
        name: adjourn.Agent(cp.Problem(cp.Minimize(cost), limits), shared)
        for name, (cost, limits) in (("a", first), ("b", second))
    }


@pytest.mark.parametrize("angle", [3e-3, 1e-4])
@pytest.mark.parametrize("sign", [1, -1], ids=["seems infeasible", "seems unbounded"])
def test_constraints_that_are_nearly_parallel_meet_far_out(angle, sign):
    x = cp.Variable(2, name="x")
    above = sign * x[0], [x[1] >= x[0] + sign, x >= 0]
    below = 0, [x[1] <= (1 + sign * angle) * x[0]]
    result = adjourn.solve(pair(above, below, [x]), max_rounds=600)
    assert (result.status, result.objective) == ("converged", pytest.approx(sign / angle, rel=1e-4))


def test_a_thin_endless_trade_shows_beside_a_large_problem():
    q, x = cp.Variable(name="q"), cp.Variable(name="x")
    seller = 1e6 * (x - 100) ** 2 + q, [q >= 0]
    buyer = 1e6 * (x - 300) ** 2 - (1 + 1e-8) * q, [q >= 1]
    assert adjourn.solve(pair(seller, buyer, [q, x]), max_rounds=600).status == "unbounded"
