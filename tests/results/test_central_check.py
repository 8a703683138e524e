"""What `--compare` makes of a run, given what the central solve found."""

from dataclasses import replace

import pytest

from adjourn.launching.runs import run
from adjourn.problems.base import SolveError
from adjourn.results import central_check
from adjourn.status import Status
from tests.toys import Pull, layout_of, line_job, pull_job

UNITS = [1e-12, 1.0, 1e12]


def compared(job, central, **choices):
    def solve():
        if isinstance(central, Status):
            raise SolveError(central, "as scripted")
        return central

    job = replace(job, central_objective=solve)
    return run(job, layout_of(job, **choices), daemons=False, compare=True)


def ended(costs, unit=1.0, **fields):
    """A converged run with these costs, of agents that have about one `unit` at stake."""
    job = line_job(len(costs))
    result = run(job, layout_of(job), daemons=False)
    for agent, cost in zip(result.agents.values(), costs, strict=True):
        agent.cost = cost * unit
    changes = {"objective": sum(costs) * unit, "cost_error": 0.0} | fields
    return result.model_copy(update=changes), [Pull(0.0, unit) for _ in costs]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("costs", "central", "gap", "contradicted"),
    [
        ((1.0, 1.0009), 2.0, 4.5e-4, False),
        ((1.0, 1.003), 2.0, 1.5e-3, True),
        ((500.0, -499.0), 2.0, 0.5, True),
        ((5.0, -5.001), 1e-12, 1e-4, False),
        ((1e-9, 1e-9), 1e-17, 1e-5, False),
        ((0.0, 0.0), 0.0, 0.0, False),
        ((0.1, 0.0), 0.0, 1.0, True),
    ],
)
def test_the_gap_is_the_same_in_any_unit_even_at_zero(unit, costs, central, gap, contradicted):
    result, problems = ended(costs, unit)
    central_check.compare(result, central * unit, problems)
    assert result.gap == pytest.approx(gap, rel=1e-3)
    assert (result.status, bool(result.contradiction)) == ("converged", contradicted)


@pytest.mark.parametrize(("central", "contradicted"), [(0.0, False), (1e-5, True)])
def test_the_runs_own_estimate_excuses_an_error_only_at_zero(central, contradicted):
    result, problems = ended((2e-5, 2e-5), cost_error=3e-5)
    central_check.compare(result, central, problems)
    assert bool(result.contradiction) == contradicted


@pytest.mark.parametrize(
    ("model", "central", "words"),
    [("dc", 2.001, ""), ("dc", 2.003, "do not rely"), ("ac", 2.003, "both search locally")],
)
def test_a_grids_tolerance_is_in_mw_and_ac_is_local(model, central, words):
    result, problems = ended((1.0, 1.0), model=model, tolerance=0.1)
    central_check.compare(result, central, problems)
    assert words in result.contradiction
    assert bool(words) == bool(result.contradiction)


@pytest.mark.parametrize(
    ("said", "central", "contradicted"),
    [
        (None, Status.INFEASIBLE, True),
        (None, Status.UNBOUNDED, True),
        (None, Status.SOLVER_FAILED, False),
        (Status.INFEASIBLE, 1.0, True),
        (Status.UNBOUNDED, 1.0, True),
        (Status.UNBOUNDED, Status.INFEASIBLE, True),
        (Status.INFEASIBLE, Status.INFEASIBLE, False),
        (Status.SOLVER_FAILED, 1.0, False),
    ],
)
def test_only_a_verdict_can_be_contradicted_and_only_by_one(said, central, contradicted):
    job = pull_job({"a": Pull(0.0), "b": Pull(4.0, fails=said and (2, said))})
    result = compared(job, central)
    assert (result.status, bool(result.contradiction)) == (said or "converged", contradicted)


def test_a_run_that_claims_nothing_has_a_gap_and_no_contradiction():
    result = compared(line_job(3), 100.0, max_rounds=2)
    assert (result.status, result.contradiction) == ("round-limit", "")
    assert result.gap > 0.5
