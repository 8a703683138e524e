"""The collected result says `converged` only if the agents' own results bear it out."""

import math

import pytest

from adjourn.errors import InputError
from adjourn.planning.manifest import MANIFEST_FILE, read_manifest
from adjourn.results.combining import combine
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


@pytest.mark.parametrize("residual", ["mismatch", "price_mismatch"])
@pytest.mark.parametrize("multiple", [2, math.nan, None])
def test_an_iterate_not_known_to_be_within_the_tolerance_is_not_converged(run, residual, multiple):
    manifest, results = run
    setattr(results["c"], residual, multiple and multiple * manifest.tolerance)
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


def test_a_plan_cannot_leave_an_agent_out_of_the_answer(run, tmp_path):
    manifest, _ = run
    del manifest.addresses["c"]
    (tmp_path / MANIFEST_FILE).write_text(manifest.model_dump_json())
    with pytest.raises(InputError, match="agent 'c' has links but no address"):
        read_manifest(tmp_path)


def test_damaged_values_are_refused(run):
    manifest, results = run
    results["b"].values["x"].shape = (2,)
    with pytest.raises(InputError, match="is damaged"):
        combine(manifest, results)


def test_infeasible_is_graver_than_unbounded_and_that_than_a_failure(run):
    manifest, results = run
    statuses = (Status.SOLVER_FAILED, Status.UNBOUNDED, Status.INFEASIBLE)
    for result, status in zip(results.values(), statuses, strict=True):
        result.status = status
        assert combine(manifest, results).status == status


@pytest.mark.parametrize(("costs", "gap"), [((1, 2, 3), 0.01), ((3, -3, 0), 0.01), ((0, 0, 0), 1)])
def test_the_estimated_gap_sums_the_agents_shares(run, costs, gap):
    manifest, results = run
    for result, cost in zip(results.values(), costs, strict=True):
        result.cost, result.cost_error = cost, 0.02
    whole = combine(manifest, results)
    assert (whole.cost_error, whole.estimated_gap) == pytest.approx((0.06, gap))
    results["b"].cost_error = None
    assert combine(manifest, results).estimated_gap is None
