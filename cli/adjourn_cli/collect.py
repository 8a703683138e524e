"""`adjourn collect`."""

from pathlib import Path
from typing import Annotated

import typer

from adjourn_cli.options import ResultFolder
from adjourn_cli.output import Json
from adjourn_cli.summary import show_result


def collect(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A plan.", show_default=False)],
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="Keep asking this long for missing results."),
    ] = 0,
    out: ResultFolder = None,
    as_json: Json = False,
) -> None:
    """Gather the whole result from finished agents: from their folders, or else over gRPC."""
    from adjourn.results import export
    from adjourn.results.collect import collect

    if out:
        export.prepare_output(out)
    result = collect(folder, wait_seconds=wait)
    if out:
        export.write_output(result, out)
    show_result(result, as_json)
