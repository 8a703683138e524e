from dataclasses import replace

import pytest

from adjourn.errors import InputError, PeerError
from adjourn.simulation.scripted import derived_keys
from adjourn.simulation.series.scenario import PATIENCE
from adjourn.standing.consent import Call, give_consent, interval_keys
from adjourn.standing.positions import Position, State
from adjourn.standing.terms import check_deputies
from adjourn.termination import Mode, signing
from adjourn.v1.peer_pb2 import Frame, Series
from tests.standing.ring import AGENTS, LINE, RING, Ring, value_of
from tests.standing.stage import DEPUTIES, Stage


def assert_held(stage, absent, number, held):
    for agent in AGENTS.replace(absent, ""):
        result = stage.results[agent][number]
        assert result.status == "converged"
        assert [(each.agent, each.interval) for each in result.stand_ins] == [(absent, held)]


def after_one_interval(total, links=RING, deputies=DEPUTIES, **choices):
    stage = Stage(total, links, released=1, deputies=deputies, **choices)
    stage.play(1)
    stage.wait(2)
    return stage


@pytest.mark.parametrize(
    ("mode", "links"), [(Mode.ASYNC, RING), (Mode.FAULT_TOLERANT, LINE)], ids=["ring", "cut vertex"]
)
def test_a_stand_in_holds_the_last_agreed_values_for_a_planned_absence(mode, links):
    ring = Ring(3, links, absent={"b": [(2, 2)]}, termination=mode)
    ring.run()
    assert ring.statuses("b") == ["converged", "absent", "converged"]
    assert_held(ring, "b", 2, held=1)
    for link in links:
        for number, source in ((2, 1 if "b" in link else 2), (3, 3)):
            value = ring.value(link.replace("b", "")[0], number, link)
            assert value == pytest.approx(value_of(link, source), abs=0.02)


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("links", [RING, LINE], ids=["ring", "cut vertex"])
def test_the_rest_go_on_with_a_stand_in_and_the_agent_takes_its_place_again(mode, links):
    ring = after_one_interval(5, links, mode=mode)
    ring.crash("b")
    ring.play(3)
    for number in (2, 3):
        assert_held(ring, "b", number, held=1)
    assert ring.results[DEPUTIES["b"]][3].deputized["b"].status == "converged"
    ring.restart("b")
    ring.wait(3)
    ring.play(5)
    assert ring.statuses("b") == ["converged", "absent", "absent", "converged", "converged"]
    assert ring.stand_ins("d", 4) == []
    assert ring.hosts["d"].result.series.with_stand_ins == 2


@pytest.mark.parametrize("after", range(1, 20, 2))
def test_an_agent_that_vanishes_in_mid_interval_costs_that_one_at_most(after):
    ring = after_one_interval(3)
    ring.release(2)
    ring.wait(after)
    ring.crash("c")
    ring.play(3)
    held = ring.results["a"][3].stand_ins[0].interval
    assert_held(ring, "c", 3, held)


def test_agents_that_rest_while_their_deputies_do_cost_only_that_interval():
    stage = Stage(3, deputies=DEPUTIES, rests={"a": 2, "b": 2})
    stage.play(3)
    for agent in AGENTS:
        assert [result.vouched for result in stage.results[agent].values()] == [True, False, True]


@pytest.mark.parametrize("trouble", ["too many are gone", "mutual deputies are cut apart"])
def test_a_sweep_is_not_used_up_in_a_moment(trouble):
    stage = after_one_interval(40)
    if trouble == "too many are gone":
        stage.crash("a")
        stage.crash("c")
    else:
        stage.cut("a", "b")
    stage.release(40)
    stage.wait(int(4 * PATIENCE))
    assert 1 < len(stage.results["b"]) <= 5


def test_a_deputy_that_restarts_goes_on_with_the_stand_in():
    ring = after_one_interval(2)
    ring.crash("b")
    ring.release(2)
    deputy = DEPUTIES["b"]
    ring.wait(until=lambda: ring.hosts[deputy].round == 4)
    ring.crash(deputy)
    ring.restart(deputy)
    ring.play(2)
    assert_held(ring, "b", 2, held=1)


def test_an_agent_that_only_its_deputy_cannot_reach_sits_the_interval_out():
    ring = after_one_interval(2, deputies={"b": "a"})
    ring.cut("b", DEPUTIES["b"])
    ring.play(2)
    assert_held(ring, "b", 2, held=1)
    assert ring.statuses("b") == ["converged", "absent"]


def test_two_halves_cannot_each_go_on_with_stand_ins_for_the_other():
    ring = after_one_interval(2, deadline=60.0)
    for one in "ac":
        for other in "bd":
            if other in ring.terms[one].peers:
                ring.cut(one, other)
    ring.play(2)
    assert not any(ring.results[agent][2].vouched for agent in AGENTS)
    with pytest.raises(InputError, match="only one may have a deputy"):
        check_deputies("ab", {"a": "b", "b": "a"})


def test_without_a_stand_in_the_others_wait_for_the_agent():
    ring = Stage(1, deputies=DEPUTIES)
    ring.crash("b")
    ring.wait(40)
    assert ring.results["a"] == {}
    ring.restart("b")
    ring.play(1)
    assert all(ring.statuses(agent) == ["converged"] for agent in AGENTS)


def test_a_call_needs_the_agents_consent_and_its_deputys_word_for_this_interval():
    ring = Stage(1, deputies=DEPUTIES)
    keys, deputy = derived_keys(tuple(AGENTS)), DEPUTIES["b"]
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
    ring = Stage(2, deputies=DEPUTIES, rests={"b": 2}, mode=Mode.CERTIFIED)
    ring.play(2)
    result = ring.results["d"][2]
    keys = interval_keys(ring.terms["d"].keys, result.run_id, result.stand_ins)
    certificate = result.certificate
    assert signing.verify_with(certificate, keys) == []
    swapped = certificate.signatures | {"b": certificate.signatures[DEPUTIES["b"]]}
    assert signing.verify_with(replace(certificate, signatures=swapped), keys) != []
