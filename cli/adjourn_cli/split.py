"""`adjourn split`."""

from pathlib import Path
from typing import Annotated

import typer

from adjourn.errors import InputError
from adjourn_cli import options as opt
from adjourn_cli.output import Json, format_table, note, print_json


def split(
    case: opt.Case,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the files.", show_default=False)
    ],
    areas: opt.Areas = None,
    partition: opt.Partition = None,
    costs: opt.Costs = None,
    as_json: Json = False,
) -> None:
    """Write what each owner would hold. That is DIR/AGENT.m, or DIR/AGENT/problem.toml."""
    if Path(case).suffix.lower() == ".toml":
        if areas or partition or costs:
            raise InputError("--costs, --areas and --partition are options for grids only")
        _split_problem(Path(case), out, as_json)
        return

    from adjourn.grid.naming import with_names
    from adjourn.grid.partitioning.area_files import write_area_files

    files, notes = write_area_files(case, out, areas=areas, partition_file=partition, costs=costs)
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
            | ({"name": each.name} if each.name else {})
            for agent, each in files.items()
        }
        print_json({"folder": str(out), "agents": agents, "notes": notes})
        return
    names = {agent: each.name for agent, each in files.items() if each.name}
    rows = (
        (agent, each.path, each.buses, each.generators, each.ties, ", ".join(each.neighbors))
        for agent, each in zip(with_names(files, names), files.values(), strict=True)
    )
    print(format_table(("agent", "file", "buses", "generators", "ties", "neighbors"), rows))


def _split_problem(path: Path, out: Path, as_json: bool) -> None:
    from adjourn.owners.split_problem import split_problem

    files = split_problem(path, out)
    if as_json:
        print_json({"folder": str(out), "agents": {a: {"file": str(f)} for a, f in files.items()}})
    else:
        print(format_table(("agent", "file"), files.items()))
