import pytest

from adjourn.termination import Network, generate_keys, signing, verify
from adjourn.termination.pledged import Pledged
from adjourn.termination.wire import Report, Signature, decode
from tests.termination.helpers import Lone
from tests.termination.test_certified import KEYS, NO_VETO, PUBLIC, signed


def pledges(agents, round, scope="run\0pledge"):
    return tuple(
        Signature(round, "abcd".index(agent), signing.sign(KEYS[agent].private, scope, round))
        for agent in agents
    )


@pytest.fixture
def agent():
    """It holds a certificate for round 1, on which a single run would have stopped."""
    lone = Lone("certified", keys=KEYS["b"])
    lone.protocol = Pledged(lone.network, KEYS["b"])
    lone.hear_until(4, True, a=NO_VETO, c=NO_VETO)
    assert lone.hear(True, a=signed("acd", 1), c=NO_VETO) is None
    assert decode(lone.protocol.outgoing()["a"]).pledges == pledges("b", 1)
    return lone


def test_all_stop_3d_rounds_after_the_first_clean_round_even_if_restarted_in_each():
    keys, links = generate_keys("run", "abc"), {"a": ("b",), "b": ("a", "c"), "c": ("b",)}

    def new(agent):
        return Pledged(Network(agent, tuple("abc"), links[agent], 2), keys[agent])

    protocols = {agent: new(agent) for agent in links}
    for round in range(1, 10):
        sent, verdicts = {a: each.outgoing() for a, each in protocols.items()}, []
        for agent, before in protocols.items():
            protocols[agent] = restarted = new(agent)
            restarted.restore(before.snapshot())
            verdicts.append(restarted.step(round >= 3, {n: sent[n][agent] for n in links[agent]}))
    assert [(each.status, each.solution_round) for each in verdicts] == [("converged", 3)] * 3
    assert max(each.stop_round for each in verdicts) == 9


@pytest.mark.parametrize("stop", [None, 1])
def test_everybodys_pledge_ends_it_with_the_certificate(agent, stop):
    verdict = agent.hear(True, a=Report(pledges=pledges("acd", 1), stop=stop))
    assert (verdict.status, verdict.solution_round) == ("converged", 1)
    assert verify(verdict.certificate, PUBLIC) == []


def test_a_pledge_to_another_round_is_as_good_as_none(agent):
    agent.hear(True, a=Report(pledges=pledges("ac", 1) + pledges("d", 2)))
    *before, verdict = agent.hear_until(11, True)
    assert not any(before)
    assert verdict.status == "unconfirmed"
    assert verdict.reason == "agent d did not pledge to stop on round 1"


def test_a_neighbor_that_leaves_with_only_a_certificate_proves_nothing(agent):
    assert agent.hear(True, a=Report(stop=1)).status == "unconfirmed"


def test_a_signature_on_the_round_does_not_pass_for_a_pledge(agent):
    assert agent.hear(True, a=Report(pledges=pledges("acd", 1, scope="run"))) is None
    assert agent.suspects == {"a": "sent a false pledge of agent a"}
