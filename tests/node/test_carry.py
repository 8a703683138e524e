"""Handing one run's progress to the next."""

import pytest

from adjourn.node import base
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
    carried = carries(Run(job_at(0), **choices).play(2000))
    warm, cold = WarmRun(carried, job_at(1e-3), **choices), Run(job_at(1e-3), **choices)
    assert rounds(warm) < rounds(cold)


@pytest.mark.parametrize("choices", MODES)
@pytest.mark.parametrize("again", [True, False])
def test_a_warm_run_resumes_bit_for_bit_with_or_without_its_carry(choices, again):
    carried = carries(Run(job_at(0), **choices).play(2000))
    steady, shaken = (WarmRun(dict(carried), job_at(0.5), **choices) for _ in range(2))
    for count in (1, 1, 1, 5):
        shaken.play(count)
        if not again:
            shaken.carried = {}
        shaken.restart()
        assert state(shaken) == state(steady.play(count))
    shaken.play(2000).restart()
    assert encode(carries(shaken)) == encode(carries(steady.play(2000)))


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
    monkeypatch.setattr(base, "RULE_VERSION", base.RULE_VERSION + 1)
    assert state(WarmRun(other_rule).play(5)) == state(Run().play(5))
