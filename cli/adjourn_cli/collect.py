"""`adjourn collect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adjourn_cli.agent import State
from adjourn_cli.options import ResultFolder
from adjourn_cli.output import Json, note
from adjourn_cli.summary import show_result

if TYPE_CHECKING:
    from adjourn.node.result import AgentResult


def collect(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="DIR...",
            help="A plan; an owner's folder, for its own part; or every owner's folder or --out.",
            show_default=False,
        ),
    ],
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="Wait this long for a run to end or to go on."),
    ] = 0,
    interval: Annotated[
        int | None,
        typer.Option(metavar="K", min=1, help="Of a series: this interval alone, in full."),
    ] = None,
    out: ResultFolder = None,
    state: State = None,
    as_json: Json = False,
) -> None:
    """Gather the result from finished agents: from their folders, or else over gRPC."""
    from adjourn.results.collect import collect_any

    told: set[str] = set()

    def tell_once(suspended: "AgentResult") -> None:
        if suspended.status not in told:
            told.add(suspended.status)
            note(f"waiting for the run to go on; it is {suspended.status}: {suspended.reason}")

    result = collect_any(
        *folders,
        wait_seconds=wait,
        state=state,
        interval=interval,
        out=out,
        on_suspension=tell_once,
    )
    for remark in result.notes:
        note(remark)
    show_result(result, as_json)
