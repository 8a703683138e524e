"""`adjourn reproduce`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adjourn_cli.output import Json, format_table, note, print_json, wrap

if TYPE_CHECKING:
    from adjourn.paper.comparison import Comparison


def reproduce(
    scripted: Annotated[
        bool,
        typer.Option(
            "--scripted", help="Leave out the real ADMM runs, which take most of the time."
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the paper's figures, and the runs behind them."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Repeat the paper's experiments, and print them beside its figures."""
    from adjourn.paper import comparison, reproduction
    from adjourn.results import simulated

    job = reproduction.paper_job()
    measured = reproduction.run_scripted(job)
    if out:
        from adjourn.report.images import write_figures

        basic, attacked = measured.scripted.basic, measured.scripted.attacks[-1].outcome
        simulated.write_outcome(basic, out / "basic")
        simulated.write_outcome(attacked, out / "five-liars")
        note(f"wrote {len(write_figures(basic, attacked, out))} images and two results to {out}")
    if not scripted:
        measured.real = reproduction.run_admm(job, reproduction.LIARS, note)
    compared = comparison.compare(measured)
    if as_json:
        print_json(compared.model_dump(mode="json"))
    else:
        _print_comparison(compared, with_real=not scripted)
    if not compared.reproduced:
        raise typer.Exit(1)


def _print_comparison(compared: "Comparison", *, with_real: bool) -> None:
    header = ("", "paper", "scripted", "", *(("real ADMM", "") if with_real else ()))
    rows = (
        (row.figure, row.paper, row.scripted, row.scripted_match, row.real, row.real_match)
        for row in compared.figures
    )
    print(format_table(header, (row[: len(header)] for row in rows)))
    for remark in compared.notes:
        print("\n" + wrap(remark, sys.stdout))
