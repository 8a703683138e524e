import cvxpy as cp
import pytest

from benchmarks import textbook
from benchmarks.known import central


def test_every_run_has_a_recorded_baseline():
    seeds = {name: count for name, (_, count) in textbook.MODELS.items()}
    assert seeds == {name: len(rounds) for name, rounds in textbook.BASELINE.items()}


@pytest.mark.parametrize("name", ["lasso-raw", "svm-raw", "logistic-raw"])
def test_the_reference_of_a_raw_fit_is_the_same_problem(name):
    model = textbook.MODELS[name][0](0)
    as_written = central.in_one_piece(model.agents).solve(solver=cp.CLARABEL)
    assert model.optimum() == pytest.approx(as_written, rel=1e-5)


@pytest.mark.parametrize(
    ("status", "error", "ratio", "met"),
    [
        ("converged", 1e-5, 1.25, True),
        ("converged", 1e-5, 1.35, False),
        ("converged", 2e-3, 0.5, False),
        ("round-limit", 1e-5, 0.5, False),
    ],
)
def test_a_run_must_be_right_in_few_enough_rounds(status, error, ratio, met):
    rounds = round(ratio * textbook.BASELINE["ridge"][0])
    assert textbook.Outcome("ridge", 0, status, error, rounds, 0.0).meets_target is met
