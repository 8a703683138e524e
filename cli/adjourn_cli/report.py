"""`adjourn report`."""

from pathlib import Path
from typing import Annotated

import typer

from adjourn.errors import InputError
from adjourn_cli.output import Json, plain, print_json


def report(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="The --out folder of solve, demo, collect or simulate, or a finished plan.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Where to write.  [default: DIR/report.html]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write one page about a run or a series, with charts. It works offline."""
    out = out or (folder if folder.is_dir() else folder.parent) / "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out must name a file that ends in .html, not {out}")

    from adjourn.files import write_whole
    from adjourn.report.page import render_page
    from adjourn.report.run import read_run

    run = read_run(folder)
    try:
        page = render_page(run)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    write_whole(out, page.encode(errors="replace"))
    if as_json:
        print_json({"report": str(out), "status": run.status})
    else:
        print(plain(f"wrote {out}"))
