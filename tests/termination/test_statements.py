"""A signature also covers what the agent says of that round."""

from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from adjourn.errors import InputError
from adjourn.termination import generate_keys, signing, verify
from adjourn.termination.wire import Report, Signature, decode, encode
from tests.termination.helpers import RING, Lone, common_ending, lie, play

KEYS = generate_keys("run", "abcd")
PUBLIC = KEYS["a"].public


def said(number):
    return bytes([number]) * 32


def signature(agent, round, statement):
    value = signing.sign(KEYS[agent].private, "run", round, statement)
    return Signature(round, "abcd".index(agent), value, statement)


def hear(agent, **signatures):
    agent.round += 1
    heard = {each: encode(Report(signatures=signatures.get(each, ()))) for each in "ac"}
    return agent.protocol.step(True, heard, statement=said(agent.round))


@pytest.fixture
def agent():
    agent = Lone("certified", keys=KEYS["b"])
    for _ in range(6):
        hear(agent)
    return agent


OTHERS = (signature("a", 3, said(10)), signature("c", 3, b""), signature("d", 3, said(40)))


def test_the_certificate_holds_the_statements_of_its_round_also_after_a_restart(agent):
    restarted = Lone("certified", keys=KEYS["b"])
    restarted.protocol.restore(agent.protocol.snapshot())
    certificate = hear(restarted, a=OTHERS).certificate
    assert certificate.statements == {"a": "0a" * 32, "b": "03" * 32, "d": "28" * 32}
    assert verify(certificate, PUBLIC) == []


@pytest.mark.parametrize(
    ("agent_id", "statement"), [("a", "0b" * 32), ("a", ""), ("a", "zz"), ("c", "00" * 300)]
)
def test_a_statement_cannot_be_changed_removed_or_added(agent, agent_id, statement):
    good = hear(agent, a=OTHERS).certificate
    (fault,) = verify(replace(good, statements=good.statements | {agent_id: statement}), PUBLIC)
    assert fault.startswith(f"the signature of agent {agent_id} is not valid")


def test_of_two_statements_for_a_round_the_first_is_kept_and_nobody_is_blamed(agent):
    second = signature("d", 3, said(41))
    verdict = hear(agent, a=OTHERS, c=(second,))
    assert verdict.certificate.statements["d"] == said(40).hex()
    assert not agent.suspects
    assert decode(agent.protocol.outgoing()["c"]).certificate.statements[3] == said(40)


def test_a_statement_of_another_size_is_refused_and_the_step_is_not_taken(agent):
    before = agent.protocol.snapshot()
    with pytest.raises(InputError, match="a statement has 32 bytes, not 3"):
        agent.protocol.step(True, {}, statement=b"abc")
    assert agent.protocol.snapshot() == before


def test_without_a_barrier_a_liar_can_falsify_no_time_but_its_own():
    satisfied, skew = dict.fromkeys("abcd", 3), {"c": 40.0}
    altered = play("certified-async", RING, satisfied, [lie("b", "tamper", 1)], clock_skew=skew)
    assert {each.solution_time for each in altered.verdicts.values()} == {43.0}
    assert [each.agent for each in altered.protocols["a"].view().suspects] == ["b"]

    double = play("certified-async", RING, satisfied, [lie("b", "double-sign", 1)], clock_skew=skew)
    assert common_ending(double) == ("converged", 3, 7)
    assert [double.verdicts[agent].solution_time for agent in "ac"] == [43.0, 103.0]


def test_a_time_that_cannot_be_signed_is_refused():
    with pytest.raises(InputError, match="must be finite, not nan"):
        Lone("certified-async", keys=KEYS["b"]).protocol.step(True, {}, time=float("nan"))


def test_the_signed_bytes_are_as_the_schema_says():
    start = b"adjourn/v1/statement" + bytes(7) + b"\x03"
    key = Ed25519PublicKey.from_public_bytes(PUBLIC["a"])
    key.verify(OTHERS[0].value, start + b"\x20" + said(10) + b"\0run")
    timed = signing.sign(KEYS["a"].private, "run", 3, b"", 2.0)
    key.verify(timed, start + b"\0\x08\x40" + bytes(7) + b"run")
