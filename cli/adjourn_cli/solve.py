"""`adjourn solve` and `adjourn demo`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adjourn_cli import groups
from adjourn_cli import options as opt
from adjourn_cli.output import Json, note
from adjourn_cli.summary import show_result, warn_of_cuts

if TYPE_CHECKING:
    from collections.abc import Iterable

    from adjourn.audit.faults import ValueFault
    from adjourn.jobs.job import Job
    from adjourn.planning.options import Options
    from adjourn.results.run_result import RunResult
    from adjourn.results.series_result import SeriesResult
    from adjourn.series.table import Series
    from adjourn.termination.faults import Fault


@groups.grouped
def solve(
    problem: groups.Problem,
    stopping: groups.Stopping,
    lies: groups.Lies,
    *,
    series: opt.Series = None,
    each: groups.Intervals,
    compare: Annotated[
        bool, typer.Option("--compare", help="Also solve centrally, to check the result.")
    ] = False,
    launch: groups.Launch,
    as_json: Json = False,
) -> None:
    """Solve a problem with one daemon for each agent on this machine."""
    from adjourn.jobs.series import series_of

    how = launch.arguments(compare=compare)
    choices = stopping.options(method=problem.method, **lies.choices(), **each.choices(series))
    job = problem.load(local=True, series=bool(series))
    table = series_of(job, series) if series else None
    _run(
        job,
        choices,
        table,
        how,
        launch.processes,
        as_json,
        claims_optimum=problem.criterion == "full",
    )


@groups.grouped
def demo(
    *,
    model: opt.Model = None,
    stopping: groups.Stopping,
    lies: groups.Lies,
    intervals: opt.Intervals = None,
    each: groups.Intervals,
    launch: groups.Launch,
    as_json: Json = False,
) -> None:
    """Solve the 240-bus grid with 22 daemons, and compare with a central solve."""
    from adjourn.grid.reading.load import DEMO_CASE
    from adjourn.jobs.series import made_up_day

    how = launch.arguments(compare=True)
    choices = stopping.options(**lies.choices(), **each.choices(intervals))
    job = groups.Problem(DEMO_CASE, model).load(local=True, series=bool(intervals))
    table = made_up_day(job, intervals) if intervals else None
    _run(job, choices, table, how, launch.processes, as_json)


def _run(
    job: "Job",
    choices: "Options",
    table: "Series | None",
    how: dict[str, Any],
    processes: int | None,
    as_json: bool,
    *,
    claims_optimum: bool = True,
) -> None:
    from adjourn.launching.runs import run
    from adjourn.launching.series import run_series
    from adjourn.planning.layout import lay_out

    layout = lay_out(job, choices)
    if choices.faults:
        warn_of_cuts(layout.manifest)
    result: RunResult | SeriesResult
    # Standard output may be carrying JSON, and a user's prox function may print.
    with redirect_stdout(sys.stderr):
        if table:
            result = run_series(job, layout, table, **how)
            stops = [each.stop_round for each in result.intervals]
        else:
            result = run(job, layout, processes=processes, **how)
            stops = [result.stop_round]
    last_round = max((stop or 0 for stop in stops), default=0)
    liars = [fault for faults in choices.faults.values() for fault in faults]
    if choices.faults and not _begun(liars, last_round):
        note("warning: no lie was told: --faulty agents begin to lie in round 100")
    for agent, faults in choices.value_faults.items():
        if not _begun(faults, last_round):
            note(f"warning: the run ended before agent {agent} was to offer a false value")
    if choices.value_faults and not choices.termination.signed:
        note("warning: offers are audited only under --termination certified or certified-async")
    show_result(result, as_json, claims_optimum=claims_optimum)


def _begun(faults: "Iterable[Fault | ValueFault]", by_round: int) -> bool:
    return any((first or 0) <= by_round for fault in faults for first, *_ in fault.rounds)
