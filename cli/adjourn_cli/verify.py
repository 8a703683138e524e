"""`adjourn verify`."""

from pathlib import Path
from typing import Annotated

import typer

from adjourn_cli.output import Json, print_fields, print_json


def verify(
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT",
            help="A result.json, its folder, or a finished plan.",
            show_default=False,
        ),
    ],
    plan: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Trust this plan's public keys, not the result's own."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the certificate of a `certified` run, or of each interval of a series, offline."""
    from adjourn.results.verification import check_certificate

    finding = check_certificate(result, plan)
    if as_json:
        print_json(finding.model_dump())
    else:
        print_fields(
            [
                ("certificate", "valid" if finding.valid else "NOT valid"),
                *(("fault", fault) for fault in finding.faults),
                ("run", finding.run_id),
                ("intervals", finding.intervals),
                ("certified", finding.certified),
                ("solution round", finding.solution_round),
                ("signatures", finding.signatures),
                ("public keys", f"from {finding.keys_from}"),
            ]
        )
    if not finding.valid:
        raise typer.Exit(1)
