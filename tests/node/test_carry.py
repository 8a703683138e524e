"""Handing one run's progress to the next."""

import cvxpy as cp
import pytest

import adjourn
from adjourn.admm.rule import RULE_VERSION
from adjourn.jobs.load import load_job
from adjourn.node.create import create_node
from adjourn.node.records import decode, encode
from tests.node.test_resume import Run
from tests.toys import Pull, line_job, pull_job

MODES = [
    {},
    {"pause": True, "termination": "basic"},
    {"termination": "async"},
    {"method": "textbook"},
]


class WarmRun(Run):
    def __init__(self, carried, job=None, **choices):
        self.carried = carried
        super().__init__(job, **choices)

    def restart(self):
        for agent, spec in self.specs.items():
            problem, carried = self.job.problems[agent], self.carried.get(agent)
            self.nodes[agent] = create_node(spec, problem, self.records[agent], (), carried)


def job_at(shift):
    return pull_job({name: Pull(i * i + shift * i, 1.0 + i) for i, name in enumerate("abcd")})


def carries(run):
    return {agent: decode(encode(node.carry())) for agent, node in run.nodes.items()}


def state(run):
    """Apart from the run's id, which is drawn anew for each."""
    return [
        (
            node.checkpoint().data.replace(node.spec.run_id.encode(), b""),
            encode(node.carry()),
        )
        for node in run.nodes.values()
    ]


def rounds(run):
    run.assert_solved()
    return run.nodes["a"].result.solution_round


@pytest.mark.parametrize("choices", MODES)
def test_a_warm_run_finds_the_new_answer_sooner(choices):
    cold = Run(job_at(0), **choices)
    assert rounds(cold) > rounds(WarmRun(carries(cold), job_at(1e-3), **choices))


@pytest.mark.parametrize("choices", MODES)
def test_a_warm_run_resumes_bit_for_bit_with_or_without_its_carry(choices):
    carried = carries(Run(job_at(0), **choices).play(10))
    steady, shaken = (WarmRun(dict(carried), job_at(0.5), **choices) for _ in range(2))
    for count, again in ((1, True), (1, False), (1, True), (5, False)):
        shaken.play(count).carried = carried if again else {}
        shaken.restart()
        assert state(shaken) == state(steady.play(count))


def test_a_node_that_has_ended_has_the_same_carry_after_a_restart():
    run = Run(job_at(0)).play(100)
    carried = carries(run)
    run.restart()
    assert run.nodes["a"].result
    assert encode(carries(run)) == encode(carried) != encode(carries(Run(job_at(0))))


def test_a_warm_run_of_a_linear_program_resumes_bit_for_bit():
    def traders(limit):
        x = cp.Variable(2, name="x")
        seller = cp.Problem(cp.Minimize(x[0] + 2 * x[1]), [x >= 0, x[0] <= limit])
        buyer = cp.Problem(cp.Minimize(0), [x[0] + x[1] == 3, x <= 5])
        return load_job({"a": adjourn.Agent(seller, [x]), "b": adjourn.Agent(buyer, [x])})

    carried = carries(Run(traders(1.0)).play(40))
    steady, shaken = (WarmRun(carried, traders(1.1)) for _ in range(2))
    for _ in range(3):
        shaken.play(3).restart()
        assert state(shaken) == state(steady.play(3))
    assert any("note" in decode(record.data) for record in shaken.records["a"])


def test_a_run_that_was_cut_short_hands_on_its_progress():
    carried = carries(Run(job_at(0)).play(20))
    assert rounds(WarmRun(carried, job_at(0))) < rounds(Run(job_at(0))) - 10


def test_a_run_that_never_got_going_hands_on_what_it_was_given():
    carried = carries(Run(job_at(0)).play(2000))
    assert encode(carries(WarmRun(carried, job_at(1)).play(1))) == encode(carried)


def test_a_carry_of_another_rule_or_of_other_links_is_ignored(monkeypatch):
    other_links = carries(
        Run(pull_job(job_at(0).problems, [("a", "c"), ("a", "d"), ("b", "d")])).play(30)
    )
    assert state(WarmRun(other_links).play(5)) == state(Run().play(5))
    other_rule = carries(Run(line_job(4)).play(30))
    monkeypatch.setattr("adjourn.node.state.RULE_VERSION", RULE_VERSION + 1)
    assert state(WarmRun(other_rule).play(5)) == state(Run().play(5))
