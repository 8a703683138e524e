from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from adjourn.termination import generate_keys, signing, verify
from adjourn.termination.wire import Proof, Report, Signature, decode
from tests.termination.helpers import PATH, RING, Lone, common_ending, endings, lie, play

MODE = "certified"
KEYS = generate_keys("run", "abcd")
PUBLIC = KEYS["a"].public
NO_VETO = Report(clean=0b11)


def signature(agent, round, run_id="run"):
    return Signature(round, "abcd".index(agent), signing.sign(KEYS[agent].private, run_id, round))


def signed(agents, round):
    return Report(signatures=tuple(signature(agent, round) for agent in agents))


def proof(round):
    return Proof(round, tuple(signature(agent, round).value for agent in "abcd"))


def sent(agent):
    return decode(agent.protocol.outgoing()["a"])


@pytest.fixture
def agent():
    return Lone(MODE, keys=KEYS["b"])


def test_all_stop_2d_rounds_after_the_first_clean_round_even_if_it_is_the_only_one():
    run = play(MODE, PATH, {"a": [[1, 7]], "b": [[2, 3], [7, 7]], "c": [[4, 9]]})
    assert common_ending(run) == ("converged", 7, 11)
    for verdict in run.verdicts.values():
        assert verify(verdict.certificate, run.keys["a"].public) == []


def test_no_number_of_liars_gets_a_round_that_one_honest_agent_failed():
    faults = [lie(liar, "claim-all", 1) for liar in "bcd"]
    run = play(MODE, ["ab", "bc", "cd", "de"], dict.fromkeys("abcd", 1) | {"e": 30}, faults)
    assert {run.verdicts[agent].solution_round for agent in "ae"} == {30}


def test_an_agent_signs_a_round_only_if_it_met_its_criterion_then(agent):
    for satisfied in (True, False, True, True):
        agent.hear(satisfied)
    agent.hear(True, a=signed("acd", 2))
    assert signature("b", 2) not in sent(agent).signatures
    agent.hear(True, a=signed("a", 3))
    assert signature("b", 3) in sent(agent).signatures


def test_a_streak_of_clean_rounds_is_signed_at_its_start_and_every_2d_plus_1_rounds(agent):
    rounds = []
    for now in range(1, 19):
        agent.hear(now >= 3, a=NO_VETO, c=NO_VETO)
        rounds += [each.round for each in sent(agent).signatures]
    assert rounds == [3, 5, 10, 15]
    assert agent.protocol.view().holdouts == ("a", "c", "d")


@pytest.mark.parametrize(
    "false",
    [
        Report(signatures=(signature("a", 2)._replace(signer=3),)),
        Report(signatures=(signature("d", 1)._replace(round=2),)),
        Report(signatures=(signature("d", 2, "another run"),)),
        Report(certificate=Proof(2, (signature("a", 2).value,) * 4)),
    ],
    ids=["signer", "round", "run", "certificate"],
)
def test_a_false_signature_convicts_its_sender_and_goes_no_further(agent, false):
    agent.hear_until(6, True)
    assert agent.hear(True, a=false) is None
    assert list(agent.suspects) == ["a"]
    assert "false signature" in agent.suspects["a"]
    assert sent(agent) == Report(clean=1)


def test_a_neighbor_cannot_cause_more_than_one_failed_verification_for_its_signatures(
    agent, monkeypatch
):
    agent.hear_until(8, True)
    checks = []
    monkeypatch.setattr(signing, "is_valid", lambda *question: checks.append(question))
    agent.hear(
        True, a=Report(signatures=tuple(Signature(5, 0, bytes([n]) * 64) for n in range(20)))
    )
    assert len(checks) == 1


def test_signatures_are_kept_for_a_bounded_time(agent):
    sizes = []
    for now in range(1, 60):
        agent.hear(a=signed("ac", now - 3) if now > 3 else None)
        sizes.append(len(agent.protocol.snapshot()["signatures"]))
    assert sizes[20] == sizes[-1] > 0


def test_a_stopped_neighbor_counts_only_with_its_certificate(agent):
    doubter = Lone(MODE, keys=KEYS["b"])
    for each in (agent, doubter):
        each.hear_until(7, True)
    verdict = agent.hear(a=Report(stop=3, certificate=proof(3)))
    assert (verdict.status, verdict.solution_round) == ("converged", 3)
    assert sent(agent) == Report(stop=3, certificate=proof(3))
    verdict = doubter.hear(a=Report(stop=3))
    assert (verdict.status, verdict.solution_round) == ("unconfirmed", 3)


@pytest.mark.parametrize(("handed_over", "solution"), [(11, 3), (12, 4)])
def test_a_certificate_waits_4d_rounds_for_an_earlier_round_that_the_agent_signed(
    agent, handed_over, solution
):
    """This deadline is also the one way in which a liar can part honest agents' rounds."""
    agent.hear_until(5, True)
    agent.hear(True, a=signed("cd", 3))
    agent.hear(True, a=signed("acd", 4))
    agent.hear_until(handed_over - 1, True)
    verdict = agent.hear(True, a=Report(certificate=proof(3)))
    assert (verdict.status, verdict.solution_round, verdict.stop_round) == (
        "converged",
        solution,
        11,
    )


def test_a_liar_that_keeps_its_signature_back_must_show_it_to_stop():
    run = play(MODE, RING, dict.fromkeys("abcd", 3), [lie("a", "withhold", 1)])
    assert {ending[:2] for ending in endings(run).values()} == {("converged", 3)}


def test_endless_denial_ends_at_the_round_limit_and_neighbors_name_the_denier():
    run = play(MODE, RING, dict.fromkeys("abcd", 1), [lie("a", "deny-all", 1)], max_rounds=40)
    assert {run.verdicts[agent].status for agent in "bcd"} == {"round-limit"}
    assert run.verdicts["b"].reason.endswith("not known to be satisfied: a")


def test_the_signed_bytes_are_as_the_schema_says():
    message = b"adjourn/v1/satisfied" + bytes(6) + b"\x01\x02" + b"run"
    Ed25519PublicKey.from_public_bytes(PUBLIC["a"]).verify(signature("a", 258).value, message)
    assert not signing.is_valid(PUBLIC["a"], "run", 259, signature("a", 258).value)


def test_verify_names_every_fault_of_a_certificate(agent):
    agent.hear_until(7, True)
    good = agent.hear(a=Report(certificate=proof(3))).certificate
    assert verify(good, PUBLIC) == []
    assert len(verify(replace(good, round=4), PUBLIC)) == 4
    assert len(verify(replace(good, run_id="other"), PUBLIC)) == 4
    assert verify(replace(good, round=-1), PUBLIC) == ["-1 is not a round"]
    assert verify(replace(good, signatures={}), {})
    spoiled = {"a": good.signatures["a"], "b": "not hex", "d": good.signatures["d"], "x": "00"}
    assert verify(replace(good, signatures=spoiled), PUBLIC) == [
        "the signature of agent b is not valid for round 3 of run run",
        "agent c has not signed",
        "signer x is not an agent of this run",
    ]
