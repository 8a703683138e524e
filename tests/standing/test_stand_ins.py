from dataclasses import replace

import pytest

from adjourn.errors import InputError, PeerError
from adjourn.standing.consent import Call, give_consent, interval_keys
from adjourn.standing.positions import Position, State
from adjourn.standing.terms import check_deputies
from adjourn.termination import Mode, signing
from adjourn.v1.peer_pb2 import Frame, Series
from tests.standing.ring import AGENTS, LINE, RING, Ring, value_of


def assert_held(ring, absent, number, held, links=RING):
    for link in links:
        expected = value_of(link, held if absent in link else number)
        for agent in link.replace(absent, ""):
            assert ring.results[agent][number].status == "converged"
            assert ring.stand_ins(agent, number) == [absent]
            assert ring.value(agent, number, link) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("links", [RING, LINE], ids=["ring", "cut vertex"])
def test_the_rest_go_on_with_a_stand_in_and_the_agent_takes_its_place_again(mode, links):
    ring = Ring(5, links, released=1, deputies=True, termination=mode)
    ring.play(1)
    ring.wait(2)
    ring.crash("b")
    ring.play(3)
    for number in (2, 3):
        assert_held(ring, "b", number, held=1, links=links)
    assert ring.results[ring.deputy("b")][3].deputized["b"].status == "converged"
    ring.restart("b")
    ring.wait(3)
    ring.play(5)
    assert ring.statuses("b") == ["converged", "absent", "absent", "converged", "converged"]
    assert ring.stand_ins("d", 4) == []
    assert ring.value("a", 4, "ab") == pytest.approx(value_of("ab", 4), abs=0.02)
    assert ring.hosts["d"].result.series.with_stand_ins == 2


@pytest.mark.parametrize("after", [1, 4, 9, 14, 19, 24, 29])
def test_an_agent_that_vanishes_in_mid_interval_costs_that_one_at_most(after):
    ring = Ring(3, released=1, deputies=True)
    ring.play(1)
    ring.release(2)
    ring.wait(after)
    ring.crash("c")
    ring.play(3)
    held = ring.results["a"][3].stand_ins[0].interval
    assert_held(ring, "c", 3, held)


def test_a_planned_absence_waits_for_no_timeout():
    ring = Ring(4, absent={"c": [(2, 3)]})
    ring.run()
    assert_held(ring, "c", 3, held=1)
    assert ring.statuses("c") == ["converged", "absent", "absent", "converged"]


def test_a_deputy_that_restarts_goes_on_with_the_stand_in():
    ring = Ring(2, released=1, deputies=True)
    ring.play(1)
    ring.wait(2)
    ring.crash("b")
    ring.release(2)
    deputy = ring.deputy("b")
    ring.wait(until=lambda: ring.hosts[deputy].round == 4)
    ring.crash(deputy)
    ring.restart(deputy)
    ring.play(2)
    assert_held(ring, "b", 2, held=1)


def test_an_agent_that_only_its_deputy_cannot_reach_sits_the_interval_out():
    ring = Ring(2, released=1, deputies=True)
    ring.play(1)
    ring.wait(2)
    ring.cut("b", ring.deputy("b"))
    ring.play(2)
    assert_held(ring, "b", 2, held=1)
    assert ring.statuses("b") == ["converged", "absent"]


def test_two_halves_cannot_each_go_on_with_stand_ins_for_the_other():
    ring = Ring(2, released=1, deputies=True, deadline=150.0)
    ring.play(1)
    ring.wait(2)
    for one in "ac":
        for other in "bd":
            if other in ring.terms[one].peers:
                ring.cut(one, other)
    ring.play(2)
    assert not any(ring.results[agent][2].vouched for agent in AGENTS)
    with pytest.raises(InputError, match="only one may have a deputy"):
        check_deputies("ab", {"a": "b", "b": "a"})


def test_without_a_stand_in_the_others_wait_for_the_agent():
    ring = Ring(1, deputies=True)
    ring.crash("b")
    ring.wait(100)
    assert ring.results["a"] == {}
    ring.restart("b")
    ring.play(1)
    assert all(ring.statuses(agent) == ["converged"] for agent in AGENTS)


def test_a_call_needs_the_agents_consent_and_its_deputys_word_for_this_interval():
    ring = Ring(1, deputies=True)
    keys, deputy = ring.layout.keys, ring.deputy("b")
    stranger = next(agent for agent in AGENTS if agent not in ("b", deputy))
    consent = give_consent(keys["b"], "b", deputy, 1)

    def tell(call):
        position = Position(5, State.WORKING, calls={"b": call}).to_message()
        ring.hosts["d"].receive("a", Frame(series=Series(position=position)))

    tell(Call.signed(keys[deputy], consent, 5))
    assert ring.hosts["d"].course.positions.of("a").calls.keys() == {"b"}
    other_run = replace(keys["b"], run_id="another")
    for signer, forged, interval, words in [
        (deputy, give_consent(keys[deputy], "b", deputy, 1), 5, "has not consented"),
        (deputy, give_consent(other_run, "b", deputy, 1), 5, "has not consented"),
        (stranger, give_consent(keys["b"], "b", stranger, 1), 5, "has not consented"),
        (stranger, consent, 5, "has not said"),
        (deputy, consent, 4, "has not said"),
    ]:
        with pytest.raises(PeerError, match=words):
            tell(Call.signed(keys[signer], forged, interval))


def test_a_deputys_own_signature_does_not_pass_for_the_stand_ins():
    ring = Ring(2, absent={"b": [(2, 2)]}, termination="certified")
    ring.run()
    result = ring.results["d"][2]
    keys = interval_keys(ring.layout.keys["d"], result.run_id, result.stand_ins)
    certificate = result.certificate
    assert signing.verify_with(certificate, keys) == []
    swapped = certificate.signatures | {"b": certificate.signatures[ring.deputy("b")]}
    assert signing.verify_with(replace(certificate, signatures=swapped), keys) != []
