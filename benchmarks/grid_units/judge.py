"""Running a trial, and judging what it says against a central solve."""

import math
from dataclasses import dataclass
from enum import StrEnum

from adjourn.grid.case import Bus
from adjourn.grid.formulation import Formulation
from adjourn.grid.partitioning.areas import Partition
from adjourn.jobs.from_grid import case_job
from adjourn.results.run_result import RunResult
from adjourn.status import Status
from benchmarks.grid_units.trials import SMALL, Trial, make_trial
from benchmarks.pglib import central_cost, table
from benchmarks.sweep import solve

ALLOWED_ERROR = 1e-3
MAX_ROUNDS = 2000


class Verdict(StrEnum):
    RIGHT = "right"
    WRONG = "wrong"
    """It said `converged`, and that is not so."""
    FALSE = "false verdict"
    """It said `infeasible` or `unbounded`, and that is not so."""
    NONE = "no verdict"
    UNCHECKED = "unchecked"
    """The central solve failed."""


@dataclass(frozen=True)
class Outcome:
    family: str
    seed: int
    model: Formulation
    verdict: Verdict
    rounds: int | None
    """Of a run that converged."""
    detail: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.family} {self.seed} {self.model}, {self.detail}"


def run_trial(
    family: str, seed: int, model: Formulation, pglib: tuple[str, ...] = SMALL
) -> Outcome:
    """One whole run with default settings. `trials.FAMILIES` names the families."""
    trial = make_trial(family, seed, pglib)
    expected = expected_costs(trial, model)
    result = solve(case_job(trial.case, Partition(trial.area_of), model), max_rounds=MAX_ROUNDS)
    verdict, remark = judge(trial, result, expected)
    rounds = result.solution_round if result.status is Status.CONVERGED else None
    detail = (
        f"{trial.case.name}, {trial.change}: {result.status} in round "
        f"{rounds or result.stop_round}; {remark}"
    )
    return Outcome(family, seed, model, verdict, rounds, detail)


def expected_costs(trial: Trial, model: Formulation) -> list[float]:
    """The central one, then any that PGLib publishes. Neither has the added constant."""
    if trial.cost_factor is None:
        return [central_cost(trial.case, model)]
    costs = [central_cost(trial.original, model)]
    if model is not Formulation.DC and trial.original.name in table():
        costs.append(table()[trial.original.name].cost(model))
    return [trial.cost_factor * cost for cost in costs]


def judge(trial: Trial, result: RunResult, expected: list[float]) -> tuple[Verdict, str]:
    central = f"central {expected[0]:.7g}"
    if math.isnan(expected[0]):
        return Verdict.UNCHECKED, result.reason
    if result.status is Status.INFEASIBLE and math.isinf(expected[0]):
        return Verdict.RIGHT, central
    if result.status is not Status.CONVERGED:
        claimed = result.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        return Verdict.FALSE if claimed else Verdict.NONE, f"{central}; {result.reason}"
    assert result.objective is not None
    assert result.max_mismatch_mw is not None
    error = max(abs((result.objective - trial.constant) / cost - 1) for cost in expected)
    apart = result.max_mismatch_mw / abs(trial.case.bus[:, Bus.PD]).sum()
    verdict = Verdict.RIGHT if error <= ALLOWED_ERROR and apart <= ALLOWED_ERROR else Verdict.WRONG
    return verdict, f"{central}, error {error:.1e}, ties {apart:.1e} of the load apart"
