"""The collected result says `converged` only if the agents' own results bear it out."""

import pytest

from adjourn.planning.result import combine
from adjourn.simulation.network import MemoryNetwork
from adjourn.status import Status
from tests.toys import layout_of, line_job


@pytest.fixture
def run():
    job = line_job(3)
    layout = layout_of(job)
    results = MemoryNetwork(layout.specs, job.problems).run()
    assert combine(layout.manifest, results).status == "converged"
    return layout.manifest, results


def test_different_solution_rounds_are_reported(run):
    manifest, results = run
    results["b"].solution_round += 1
    whole = combine(manifest, results)
    assert (whole.status, whole.solution_round) == ("unconfirmed", None)
    assert f"{results['b'].solution_round} at b" in whole.reason


def test_an_iterate_outside_the_tolerance_is_not_converged(run):
    manifest, results = run
    results["c"].mismatch = 2 * manifest.tolerance
    assert combine(manifest, results).status == "unconfirmed"


def test_only_an_honest_agents_doubt_counts(run):
    manifest, results = run
    results["a"].status = Status.UNCONFIRMED
    assert combine(manifest, results).status == "unconfirmed"
    assert combine(manifest.model_copy(update={"faulty": ["a"]}), results).status == "converged"


def test_the_cause_stands_before_its_effects(run):
    manifest, results = run
    results["a"].status = Status.NEIGHBOR_LOST
    results["c"].status, results["c"].reason = Status.INFEASIBLE, "agent c: too much load"
    whole = combine(manifest, results)
    assert (whole.status, whole.reason) == ("infeasible", "agent c: too much load")
