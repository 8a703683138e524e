"""`adjourn verify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adjourn.errors import some
from adjourn_cli.output import Json, print_fields, print_json

if TYPE_CHECKING:
    from adjourn.results.verification import Finding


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
    """Check a certified run offline: its certificate, its signed figures and its audit."""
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
                ("signed offers", finding.offers or None),
                *_audit_fields(finding),
                ("not signed", "; ".join(finding.unsigned)),
                ("public keys", f"from {finding.keys_from}"),
            ]
        )
    if not finding.valid:
        raise typer.Exit(1)


def _audit_fields(finding: "Finding") -> Iterator[tuple[str, object]]:
    for suspect in finding.suspects:
        yield "convicted", f"agent {suspect.agent}, by its own signature on round {suspect.round}"
    if audit := finding.audit:
        yield "audit passed by", (audit.passed and f"agent {some(audit.passed)}") or None
        yield "not audited", some([f"agent {a} ({why})" for a, why in audit.skipped.items()])
