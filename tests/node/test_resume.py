"""Starting again from the records, under the same numerical rule and under another."""

from dataclasses import replace

import pytest

from adjourn.admm.consensus import Consensus
from adjourn.admm.rule import RULE_VERSION
from adjourn.admm.stale import StaleConsensus
from adjourn.node.create import create_node
from adjourn.node.records import Record, decode, encode
from tests.toys import Pull, layout_of, line_job, pull_job, weighted_mean


class Run:
    """Agents that take their rounds together, each with its records."""

    def __init__(self, job=None, **choices):
        self.job = job or line_job(4)
        self.specs = layout_of(self.job, tolerance=1e-6, **choices).specs
        self.records = {agent: [] for agent in self.specs}
        self.nodes = {}
        self.restart()

    def restart(self):
        for agent, spec in self.specs.items():
            self.nodes[agent] = create_node(spec, self.job.problems[agent], self.records[agent])

    def in_flight(self):
        return {
            (agent, neighbor): node.unacknowledged(neighbor)
            for agent, node in self.nodes.items()
            for neighbor in node.spec.shares
        }

    def play(self, rounds):
        for _ in range(rounds):
            for (sender, receiver), frames in self.in_flight().items():
                for frame in frames:
                    self.nodes[receiver].receive(sender, frame)
            for agent, node in self.nodes.items():
                if node.ready and (record := node.open_round(node.close_round()(), 0.0).record):
                    self.records[agent] = [
                        *([] if record.checkpoint else self.records[agent]),
                        record,
                    ]
        return self

    def assert_solved(self):
        for node in self.play(2000).nodes.values():
            assert node.result.status == "converged"
            x = node.result.values["x"].data[0]
            assert x == pytest.approx(weighted_mean(self.job.problems), abs=1e-4)


def refuse(*_):
    raise AssertionError("replay must not need this")


def change_the_rule(monkeypatch):
    """The new one is ten times as strict, and can read none of the old one's state."""
    monkeypatch.setattr("adjourn.node.state.RULE_VERSION", RULE_VERSION + 1)
    for kind in (Consensus, StaleConsensus):

        def start(self, settings, *others, start=kind.__init__):
            start(self, replace(settings, tolerance=settings.tolerance / 10), *others)

        def snapshot(self, snapshot=kind.snapshot):
            return {"new": snapshot(self)}

        def restore(self, state, restore=kind.restore):
            restore(self, state["new"])

        monkeypatch.setattr(kind, "__init__", start)
        monkeypatch.setattr(kind, "snapshot", snapshot)
        monkeypatch.setattr(kind, "restore", restore)


@pytest.mark.full_size
@pytest.mark.parametrize("mode", ["fault-tolerant", "certified", "async"])
@pytest.mark.parametrize("rounds", [1, 2, 7, 8, 20])
def test_another_rule_contradicts_nothing_and_converges(monkeypatch, mode, rounds):
    run = Run(termination=mode).play(rounds)
    sent, views = run.in_flight(), [node.view() for node in run.nodes.values()]
    change_the_rule(monkeypatch)
    with monkeypatch.context() as replaying:
        replaying.setattr(type(run.job.problems["a"]), "solve", refuse)
        for method in ("judge", "offer", "pose"):
            replaying.setattr(Consensus, method, refuse)
        run.restart()
    assert run.in_flight() == sent
    assert [node.view() for node in run.nodes.values()] == views

    # The new rule's own records must be whole from its first round on.
    checkpoints = [node.checkpoint() for node in run.play(3).nodes.values()]
    run.restart()
    assert [node.checkpoint() for node in run.nodes.values()] == checkpoints
    run.assert_solved()


def test_what_was_judged_stands_though_the_new_rule_would_not_pass_it(monkeypatch):
    expected = Run().play(2000).nodes["a"].result
    run = Run().play(expected.stop_round - 1)
    change_the_rule(monkeypatch)
    run.restart()
    result = run.play(2).nodes["a"].result
    assert (result.status, result.solution_round) == ("converged", expected.solution_round)
    assert (result.values, result.cost_error) == (expected.values, expected.cost_error)


def test_the_same_rule_adopts_the_recorded_offers_and_calls_no_solver(monkeypatch):
    run = Run().play(20)
    checkpoints = [node.checkpoint() for node in run.nodes.values()]
    monkeypatch.setattr(type(run.job.problems["a"]), "solve", refuse)
    monkeypatch.setattr(Consensus, "offer", refuse)
    run.restart()
    assert [node.checkpoint() for node in run.nodes.values()] == checkpoints


@pytest.mark.parametrize("upgraded", ["a", "ab"])
def test_both_ends_have_the_same_penalty_again_once_both_have_wished(monkeypatch, upgraded):
    penalties, solve = {}, Pull.solve

    def watched(problem, target, penalty, *others):
        penalties[problem] = penalty.tolist()
        return solve(problem, target, penalty, *others)

    monkeypatch.setattr(Pull, "solve", watched)
    a, b = Pull(0.0, weight=0.01), Pull(9.0, weight=300.0)
    run = Run(pull_job({"a": a, "b": b})).play(6)
    assert penalties[a] == penalties[b] != [1.0]

    change_the_rule(monkeypatch)
    for agent in upgraded:
        run.nodes[agent] = create_node(
            run.specs[agent], run.job.problems[agent], run.records[agent]
        )
    wished = set()
    for _ in range(20):
        flying = run.play(1).in_flight()
        if wished == {"a", "b"}:
            assert penalties[a] == penalties[b] != [1.0]
        wished |= {end for (end, _), sent in flying.items() if sent and sent[-1].round.offer.wishes}
    assert wished == {"a", "b"}
    run.assert_solved()


@pytest.mark.full_size
@pytest.mark.parametrize("mode", ["fault-tolerant", "certified"])
@pytest.mark.parametrize("choices", [{}, {"pause": True}, {"method": "textbook"}], ids=str)
def test_a_restart_in_every_round_changes_no_bit(mode, choices):
    steady, shaken = (Run(line_job(3), termination=mode, **choices) for _ in range(2))
    shaken.specs = steady.specs
    shaken.restart()
    for _ in range(30):
        shaken.play(1).restart()
        assert shaken.in_flight() == steady.play(1).in_flight()
        assert shaken.records == steady.records


def test_a_judgment_may_have_fields_that_this_rule_does_not_know():
    run = Run().play(2)
    view, increment = run.nodes["a"].view(), decode(run.records["a"][1].data)
    increment["judgment"]["retired"] = 1.0
    run.records["a"][1] = Record(False, encode(increment))
    run.restart()
    assert run.nodes["a"].view() == view


@pytest.mark.parametrize("mode", ["fault-tolerant", "async"])
def test_a_handshake_shows_the_loss_of_a_single_round_and_no_loss_where_there_is_none(mode):
    run = Run(line_job(2), termination=mode).play(1)
    for _ in range(6):
        older = list(run.records["a"])
        a, b = run.play(1).nodes.values()
        for frame in a.unacknowledged("b"):
            b.receive("a", frame)
        spec, problem, hello = a.spec, run.job.problems["a"], b.hello("a")
        assert not create_node(spec, problem, run.records["a"]).lost_rounds(hello)
        assert "lost journal" in create_node(spec, problem, older).lost_rounds(hello)
    a, b = run.play(2000).nodes.values()
    assert not a.lost_rounds(b.hello("a"))
