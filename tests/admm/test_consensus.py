import numpy as np
import pytest

from adjourn.admm.consensus import Consensus
from adjourn.admm.settings import Method, Settings
from adjourn.node.records import decode, encode
from adjourn.problems.base import Iterate
from tests.admm.rig import Bowl, Line, X, offer_of, uneven_bowls


@pytest.mark.parametrize("method", Method)
def test_agents_reach_the_optimum_and_its_prices(method):
    line = Line(uneven_bowls(), method=method)
    assert line.run()
    assert line.values == pytest.approx(2.5, abs=1e-5)
    prices = [side.prices()[0] for side in line.sides.values()]
    assert prices == pytest.approx([2.5, 2.0, -4.5], abs=1e-5)


def test_textbook_is_consensus_admm_step_for_step():
    bowls = [Bowl(0.0, 1.0), Bowl(4.0, 3.0, most=2.8)]
    line, penalty = Line(bowls, method=Method.TEXTBOOK, penalty=0.7), np.array([0.7])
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
def test_a_cost_of_any_scale_needs_no_tuning(scale):
    line = Line(uneven_bowls(scale), tolerance=1e-4, relative=True)
    assert line.run(limit=250)
    assert line.values == pytest.approx(2.5, rel=1e-3)


def test_each_entry_finds_a_penalty_of_its_own():
    scales = np.array([1e-3, 1.0, 1e3])
    line = Line(uneven_bowls(scales), shape=(3,))
    assert line.run(limit=400)
    assert line.values == pytest.approx(2.5, abs=1e-2)
    low, middle, high = line.sides["0"].pose()[1]
    assert 10 * low < middle < high / 10


def test_both_ends_always_have_the_same_penalty_and_change_it_seldom():
    line = Line([Bowl(0.0, 1e3), Bowl(4.0, 1e5)])
    seen = []
    for count in range(60):
        line.step(paused={"1"} if 10 < count < 25 else ())
        one, other = (side.pose()[1][0] for side in line.sides.values())
        assert one == other
        seen.append(one)
    assert 3 < len(set(seen)) < 20


def test_penalties_rest_once_the_gaps_are_mere_rounding():
    line = Line(uneven_bowls(7.0), relative=True)
    line.run()
    assert all(line.step() for _ in range(100))
    settled = line.sides["1"].pose()[1]
    assert all(line.step() for _ in range(300))
    assert line.sides["1"].pose()[1] == settled


def test_a_neighbor_that_only_follows_the_schema_is_enough():
    """It takes plain steps and repeats the wishes that it hears, as admm.proto describes."""
    ours, bowl = Consensus(Settings(tolerance=1e-6), [X], {"plain": ["x"]}), Bowl(4.0, 300.0)
    target, penalty, wish, heard_wish = 0.0, 1.0, 1.0, 1.0
    for _ in range(300):
        offer = ours.offer(Bowl(0.0, 100.0).solve(*ours.pose()))["plain"]
        value = float(bowl.solve(target, penalty).shared)
        price = penalty * (target - value)
        residuals = ours.update({"plain": offer_of(values=[value], prices=[price], wishes=[wish])})
        heard_wish = offer.wishes[0] if offer.wishes.size else heard_wish
        penalty, wish = np.sqrt(wish * heard_wish), heard_wish
        target = (value + offer.values[0] + (price - offer.prices[0]) / penalty) / 2
        assert ours.pose()[1] == penalty
    assert residuals.satisfied
    assert value == pytest.approx(3.0)


def test_a_wild_wish_cannot_take_the_penalty_out_of_range():
    side = Consensus(Settings(), [X], {"b": ["x"]})
    side.offer(Bowl().solve(*side.pose()))
    side.update({"b": offer_of(values=[0.0], prices=[0.0], wishes=[1e-300])})
    assert side.pose()[1] == pytest.approx(1e-2)


@pytest.mark.parametrize("method", Method)
def test_a_long_pause_delays_the_answer_and_does_not_change_it(method):
    line = Line(uneven_bowls(), method=method)
    line.run(limit=4)
    before = line.offers["1"]["0"]
    assert not any(line.step(paused={"1"}) for _ in range(100))
    after = line.offers["1"]["0"]
    assert (after.values, after.prices) == (before.values, before.prices)
    assert line.run()
    assert line.values == pytest.approx(2.5, abs=1e-5)


@pytest.mark.parametrize("method", Method)
def test_agents_restored_in_every_round_continue_bit_for_bit(method):
    def fresh():
        return Line(uneven_bowls(50.0), method=method, tolerance=1e-3, relative=True)

    steady, restored = fresh(), fresh()
    for count in range(80):
        paused = {"2"} if 10 < count < 20 else ()
        steady.send(paused)
        restored.send(paused)
        assert restored.offers == steady.offers
        for agent, side in fresh().sides.items():
            side.restore(decode(encode(restored.sides[agent].snapshot())))
            restored.sides[agent] = side
        assert restored.update() == steady.update()


@pytest.mark.parametrize("shares", [{}, {"b": []}])
def test_an_agent_that_shares_nothing_is_satisfied_throughout(shares):
    side = Consensus(Settings(), [], shares)
    for _ in range(30):
        target, penalty = side.pose()
        assert target.size == penalty.size == 0
        assert side.update(side.offer(Iterate(target, 1.0, target))).satisfied
    assert (side.disagreements(), side.verdict()) == ([], None)
