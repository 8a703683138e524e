"""The barrier, acknowledgments and refusals, on two or three nodes driven by hand."""

import math
from dataclasses import replace

import pytest

from adjourn.admm.settings import Settings
from adjourn.errors import InputError, PeerError
from adjourn.node.create import create_node
from adjourn.node.records import RECORD_FORMAT, Record, decode, encode
from adjourn.problems.base import SharedVariable
from adjourn.status import Status
from adjourn.termination import Mode
from adjourn.v1.peer_pb2 import Farewell, Frame, Update
from tests.toys import Pull, layout_of, line_job


def advance(node):
    assert node.ready
    return node.open_round(node.close_round()(), 0.0)


def copy_of(frame):
    return Frame.FromString(frame.SerializeToString())


@pytest.fixture
def line():
    """a - b - c, each having sent round 1."""
    job = line_job(3)
    nodes = {a: create_node(spec, job.problems[a]) for a, spec in layout_of(job).specs.items()}
    return nodes, {agent: advance(node) for agent, node in nodes.items()}


def test_the_barrier_waits_for_every_neighbor_and_names_them(line):
    nodes, sent = line
    b = nodes["b"]
    assert (b.view().residuals, b.waiting_for) == (None, ("a", "c"))
    b.receive("a", sent["a"].frames["b"])
    b.receive("a", sent["a"].frames["b"])
    assert (b.ready, b.waiting_for) == (False, ("c",))
    b.receive("c", sent["c"].frames["b"])
    second = advance(b).frames["a"]
    assert (second.round.number, second.acknowledged) == (2, 1)
    assert b.view().residuals


def test_a_message_is_kept_until_it_is_acknowledged(line):
    nodes, sent = line
    a, b = nodes["a"], nodes["b"]
    a.receive("b", sent["b"].frames["a"])
    b.receive("a", a.heartbeat("b"))
    assert b.unacknowledged("a") == [sent["b"].frames["a"]], "received is not yet recorded"
    second = advance(a).frames["b"]
    b.receive("a", second)
    assert b.unacknowledged("a") == [sent["b"].frames["a"]], "a's round 1 is still missing"
    b.receive("a", sent["a"].frames["b"])
    b.receive("a", second)
    assert b.unacknowledged("a") == []
    assert b.unacknowledged("c") == [sent["b"].frames["c"]]


def spoil_size(frame):
    frame.round.offer.values.append(1.0)


def spoil_number(frame):
    frame.round.offer.values[0] = math.nan


def spoil_round(frame):
    frame.round.number = 10**12


def spoil_acknowledgment(frame):
    frame.acknowledged = 5


def skip_acknowledgment(frame):
    frame.round.number = 2


def claim_to_be_running(frame):
    frame.farewell.CopyFrom(Farewell(number=1, outcome="running"))


def send_update(frame):
    frame.update.CopyFrom(Update(offer=frame.round.offer))


@pytest.mark.parametrize(
    "spoil",
    [
        spoil_size,
        spoil_number,
        spoil_round,
        spoil_acknowledgment,
        skip_acknowledgment,
        claim_to_be_running,
        send_update,
    ],
)
def test_a_broken_frame_is_refused_and_changes_nothing(line, spoil):
    nodes, sent = line
    a, frame = nodes["a"], copy_of(sent["b"].frames["a"])
    before = a.checkpoint()
    spoil(frame)
    with pytest.raises(PeerError):
        a.receive("b", frame)
    assert (a.checkpoint(), a.ready) == (before, False)


def test_a_neighbors_word_that_it_converged_is_no_proof(line):
    a = line[0]["a"]
    a.receive("b", Frame(farewell=Farewell(number=1, outcome="converged", status=b"\xff")))
    advance(a)
    assert a.result.status == "unconfirmed"
    assert "agent b stopped" in a.result.reason


def test_an_interim_result_holds_the_last_iterate_and_changes_nothing(line):
    nodes, sent = line
    a = nodes["a"]
    assert a.interim_result(Status.CANCELLED, "stopped").iterate_round is None
    a.receive("b", sent["b"].frames["a"])
    before = advance(a) and a.checkpoint()
    result = a.interim_result(Status.NEIGHBOR_LOST, "b has gone")
    assert (result.vouched, result.iterate_round, result.solution_round) == (False, 1, None)
    assert result.values["x"].data == sent["a"].frames["b"].round.offer.values
    assert (result.cost, list(result.prices)) == (a.view().cost, ["x"])
    assert (a.finished, a.checkpoint()) == (False, before)


def test_a_withheld_first_round_binds_an_agent_to_nothing_until_it_is_released(line):
    spec = line[0]["a"].spec
    corrected = replace(spec, admm=Settings(tolerance=3.0), problem_digest="other")
    node = create_node(spec, Pull(0.0))
    node.withheld = True
    held = advance(node)
    assert (held.frames, node.unacknowledged("b")) == ({}, [])
    assert create_node(corrected, Pull(0.0), [held.record]).round == 0
    with pytest.raises(InputError, match="another run"):
        create_node(line[0]["c"].spec, Pull(0.0), [held.record])

    released = create_node(spec, Pull(0.0), [held.record]).release()
    assert released.frames == line[1]["a"].frames
    with pytest.raises(InputError, match="another run"):
        create_node(corrected, Pull(0.0), [released.record])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda spec: replace(spec, run_id="other"), "the run id"),
        (lambda spec: replace(spec, mode=Mode.BASIC), "the termination mode"),
        (lambda spec: replace(spec, max_rounds=5), "max_rounds"),
        (lambda spec: replace(spec, admm=Settings(tolerance=3.0)), "tolerance"),
        (lambda spec: replace(spec, network=replace(spec.network, diameter=3)), "the diameter"),
        (
            lambda spec: replace(spec, network=replace(spec.network, agents=tuple("abcd"))),
            "the number of agents",
        ),
    ],
)
def test_a_handshake_from_another_plan_is_refused_by_name(line, change, named):
    nodes, _ = line
    stranger = create_node(change(nodes["a"].spec), Pull(0.0))
    with pytest.raises(PeerError, match=f"mismatched plan: {named} is"):
        nodes["b"].greet(stranger.hello("b"))


def test_a_handshake_names_a_wrong_shape_a_wrong_address_and_a_stranger(line):
    nodes, _ = line
    wide = Pull(0.0)
    wide.variables = (SharedVariable("x", (2,)),)
    with pytest.raises(PeerError, match=r"shape of x is \(\) at agent b and \(2,\) at agent a"):
        nodes["b"].greet(create_node(nodes["a"].spec, wide).hello("b"))
    with pytest.raises(PeerError, match="wrong address: agent b wants agent 'c'"):
        nodes["a"].greet(nodes["b"].hello("c"))
    with pytest.raises(PeerError, match="'c' is not a neighbor of agent a"):
        nodes["a"].greet(nodes["c"].hello("b"))


def test_shares_must_match_the_problem(line):
    spec = line[0]["a"].spec
    with pytest.raises(InputError, match="no shared variable of that name"):
        create_node(replace(spec, shares={"b": ("x", "y")}), Pull(0.0))
    with pytest.raises(InputError, match="shares 'x', but no neighbor lists it"):
        create_node(replace(spec, shares={"b": ()}), Pull(0.0))


def test_records_of_another_run_or_a_newer_release_are_refused(line):
    nodes, sent = line
    spec, record = nodes["a"].spec, sent["a"].record
    with pytest.raises(InputError, match="another run: its run id"):
        create_node(replace(spec, run_id="other"), Pull(0.0), [record])
    newer = Record(True, encode(decode(record.data) | {"format": RECORD_FORMAT + 1}))
    with pytest.raises(InputError, match="newer release"):
        create_node(spec, Pull(0.0), [newer])


def test_unbounded_is_said_in_words_that_the_first_schema_has():
    job = line_job(2)
    node = create_node(layout_of(job).specs["a"], Pull(0.0, fails=(1, Status.UNBOUNDED)))
    farewell = advance(node).frames["b"].farewell
    assert (farewell.outcome, farewell.exact_outcome) == ("solver-failed", "unbounded")


@pytest.mark.parametrize(
    ("from_a", "from_c", "expected"),
    [
        (("solver-failed", "unbounded"), ("infeasible", ""), "infeasible"),
        (("round-limit", ""), ("solver-failed", "unbounded"), "unbounded"),
        (("round-limit", "converged"), ("solver-failed", "a later word"), "solver-failed"),
    ],
)
def test_of_two_failures_the_graver_is_passed_on(line, from_a, from_c, expected):
    b = line[0]["b"]
    for sender, (outcome, exact) in {"a": from_a, "c": from_c}.items():
        farewell = Farewell(number=1, outcome=outcome, exact_outcome=exact, reason=sender)
        b.receive(sender, Frame(farewell=farewell))
    advance(b)
    assert (b.result.status, b.result.reason) == (expected, "c")
