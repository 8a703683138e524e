"""`adjourn split`."""

from pathlib import Path
from typing import Annotated

import typer

from adjourn_cli import options as opt
from adjourn_cli.output import Json, format_table, note, print_json


def split(
    case: Annotated[
        str,
        typer.Argument(
            metavar="CASE", help="A MATPOWER file (.m, .mat) or a PGLib name.", show_default=False
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the files.", show_default=False)
    ],
    areas: opt.Areas = None,
    partition: opt.Partition = None,
    as_json: Json = False,
) -> None:
    """Write DIR/AGENT.m for each area: the case file that its owner would hold."""
    from adjourn.grid.partitioning.area_files import write_area_files

    files, notes = write_area_files(case, out, areas=areas, partition_file=partition)
    for remark in notes:
        note(remark)
    if as_json:
        agents = {
            agent: {
                "file": str(each.path),
                "buses": each.buses,
                "generators": each.generators,
                "ties": each.ties,
                "neighbors": each.neighbors,
            }
            for agent, each in files.items()
        }
        print_json({"folder": str(out), "agents": agents})
        return
    rows = (
        (agent, each.path, each.buses, each.generators, each.ties, ", ".join(each.neighbors))
        for agent, each in files.items()
    )
    print(format_table(("agent", "file", "buses", "generators", "ties", "neighbors"), rows))
