import numpy as np
import pytest

from benchmarks.known import Judgment, Mark, describe, judge, make, tables
from benchmarks.known.trial import Trial
from tests.benchmarks.known.cases import reported_at, seed_with


def right_answer(trait, family=None, fits=lambda description: True):
    case = make(seed_with(trait, family, lambda d: d.expected == "converged" and fits(d)))
    values = case.to_raw(case.plain.point)
    return case, reported_at(case, values), values


@pytest.mark.parametrize("trait", ["offsets", "thin-gain", "zero-cost", "correlated"])
@pytest.mark.parametrize(("error", "mark"), [(5e-4, Mark.RIGHT), (2e-3, Mark.WRONG)])
def test_the_reported_objective_must_be_within_ten_tolerances(trait, error, mark):
    case, objective, values = right_answer(trait)
    doctored = objective + error * case.size * case.cost_unit
    assert judge(case, "converged", doctored, values).mark is mark


def test_a_right_objective_does_not_excuse_values_that_cost_more():
    case, objective, _ = right_answer("correlated", "qp")
    point = case.plain.point.copy()
    point[0] += 0.1
    judgment = judge(case, "converged", objective, case.to_raw(point))
    assert judgment.mark is Mark.WRONG
    assert judgment.error > 1e-3


def test_a_thin_interval_must_hold_at_a_neighbors_values():
    case, objective, values = right_answer(
        "thin-interval", "lp", lambda d: d.agents == 2 and d.margin < 1e-4
    )
    first, second = case.plain.layout.path
    edge = case.plain.parts[first].rows[0].function.linear
    # Half way across the interval, but on the wrong side of its edge.
    moved = case.to_raw(case.plain.point + case.description.margin / 2 * edge)
    values[f"a{second}"] = moved[f"a{second}"]
    assert all(case.breach(agent, own) < 1 for agent, own in values.items())
    judgment = judge(case, "converged", objective, values)
    assert judgment.error < 1e-3
    assert judgment.mark is Mark.WRONG


def test_values_that_are_not_numbers_are_wrong():
    case, objective, values = right_answer("ordinary")
    values["a1"] = {name: np.nan * each for name, each in values["a1"].items()}
    assert judge(case, "converged", objective, values).mark is Mark.WRONG


@pytest.mark.parametrize(
    ("trait", "status", "mark"),
    [
        ("infeasible", "converged", Mark.WRONG),
        ("unbounded", "converged", Mark.WRONG),
        ("infeasible", "infeasible", Mark.RIGHT),
        ("unbounded", "unbounded", Mark.RIGHT),
        ("infeasible", "unbounded", Mark.FALSE_VERDICT),
        ("ordinary", "infeasible", Mark.FALSE_VERDICT),
        ("ordinary", "round-limit", Mark.NO_VERDICT),
        ("unbounded", "solver-failed", Mark.NO_VERDICT),
    ],
)
def test_a_status_is_marked_against_the_known_outcome(trait, status, mark):
    case = make(seed_with(trait))
    assert judge(case, status, 0.0, case.to_raw(case.plain.point)).mark is mark


@pytest.mark.parametrize(
    ("trait", "mark", "count", "short"),
    [
        ("ordinary", Mark.WRONG, 1, True),
        ("ordinary", Mark.FALSE_VERDICT, 1, True),
        ("ordinary", Mark.NO_VERDICT, 3, False),
        ("ordinary", Mark.NO_VERDICT, 4, True),
        ("infeasible", Mark.NO_VERDICT, 5, False),
        ("infeasible", Mark.NO_VERDICT, 6, True),
    ],
)
def test_misses_among_a_hundred_are_held_to_the_targets(trait, mark, count, short):
    description = describe(seed_with(trait))
    marks = [mark] * count + [Mark.RIGHT] * (100 - count)
    trials = [Trial(description, "", 1, Judgment(each), 0.0) for each in marks]
    assert bool(tables.shortfalls(trials)) is short
    assert f"| all | 100 | {100 - count} |" in tables.outcomes(trials)
