import random

import pytest

from adjourn.admm.settings import Method
from adjourn.admm.stale import StaleConsensus
from adjourn.node.records import decode, encode
from tests.admm.rig import Line, offer_of, uneven_bowls


def started(scale=1.0, **choices):
    """Past the opening."""
    line = Line(uneven_bowls(scale), StaleConsensus, **choices)
    line.step()
    line.send()
    return line


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "scale"), [(Method.ACCELERATED, 1e3), (Method.TEXTBOOK, 1.0)])
def test_late_lost_and_repeated_offers_and_a_slow_agent_do_no_harm(method, scale, seed):
    line, dice, in_flight = started(scale, method=method), random.Random(seed), []
    for now in range(20_000):
        [agent] = dice.choices("012", weights=[10, 10, 1])
        line.solve(agent)
        for neighbor, offer in line.offers[agent].items():
            copies = dice.choice([0, 1, 1, 2])
            in_flight += [(now + dice.randrange(8), agent, neighbor, offer) for _ in range(copies)]
        for due, sender, receiver, offer in in_flight:
            if due == now:
                line.sides[receiver].absorb(sender, offer)
        in_flight = [each for each in in_flight if each[0] > now]
        if now % 20 == 0:
            if line.judge():
                break
            # The solve after a judgment is the next check, and carries the wishes.
            line.send()
            if line.judge():
                break
    assert all(residuals.satisfied for residuals in line.residuals.values())
    assert line.values == pytest.approx(2.5, abs=1e-5)


def test_the_criterion_judges_the_offers_given_and_not_the_newest():
    line = started()
    side, mine = line.sides["0"], line.offers["0"]
    matching = offer_of(values=mine["1"].values, prices=-mine["1"].prices)
    side.absorb("1", matching)
    apart = {"1": offer_of(values=[7.0], prices=[0.0])}
    assert not any(side.judge(mine, apart, 1.0).satisfied for _ in range(3))
    side.absorb("1", apart["1"])
    line.solve("0")
    assert [side.judge(mine, {"1": matching}, 1.0) for _ in range(3)][-1].satisfied


def test_restored_agents_continue_bit_for_bit():
    steady, restored = started(30.0), started(30.0)
    for count in range(120):
        agent = "01210"[count % 5]
        side = started().sides[agent]
        side.restore(decode(encode(restored.sides[agent].snapshot())))
        restored.sides[agent] = side
        for line in (steady, restored):
            line.sides[agent].absorb(*list(line.heard(agent).items())[-(count % 2)])
            line.solve(agent)
            if count % 4 == 0:
                line.judge()
                line.send()
        assert restored.offers == steady.offers
