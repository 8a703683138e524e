"""`adjourn solve` and `adjourn demo`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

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


def solve(
    case: opt.Case,
    model: opt.Model = None,
    areas: opt.Areas = None,
    partition: opt.Partition = None,
    costs: opt.Costs = None,
    termination: opt.Termination = "fault-tolerant",
    tolerance: opt.Tolerance = None,
    max_rounds: opt.MaxRounds = None,
    time_limit: opt.TimeLimit = None,
    tolerate: opt.Tolerate = 0,
    pause: opt.Pause = False,
    faulty: opt.Faulty = None,
    faulty_until: opt.FaultyUntil = opt.PAPER_LAST_LIE,
    value_fault: opt.ValueFaults = None,
    no_audit: opt.NoAudit = False,
    method: opt.Method = "accelerated",
    criterion: opt.Criterion = "full",
    series: opt.Series = None,
    deadline: opt.Deadline = None,
    cold: opt.Cold = False,
    absent: opt.Absent = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Also solve centrally, to check the result.")
    ] = False,
    in_process: opt.InProcess = False,
    insecure: opt.Insecure = False,
    out: opt.ResultFolder = None,
    no_progress: opt.NoProgress = False,
    as_json: Json = False,
) -> None:
    """Solve a problem with one daemon for each agent on this machine."""
    from adjourn.jobs.series import series_of
    from adjourn.launching.watch import Watching

    watching = Watching(time_limit=time_limit, progress=not no_progress)
    opt.need_series(series, deadline=deadline, cold=cold, absent=absent)
    choices = opt.choose(
        faulty,
        faulty_until,
        termination=termination,
        tolerance=tolerance,
        max_rounds=max_rounds,
        tolerate=tolerate,
        pause=pause,
        value_faults=opt.value_faults(value_fault),
        audit=not no_audit,
        method=method,
        deadline=deadline,
        cold=cold,
        absent=opt.absences(absent),
    )
    job = opt.load_job(
        case,
        model,
        areas,
        partition,
        method,
        criterion,
        local=True,
        series=bool(series),
        costs=costs,
    )
    table = series_of(job, series) if series else None
    how = {
        "daemons": not in_process,
        "insecure": insecure,
        "compare": compare,
        "out": out,
        "watching": watching,
    }
    _run(job, choices, table, how, as_json, claims_optimum=criterion == "full")


def demo(
    model: opt.Model = None,
    termination: opt.Termination = "fault-tolerant",
    tolerance: opt.Tolerance = None,
    max_rounds: opt.MaxRounds = None,
    time_limit: opt.TimeLimit = None,
    tolerate: opt.Tolerate = 0,
    pause: opt.Pause = False,
    faulty: opt.Faulty = None,
    faulty_until: opt.FaultyUntil = opt.PAPER_LAST_LIE,
    value_fault: opt.ValueFaults = None,
    no_audit: opt.NoAudit = False,
    intervals: opt.Intervals = None,
    deadline: opt.Deadline = None,
    cold: opt.Cold = False,
    absent: opt.Absent = None,
    in_process: opt.InProcess = False,
    insecure: opt.Insecure = False,
    out: opt.ResultFolder = None,
    no_progress: opt.NoProgress = False,
    as_json: Json = False,
) -> None:
    """Solve the 240-bus grid with 22 daemons, and compare with a central solve."""
    from adjourn.grid.reading.load import DEMO_CASE
    from adjourn.jobs.series import made_up_day
    from adjourn.launching.watch import Watching

    watching = Watching(time_limit=time_limit, progress=not no_progress)
    opt.need_series(intervals, deadline=deadline, cold=cold, absent=absent)
    choices = opt.choose(
        faulty,
        faulty_until,
        termination=termination,
        tolerance=tolerance,
        max_rounds=max_rounds,
        tolerate=tolerate,
        pause=pause,
        value_faults=opt.value_faults(value_fault),
        audit=not no_audit,
        deadline=deadline,
        cold=cold,
        absent=opt.absences(absent),
    )
    job = opt.load_job(
        DEMO_CASE, model, None, None, "accelerated", "full", local=True, series=bool(intervals)
    )
    table = made_up_day(job, intervals) if intervals else None
    how = {
        "daemons": not in_process,
        "insecure": insecure,
        "compare": True,
        "out": out,
        "watching": watching,
    }
    _run(job, choices, table, how, as_json)


def _run(
    job: "Job",
    choices: "Options",
    table: "Series | None",
    how: dict[str, Any],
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
            result = run(job, layout, **how)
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
