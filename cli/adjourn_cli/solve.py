"""`adjourn solve` and `adjourn demo`."""

from typing import Annotated

import typer

from adjourn_cli import options as opt
from adjourn_cli.output import Json, note
from adjourn_cli.summary import live_progress, show_result, warn_of_cuts


def solve(
    case: opt.Case,
    model: opt.Model = None,
    areas: opt.Areas = None,
    partition: opt.Partition = None,
    termination: opt.Termination = "fault-tolerant",
    tolerance: opt.Tolerance = None,
    max_rounds: opt.MaxRounds = None,
    tolerate: opt.Tolerate = 0,
    pause: opt.Pause = False,
    faulty: opt.Faulty = None,
    faulty_until: opt.FaultyUntil = opt.PAPER_LAST_LIE,
    method: opt.Method = "accelerated",
    criterion: opt.Criterion = "full",
    compare: Annotated[
        bool, typer.Option("--compare", help="Also solve centrally, to check the result.")
    ] = False,
    in_process: opt.InProcess = False,
    insecure: opt.Insecure = False,
    out: opt.ResultFolder = None,
    as_json: Json = False,
) -> None:
    """Solve a problem with one daemon for each agent on this machine."""
    from adjourn.launching.runs import run
    from adjourn.planning.layout import lay_out

    choices = opt.choose(
        faulty,
        faulty_until,
        termination=termination,
        tolerance=tolerance,
        max_rounds=max_rounds,
        tolerate=tolerate,
        pause=pause,
        method=method,
    )
    job = opt.load_job(case, model, areas, partition, method, criterion, local=True)
    layout = lay_out(job, choices)
    if faulty:
        warn_of_cuts(layout.manifest)
    with live_progress(" MW" if job.model else "") as show:
        result = run(
            job,
            layout,
            daemons=not in_process,
            insecure=insecure,
            compare=compare,
            out=out,
            on_progress=show,
        )
    lies = [span[0] or 0 for each in choices.faults.values() for f in each for span in f.rounds]
    if faulty and (not lies or min(lies) > (result.stop_round or 0)):
        note("warning: no lie was told: --faulty agents begin to lie in round 100")
    show_result(result, as_json, claims_optimum=criterion == "full")


def demo(
    model: opt.Model = None,
    termination: opt.Termination = "fault-tolerant",
    tolerance: opt.Tolerance = None,
    max_rounds: opt.MaxRounds = None,
    tolerate: opt.Tolerate = 0,
    pause: opt.Pause = False,
    faulty: opt.Faulty = None,
    faulty_until: opt.FaultyUntil = opt.PAPER_LAST_LIE,
    in_process: opt.InProcess = False,
    insecure: opt.Insecure = False,
    out: opt.ResultFolder = None,
    as_json: Json = False,
) -> None:
    """Solve the 240-bus grid with 22 daemons, and compare with a central solve."""
    from adjourn.grid.reading.load import DEMO_CASE

    solve(
        DEMO_CASE,
        model=model,
        termination=termination,
        tolerance=tolerance,
        max_rounds=max_rounds,
        tolerate=tolerate,
        pause=pause,
        faulty=faulty,
        faulty_until=faulty_until,
        compare=True,
        in_process=in_process,
        insecure=insecure,
        out=out,
        as_json=as_json,
    )
