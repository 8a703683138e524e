"""`adjourn.solve`: a whole run, or a series of them, as one call."""

import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, overload

import numpy as np

from adjourn.arguments import SolveArguments, taking
from adjourn.errors import InputError
from adjourn.grid.frames import to_frame
from adjourn.jobs.series import series_of
from adjourn.launching import runs
from adjourn.launching.series import run_series
from adjourn.planning.layout import lay_out
from adjourn.problems.base import Vector
from adjourn.results.history import History, history_of
from adjourn.results.interval_run import IntervalRun
from adjourn.results.run_result import ByAgentAndName, RunResult
from adjourn.results.series_result import SeriesResult
from adjourn.status import Status

Arrays = Mapping[str, Mapping[str, Vector]]


@dataclass(frozen=True, slots=True)
class Sum:
    total: Vector
    """The agents' parts, added up."""
    price: Vector
    """By how much the cost would fall if the limit rose by one: positive at an upper limit,
    negative at a lower one, and zero between them."""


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
    sums: Mapping[str, Sum] = field(default_factory=dict, repr=False)
    """By the name of each of the `limits`."""
    history: History = field(default_factory=History, repr=False)
    """The objective and the residuals, round by round. An interval of a series keeps none."""
    details: Mapping[str, Any] = field(repr=False)
    """All that result.json holds, such as a grid's "buses", "generators" and "branches"."""
    label: str = ""
    """Of an interval: its time."""
    intervals: Sequence["Result"] = field(default=(), repr=False)
    """Of a series: a Result for each row. The series itself has no objective and no values."""
    notes: Sequence[str] = ()
    """What to know of how the problem was read, such as data in a case that is not modelled."""

    def to_pandas(self, table: str) -> Any:
        """A grid's "buses", "generators", "branches" or "dclines" as a DataFrame.

        Of a series it has the rows of every interval that converged. It needs pandas.
        """
        if not self.details["model"]:
            raise InputError("only a grid's result has tables; see `values`")
        if "intervals" not in self.details:
            return to_frame(table, [self.details])
        return to_frame(table, (it.details for it in self.intervals if it.details["vouched"]))


@taking(SolveArguments)
def solve(given: SolveArguments) -> Result:
    """Solve a problem by ADMM, its agents agreeing among themselves when to stop.

    `problem` is agents by id, or whatever `adjourn solve` takes: a case file, a PGLib name or
    a problem file. It may also be a pandapower net, a PYPOWER case or a PowerModels network.
    `links` says which agents may talk; `model`, `areas` and `costs` are for grids.
    The agents run in this process, or with `daemons` each in its own, over gRPC. Either way
    the call blocks and uses no event loop, so it also works in a notebook.
    Without daemons, a heavy run moves agents to other cores and gives the same answer.
    `processes` is the most that it may use, this one included.
    `series` is a CSV file with a row for each interval, whose results are then `intervals`.
    `limits` has (lower, upper) for each sum that the agents add to, with None for no limit.
    `on_round` is given a `Progress` for each round, or with daemons a few times a second. If it
    raises StopIteration the run ends as "cancelled"; any other exception ends it and reaches
    the caller. After `time_limit` seconds it ends as "time-limit", with its last iterate.
    `progress=False` hides the bar that a terminal or a notebook shows.
    Each other argument is like the flag of that name of `adjourn solve`.

    Raises InputError for a problem that cannot be posed. A run that fails is a Result too.
    A result that `compare` contradicts comes with a RuntimeWarning.
    """
    options, watching = given.options(), given.watching()
    job = given.job(series=given.series is not None)
    layout = lay_out(job, options)
    how: dict[str, Any] = {"daemons": given.daemons, "compare": given.compare, "out": given.folder}
    how["watching"] = watching
    if given.series is None:
        return present(runs.run(job, layout, processes=given.processes, **how))
    table, intervals = series_of(job, Path(given.series)), _Intervals()
    return present(run_series(job, layout, table, on_interval=intervals.add, **how), intervals)


class _Intervals(Sequence[Result]):
    """Kept compressed and without traces, so that a long series fits in memory."""

    def __init__(self) -> None:
        self._packed: list[bytes] = []

    def add(self, run: IntervalRun) -> None:
        text = run.model_dump_json(exclude={"agents": {"__all__": {"trace"}}})
        self._packed.append(zlib.compress(text.encode(), level=1))

    def __len__(self) -> int:
        return len(self._packed)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        return _of_run(IntervalRun.model_validate_json(zlib.decompress(self._packed[index])))


def present(
    result: RunResult | SeriesResult, intervals: Sequence[Result] = (), *, depth: int = 2
) -> Result:
    """`depth` is how many of our own calls lie above this one, so a warning points past them."""
    if result.contradiction:
        warnings.warn(result.contradiction, RuntimeWarning, stacklevel=depth + 2)
    if isinstance(result, RunResult):
        return _of_run(result)
    return Result(
        status=result.status,
        reason=result.reason,
        objective=None,
        solution_round=None,
        stop_round=None,
        central_objective=None,
        gap=result.gap,
        contradiction=result.contradiction,
        values={},
        duals={},
        prices={},
        details=result.model_dump(mode="json"),
        intervals=intervals,
        notes=tuple(result.notes),
    )


def _of_run(result: RunResult) -> Result:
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
        notes=tuple(result.notes),
        sums={name: Sum(**each) for name, each in _as_arrays(result.sums).items()},
        history=history_of(result),
        label=result.label if isinstance(result, IntervalRun) else "",
        details=result.model_dump(mode="json"),
    )


def _as_arrays(lists: ByAgentAndName) -> Arrays:
    return {
        agent: {name: np.array(each, dtype=float) for name, each in named.items()}
        for agent, named in lists.items()
    }
