"""Honest agents pass, and the audit changes nothing else about their run."""

import numpy as np
import pytest

from adjourn import ValueFault
from adjourn.audit.slack import Figures
from adjourn.jobs.load import load_job
from adjourn.node.auditing import ERRED
from adjourn.planning.options import Options
from adjourn.results.combining import combine
from adjourn.simulation.network import Conditions
from benchmarks.audit.honest import known_job, runs_of
from benchmarks.audit.tap import overhear
from benchmarks.known.catalog import make
from tests.audit.rig import Run, level, named
from tests.toys import Pull, pull_job


@pytest.mark.parametrize("choices", [{}, {"pause": True, "tolerate": 1}])
def test_restarts_repeat_every_account_to_the_bit(choices):
    calm = Run(**choices)
    shaken = Run(conditions=Conditions(seed=2, crash=0.05, jitter=2), layout=calm.layout)
    one, other = calm.finish(), shaken.finish()
    assert (one.status, one.audit.passed) == ("converged", list("abcd"))
    assert (one.certificate, one.evidence) == (other.certificate, other.evidence)
    assert set(one.certificate.statements) == set("abcd")
    assert shaken.network.crashes > 5


def test_it_passes_without_a_barrier_and_with_restarts():
    conditions = Conditions(seed=3, crash=0.02, jitter=1, solve_time={"a": 3.0})
    result = Run(conditions=conditions, termination="certified-async").finish()
    assert (result.status, result.audit.passed) == ("converged", list("abcd"))


def test_an_agent_of_the_first_release_gets_signatures_without_statements():
    run = Run()
    run.nodes["d"]._auditing = None
    result = run.finish()
    assert (result.status, result.certificate.statements) == ("converged", {})
    assert (result.audit.passed, result.audit.skipped) == (list("abc"), {"d": "no account given"})


def test_one_owner_may_switch_it_off_and_the_result_says_so():
    run = Run().without("c", audit=False)
    result = run.finish()
    assert combine(run.layout.manifest, {"c": run.parts["c"]}).status == "converged"
    assert (result.status, level(result)) == ("converged", pytest.approx(3.5))
    assert (result.audit.passed, result.audit.skipped) == (list("abd"), {"c": "switched off"})


def test_memory_does_not_grow_with_the_rounds():
    """One agent holds the run up while both are satisfied, so that every round has its accounts."""

    def held(rounds):
        job = pull_job({"a": Pull(0.0), "b": Pull(1.0)})
        run = Run(job, max_rounds=rounds)
        run.without("b", quiet_steps=rounds)
        assert run.finish().status == "round-limit"
        auditor = run.nodes["a"]._auditing._auditor
        return len(auditor.books.pages), len(auditor._watches["b"].told)

    assert held(140) == held(100)


@pytest.mark.parametrize("size", [0.0, 1e12])
def test_raw_units_and_a_wild_neighbor_leave_an_agent_far_within_its_slack(size):
    case = make(20)
    wild, victim = case.agents
    faults = {wild: (ValueFault("noise", ((5, 9),), size),)}
    options = Options(termination="certified", value_faults=faults, max_rounds=60)
    run = overhear(load_job(case.agents, links=case.links), options, unaudited=wild)
    assert (named(run.result), run.result.status) == ([], "round-limit")
    assert 0 < run.share_of_tolerance(victim) < 1e-2


def test_prices_that_run_away_do_not_push_an_agent_past_its_limits():
    """They reach 1e15 times their scale, and multiply the rounding errors of a table."""
    ((_, _, run, _),) = runs_of(21060)
    assert (run.named(), run.result.status) == (set(), "infeasible")
    assert max(map(run.share_of_tolerance, run.result.agents)) < 1e-3


def test_loose_limits_do_not_blur_an_interior_point():
    """No active set fits a0's cones in rounds 9 to 15, and its frames grow to its loose limits."""
    _, job = known_job(23548)
    run = overhear(job, Options(termination="certified", max_rounds=32))
    assert (run.named(), run.result.status) == (set(), "round-limit")
    assert run.share_of_tolerance("a0") < 1e-2


class Erring(Pull):
    """From one of its solves on, its solver misses the optimum."""

    def __init__(self, wish, first):
        super().__init__(wish)
        self.first = first

    def solve(self, target, penalty, previous, price=0.0):
        error = 5.0 if previous and previous.state[0] + 1 >= self.first else 0.0
        return super().solve(target, penalty, previous, price + error)


@pytest.mark.parametrize("termination", ["certified", "certified-async"])
@pytest.mark.parametrize("first", [8, 16])
@pytest.mark.parametrize("crash", [0.0, 0.1])
def test_an_agent_whose_solver_errs_stops_rather_than_sign(termination, first, crash):
    job = pull_job({"a": Pull(0.0), "b": Erring(1.0, first), "c": Pull(4.0)})
    run = Run(job, Conditions(seed=1, crash=crash), termination=termination)
    result = run.finish()
    assert (result.status, result.reason) == ("solver-failed", f"agent b: {ERRED}")
    assert not any(part.suspects or part.objection for part in run.parts.values())
    assert (run.network.crashes > 0) == bool(crash)


def test_it_signs_no_round_between_two_samples_that_would_convict_it():
    """Those are accounts that only a hostile neighbor might keep and show."""
    job = pull_job({"a": Pull(0.0), "b": Erring(1.0, 45), "c": Pull(4.0)})
    run = Run(job, max_rounds=56).without("a", quiet_steps=56)
    assert run.finish().reason == f"agent b: {ERRED}"
    assert 45 < run.parts["b"].stop_round < 56


def test_noise_around_zero_is_within_the_slack_of_an_agent_with_no_scale():
    offers = np.array([[[1e-20], [0.0]], [[-1e-20], [0.0]]])
    unknown = Figures(np.full((2, 1), np.nan))
    assert unknown.slacks(offers, np.ones((2, 1)), np.zeros((2, 2, 1))) > -offers[:, 0].prod()
