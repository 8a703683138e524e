"""A run beside a central solve: the gap between them, and whether they contradict each other."""

from collections.abc import Callable, Iterable

import numpy as np

from adjourn.problems.base import LocalProblem, SolveError
from adjourn.results.run_result import RunResult
from adjourn.status import Status
from adjourn.wording import amount

# A grid's tolerance is in MW, and each MW of it allows this share of the cost.
_SHARE_PER_MW = 1e-3
_TOLERANCES_ALLOWED = 10
# The central solve is itself good to a few digits only.
_LEAST_ALLOWED = 1e-6
# An optimum within this share of the costs at stake is a zero with rounding in it.
_ROUNDING = 1e-8
_NO_SOLUTION = (Status.INFEASIBLE, Status.UNBOUNDED)


def check(run: RunResult, solve: Callable[[], float], problems: Iterable[LocalProblem]) -> None:
    """Compare with what a central `solve` finds, or with how it fails."""
    try:
        central = solve()
    except SolveError as error:
        compare_with_failure(run, error)
    else:
        compare(run, central, problems)


def compare(run: RunResult, central: float, problems: Iterable[LocalProblem]) -> None:
    """`central` is the objective that the central solve found."""
    run.central_objective = central
    found = f"a central solve finds {amount(central, grid=bool(run.model))}"
    if run.status in _NO_SOLUTION:
        _contradict(run, f"the agents found the problem {run.status}, but {found}")
    if run.objective is None:
        return
    tolerance = run.tolerance * (_SHARE_PER_MW if run.model else 1.0)
    size = _size(run, central, tolerance, problems)
    error = abs(run.objective - central)
    run.gap = error / size if size else 0.0
    if run.cost_error is not None and size:
        run.estimated_gap = run.cost_error / size
    allowed = max(_TOLERANCES_ALLOWED * tolerance, _LEAST_ALLOWED)
    if run.status is Status.CONVERGED and not run.gap <= allowed:
        _contradict(
            run,
            f"the agents converged at {amount(run.objective, grid=bool(run.model))}, but {found}:"
            f" a gap of {run.gap:.1e}, where the tolerance explains {allowed:.1e} at most",
        )


def compare_with_failure(run: RunResult, error: SolveError) -> None:
    run.central_failure = f"{error.status}: {error}"
    decided = run.status in (Status.CONVERGED, *_NO_SOLUTION)
    if decided and error.status in _NO_SOLUTION and error.status is not run.status:
        said = "converged" if run.status is Status.CONVERGED else f"found it {run.status}"
        _contradict(run, f"a central solve finds the problem {error.status}, but the agents {said}")


def _contradict(run: RunResult, finding: str) -> None:
    if run.model == "ac":
        run.contradiction = f"{finding}; under ac both search locally, so either may be the better"
    else:
        run.contradiction = f"{finding}; do not rely on this result"


def _size(
    run: RunResult, central: float, tolerance: float, problems: Iterable[LocalProblem]
) -> float:
    """What the gap is relative to: the optimum, unless that is zero. It follows the cost's unit."""
    costs = sum(abs(agent.cost or 0.0) for agent in run.agents.values())
    # The costs met on the way stand in only where the data are silent: a wild one hides errors.
    met = sum(max(map(abs, agent.trace.cost), default=0.0) for agent in run.agents.values())
    stake = sum(map(_stake, problems)) or met
    if abs(central) > _ROUNDING * max(costs, stake):
        return abs(central)
    admitted = run.cost_error if run.status is Status.CONVERGED and run.cost_error else 0.0
    return max(costs, max(_ROUNDING * stake, admitted) / tolerance)


def _stake(problem: LocalProblem) -> float:
    """What moving a typical shared entry across its range would cost."""
    scale = problem.scale
    worth = scale.price * scale.spread
    known = worth[np.isfinite(worth)]
    return float(np.median(known)) if known.size else 0.0
