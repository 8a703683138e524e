from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from adjourn.admm.consensus import Consensus
from adjourn.admm.settings import Method, Settings
from adjourn.node.records import decode, encode
from adjourn.problems.base import Iterate
from tests.admm.rig import Bowl, Line, X, correlated_pair, offer_of, scale_of, uneven_bowls


@pytest.mark.parametrize("method", Method)
def test_agents_reach_the_optimum_and_its_prices(method):
    line = Line(uneven_bowls(), method=method)
    assert line.run()
    assert line.values == pytest.approx(2.5, abs=1e-5)
    prices = [side.prices()[0] for side in line.sides.values()]
    assert prices == pytest.approx([2.5, 2.0, -4.5], abs=1e-5)


def test_textbook_is_consensus_admm_step_for_step():
    variables, penalty = (replace(X, penalty=0.7),), np.array([0.7])
    bowls = [Bowl(0.0, 1.0, variables=variables), Bowl(4.0, 3.0, most=2.8, variables=variables)]
    line = Line(bowls, method=Method.TEXTBOOK)
    average, scaled_duals = 0.0, np.zeros((2, 1))
    for _ in range(30):
        copies = np.array(
            [b.solve(average - u, penalty).shared for b, u in zip(bowls, scaled_duals, strict=True)]
        )
        average = copies.mean()
        scaled_duals += copies - average
        line.step()
        assert line.values == pytest.approx(copies, abs=1e-12)


@pytest.mark.parametrize("scale", [1e-8, 1e-4, 1.0, 1e4, 1e8])
def test_a_suggested_scale_that_is_far_off_only_costs_rounds(scale):
    line = Line(uneven_bowls(scale))
    assert line.run()
    assert line.values == pytest.approx(2.5, rel=1e-5)


def test_a_neighbor_that_only_follows_the_first_schema_is_enough():
    """It takes plain steps and repeats the wishes that it hears, as admm.proto describes."""
    mine, theirs = correlated_pair(2, condition=10.0)[0]
    ours = Consensus(Settings(tolerance=1e-4), mine, {"plain": ["x"]}, 1)
    target, penalty, wish, heard_wish = np.zeros(2), *np.ones((3, 2))
    for _ in range(300):
        iterate = ours.pose().run(mine, None)
        sent = ours.offer(iterate)
        offer, value = sent["plain"], theirs.solve(target, penalty).shared
        price = penalty * (target - value)
        heard = {"plain": offer_of(values=value, prices=price, wishes=wish)}
        residuals = ours.judge(sent, heard, iterate.cost)
        heard_wish = offer.wishes if offer.wishes.size else heard_wish
        penalty, wish = np.sqrt(wish * heard_wish), heard_wish
        target = (value + offer.values + (price - offer.prices) / penalty) / 2
        assert not offer.coupling.size
        assert ours._penalties.metric.diagonal == pytest.approx(penalty, rel=1e-14)
    assert residuals.satisfied
    assert value == pytest.approx(correlated_pair(2, condition=10.0)[1], rel=1e-5)


@pytest.mark.parametrize("method", Method)
def test_a_long_pause_delays_the_answer_and_does_not_change_it(method):
    line = Line(uneven_bowls(), method=method)
    line.run(limit=4)
    before = line.offers["1"]["0"]
    assert not any(line.step(paused={"1"}) for _ in range(100))
    after = line.offers["1"]["0"]
    np.testing.assert_equal((after.values, after.prices), (before.values, before.prices))
    assert line.run()
    assert line.values == pytest.approx(2.5, abs=1e-5)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(
    "problems",
    [uneven_bowls(50.0), correlated_pair()[0], [Bowl(least=2.0), Bowl(), Bowl(most=1.0)]],
    ids=["scalar", "matrix", "infeasible"],
)
def test_agents_restored_in_every_round_continue_bit_for_bit(method, problems):
    steady, restored = Line(problems, method=method), Line(problems, method=method)
    for count in range(80):
        paused = {"1"} if 10 < count < 20 else ()
        steady.send(paused)
        restored.send(paused)
        assert restored.offers == steady.offers
        for agent, side in Line(problems, method=method).sides.items():
            side.restore(decode(encode(restored.sides[agent].snapshot())))
            restored.sides[agent] = side
        restored.judge(), steady.judge()
        assert restored.residuals == steady.residuals
        assert restored.sides["0"].verdict() == steady.sides["0"].verdict()
        if steady.sides["0"].verdict():
            break


def test_after_taking_over_the_ends_find_one_matrix_again():
    pair, optimum = correlated_pair()
    line = Line(pair)
    line.run(limit=12)
    line.send()
    line.sides = Line(pair).sides
    for agent, side in line.sides.items():
        side.take_over(12, line.offers[agent])
    line.judge()
    assert line.run()
    assert line.values[0] == pytest.approx(optimum, rel=1e-4)
    one, other = (side.pose()[1].toarray() for side in line.sides.values())
    assert one == pytest.approx(other, rel=1e-6)


@pytest.mark.parametrize("shares", [{}, {"b": []}])
def test_an_agent_that_shares_nothing_is_satisfied_throughout(shares):
    side = Consensus(Settings(), SimpleNamespace(variables=(), scale=scale_of(size=0)), shares, 1)
    for _ in range(30):
        target, penalty, _ = side.pose()
        assert target.size == penalty.size == 0
        sent = side.offer(Iterate(target, 1.0, target))
        assert side.judge(sent, sent, 1.0).satisfied
    assert (side.disagreements(), side.verdict()) == ([], None)
