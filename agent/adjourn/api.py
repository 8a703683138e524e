"""`adjourn.solve`: a whole run as one call."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from adjourn.jobs.load import load_job
from adjourn.launching import runs
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.problems.agent import Agent
from adjourn.problems.base import Vector
from adjourn.results.run_result import ByAgentAndName, RunResult
from adjourn.status import Status
from adjourn.termination import Fault

Arrays = Mapping[str, Mapping[str, Vector]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """What `solve` returns. Unless `status` is "converged", nobody vouches for the numbers."""

    status: Status
    reason: str
    objective: float | None
    solution_round: int | None
    stop_round: int | None
    central_objective: float | None
    gap: float | None
    cost_error: float | None = None
    """How far the agents themselves estimate `objective` to be from the optimum."""
    estimated_gap: float | None = None
    """The same, relative to the objective."""
    contradiction: str = ""
    """With `compare`: how the central solve contradicts `status`, if it does."""
    values: Arrays = field(repr=False)
    """By agent and variable name."""
    duals: Arrays = field(repr=False)
    """By agent and the constraint's position in its problem: "0", "1", ..."""
    prices: Arrays = field(repr=False)
    """By agent and shared name: the agent's marginal cost of that variable."""
    details: Mapping[str, Any] = field(repr=False)
    """All that result.json holds, such as a grid's "buses", "generators" and "branches"."""


def solve(
    problem: Mapping[str, Agent] | str | os.PathLike[str],
    *,
    termination: str = "fault-tolerant",
    tolerance: float | None = None,
    max_rounds: int | None = None,
    tolerate: int = 0,
    faults: Mapping[str, Sequence[Fault]] | None = None,
    links: Iterable[Sequence[str]] | None = None,
    model: str | None = None,
    areas: int | None = None,
    compare: bool = False,
    daemons: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve a problem by ADMM, its agents agreeing among themselves when to stop.

    `problem` is agents by id, or whatever `adjourn solve` takes: a case file, a PGLib name or
    a problem file. `links` says which agents may talk; `model` and `areas` are for grids.
    The agents run in this process, or with `daemons` each in its own, over gRPC. Either way
    the call blocks and uses no event loop, so it also works in a notebook.
    The other arguments are the flags of `adjourn solve`.

    Raises InputError for a problem that cannot be posed. A run that fails is a Result too.
    A result that `compare` contradicts comes with a RuntimeWarning.
    """
    options = Options.checked(
        termination=termination,
        tolerance=tolerance,
        max_rounds=max_rounds,
        tolerate=tolerate,
        faults=faults,
    )
    job = load_job(problem, links=links, model=model, areas=areas)
    layout, folder = lay_out(job, options), Path(out) if out else None
    result = runs.run(job, layout, daemons=daemons, compare=compare, out=folder)
    return present(result)


def present(result: RunResult) -> Result:
    """Its warning points at the line that called this function's caller."""
    if result.contradiction:
        warnings.warn(result.contradiction, RuntimeWarning, stacklevel=3)
    return Result(
        status=result.status,
        reason=result.reason,
        objective=result.objective,
        solution_round=result.solution_round,
        stop_round=result.stop_round,
        central_objective=result.central_objective,
        gap=result.gap,
        cost_error=result.cost_error,
        estimated_gap=result.estimated_gap,
        contradiction=result.contradiction,
        values=_as_arrays(result.values),
        duals=_as_arrays(result.duals),
        prices=_as_arrays(result.prices),
        details=result.model_dump(mode="json"),
    )


def _as_arrays(lists: ByAgentAndName) -> Arrays:
    return {
        agent: {name: np.array(each, dtype=float) for name, each in named.items()}
        for agent, named in lists.items()
    }
