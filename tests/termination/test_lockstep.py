"""What holds in every mode: the wire, hostile input, stopped neighbors and restarts."""

import random
import zlib
from itertools import product

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adjourn.simulation.adversary import draw_scenario
from adjourn.simulation.scripted import Simulation
from adjourn.termination import Mode, Network, Phase, create, generate_keys
from adjourn.termination.wire import Proof, Report, Signature, decode, encode
from adjourn.v1.termination_pb2 import TerminationStatus
from tests.termination.helpers import RING, Lone, common_ending, lie, play

KEYS = generate_keys("run", "abcd")
every_mode = pytest.mark.parametrize("mode", Mode)

stamps = st.integers(0, 12) | st.just(2**64 - 1)
positions = st.integers(0, 4) | st.just(2**32 - 1)
values = st.sampled_from([b"", bytes(64), bytes(65)])
signatures = st.builds(
    Signature,
    stamps,
    positions,
    values,
    st.sampled_from([b"", bytes(32), bytes(300)]),
    st.none() | st.floats(),
)
reports = st.builds(
    Report,
    entries=st.lists(st.tuples(positions, stamps), max_size=4).map(tuple),
    complete=st.booleans(),
    resend=st.booleans(),
    clean=st.integers(0, 4),
    times=st.lists(st.floats(), max_size=2).map(tuple),
    signatures=st.lists(signatures, max_size=2).map(tuple),
    certificate=st.none() | st.builds(Proof, stamps, values.map(lambda value: (value,) * 4)),
    stop=st.none(),
    ayes=st.sampled_from([0, 1, 15, 16]),
    poll=st.none() | st.tuples(st.sampled_from([2, 6]), stamps),
    pledges=st.lists(signatures, max_size=2).map(tuple),
)


def sealed(body):
    return body + b"\x7d" + zlib.crc32(body).to_bytes(4, "little")


def test_a_status_is_the_schemas_message_with_the_checksum_that_it_describes():
    data = encode(Report(((2, 900),), resend=True, stop=0))
    message = TerminationStatus.FromString(data)
    assert (message.positions, message.stamps, message.HasField("stop")) == ([2], [900], True)
    assert message.checksum == zlib.crc32(data[:-5])
    assert message.SerializeToString() == data
    assert decode(bytearray(data)) == Report(((2, 900),), resend=True, stop=0)


def test_no_damaged_status_is_read():
    data = encode(Report(((1, 300), (2, 301))))
    for at in range(len(data)):
        assert decode(data[:at]) is None
        for bit in range(8):
            assert decode(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :]) is None


@settings(max_examples=60)
@given(st.lists(reports | st.binary(max_size=12).map(sealed) | st.binary(max_size=8), max_size=8))
def test_no_status_raises_or_stops_an_unsatisfied_agent_as_converged(statuses):
    for mode, window in product(Mode, (None, 2)):
        agent = Lone(mode, window, keys=KEYS["b"])
        agent.hear_until(6)
        for status in statuses:
            verdict = agent.hear(a=status, c=status)
            assert verdict is None or verdict.status == "unconfirmed"
            msgpack.packb(agent.protocol.snapshot())


@every_mode
def test_a_single_agent_stops_in_its_first_satisfied_round(mode):
    assert common_ending(play(mode, [], {"a": 3})) == ("converged", 3, 3)


@every_mode
@pytest.mark.parametrize(("claimed", "kept"), [(48, 48), (0, None), (1, None), (51, None)])
def test_a_stopped_neighbor_ends_the_agent_unconfirmed_and_it_passes_that_on(mode, claimed, kept):
    agent = Lone(mode, keys=KEYS["b"])
    agent.hear_until(50)
    verdict = agent.hear(a=Report(stop=claimed))
    assert (verdict.status, verdict.solution_round, verdict.stop_round) == ("unconfirmed", kept, 51)
    assert "neighbor a stopped in round 50" in verdict.reason
    assert decode(agent.protocol.outgoing()["c"]).stop == (kept or 0)
    assert agent.protocol.phase is Phase.STOPPED
    assert agent.hear() is verdict


@every_mode
def test_the_iterates_to_keep_are_few_whatever_a_liar_says(mode):
    windows = []

    def watch(run):
        windows.append(run.round - run.protocols["b"].oldest_candidate)

    satisfied = {"a": 1, "b": [], "c": 1, "d": 1}
    play(mode, RING, satisfied, [lie("a", "random", 1)], [watch], max_rounds=60)
    assert max(windows) <= 10


@pytest.mark.parametrize("mode", [Mode.BASIC, Mode.FAULT_TOLERANT])
def test_a_damaged_change_is_made_good_by_a_complete_vector(mode):
    run = play(mode, ["ab"], {"a": 3, "b": 30}, [lie("a", "corrupt", 4, 4)])
    assert common_ending(run)[:2] == ("converged", 30)


@pytest.mark.parametrize("mode", [Mode.BASIC, Mode.FAULT_TOLERANT])
def test_a_quiet_status_is_five_bytes_among_thousands_of_agents(mode):
    agents = tuple(map(str, range(3000)))
    agent = create(mode, Network("0", agents, ("1",), 40))
    agent.step(False, {"1": encode(Report())})
    agent.step(False, {"1": encode(Report(tuple((n, 1) for n in range(1, 3000))))})
    assert len(agent.outgoing()["1"]) > 3000
    agent.step(False, {"1": encode(Report())})
    assert len(agent.outgoing()["1"]) == 5


def test_agents_restarted_from_snapshots_send_and_decide_the_same():
    def record(log, dice=None):
        def watch(run):
            log.append((run.sent, {agent: each.view() for agent, each in run.protocols.items()}))
            for agent, protocol in run.protocols.items():
                if dice and dice.random() < 0.3:
                    run.protocols[agent] = run._create(agent)
                    run.protocols[agent].restore(
                        msgpack.unpackb(msgpack.packb(protocol.snapshot()))
                    )

        return watch

    for seed in range(80):
        steady, restarted = [], []
        first = Simulation(draw_scenario(seed)).run(record(steady))
        second = Simulation(draw_scenario(seed)).run(record(restarted, random.Random(seed)))
        assert (steady, first.verdicts) == (restarted, second.verdicts), seed
