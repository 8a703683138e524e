"""The options that several commands share, and the job and choices that they describe.

The choices are spelled out here so that `--help` need not import the library.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from adjourn.errors import InputError
from adjourn_cli.output import note

if TYPE_CHECKING:
    from adjourn.jobs.job import Job
    from adjourn.planning.options import Options

Case = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A MATPOWER, pandapower, PowerModels or PSS/E file, a PGLib name, or a .toml problem.",
        show_default=False,
    ),
]
Model = Annotated[
    Literal["dc", "dc-pglib", "soc", "ac"] | None,
    typer.Option(help="The power-flow model.  [default: dc]", show_default=False),
]
Areas = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Split the grid into N areas, not by its area column."),
]
Partition = Annotated[
    Path | None, typer.Option(metavar="FILE.csv", help="Split the grid by these bus,area rows.")
]
Costs = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.csv", help="Generators' costs, as gen,c2,c1,c0 or gen,mw,cost rows."
    ),
]
Termination = Annotated[
    Literal["basic", "fault-tolerant", "certified", "async", "certified-async"],
    typer.Option(help="How the agents agree to stop."),
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="MW",
        help="How far the two ends of a tie may differ; the other tolerances follow it."
        "  [default: 0.1 for a grid, else 0.0001]",
        show_default=False,
    ),
]
MaxRounds = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, help="Give up after N rounds.  [default: 20000]", show_default=False
    ),
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop the agents after this time.")
]
NoProgress = Annotated[bool, typer.Option("--no-progress", help="Show no bar at a terminal.")]
Faulty = Annotated[
    str | None,
    typer.Option(
        metavar="ID,ID",
        help="Make these agents lie: they claim that all have converged, for 20 rounds of"
        " every 100, from round 100 on.",
    ),
]
FaultyUntil = Annotated[
    int, typer.Option(metavar="ROUND", min=1, help="The last round in which --faulty agents lie.")
]
ValueFaults = Annotated[
    list[str] | None,
    typer.Option(
        "--value-fault",
        metavar="ID:KIND[:ROUNDS[:SIZE]]",
        help="Make this agent offer false values, from round FIRST on or in FIRST-LAST: steer,"
        " ramp, pid, evade, noise, bit-flip, freeze or two-faced.",
    ),
]
NoAudit = Annotated[
    bool, typer.Option("--no-audit", help="In a certified run, do not test offers for convexity.")
]
Tolerate = Annotated[
    int,
    typer.Option(
        metavar="F", min=0, help="Add status-only links until F liars cannot cut the network."
    ),
]
Pause = Annotated[
    bool, typer.Option("--pause", help="Skip solves while an agent believes that all are done.")
]
Method = Annotated[
    Literal["accelerated", "textbook"],
    typer.Option(help="textbook is plain ADMM with one fixed penalty, as in the paper."),
]
Criterion = Annotated[
    Literal["full", "angles"],
    typer.Option(help="angles is the paper's test, which passes long before ties agree."),
]
Target = Annotated[
    Literal["compose", "systemd", "kubernetes"] | None,
    typer.Option(help="Also write the files with which this engine runs the agents."),
]
Image = Annotated[
    str | None, typer.Option(metavar="NAME", help="For compose and kubernetes.  [default: adjourn]")
]
Executable = Annotated[
    str | None,
    typer.Option(metavar="PATH", help="For systemd.  [default: /opt/adjourn/bin/adjourn]"),
]
Series = Annotated[
    Path | None,
    typer.Option(metavar="FILE.csv", help="Solve an interval for each row of this table."),
]
Intervals = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=100_000, help="Follow a made-up day for N intervals."),
]
Deadline = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Give up an interval that is not agreed in this time."),
]
Cold = Annotated[bool, typer.Option("--cold", help="Start no interval from the one before.")]
Absent = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ID:FIRST-LAST",
        help="A stand-in replaces this agent in these rows, counted from 1.",
    ),
]
Insecure = Annotated[bool, typer.Option("--insecure", help="Use no TLS.")]
InProcess = Annotated[
    bool, typer.Option("--in-process", help="Run the same agents in memory, without gRPC.")
]
ResultFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write result.json and CSV tables here.")
]

PAPER_LAST_LIE = 820


def load_job(
    case: str,
    model: str | None,
    areas: int | None,
    partition: Path | None,
    method: str,
    criterion: str,
    *,
    local: bool,
    series: bool = False,
    costs: Path | None = None,
) -> "Job":
    from adjourn.jobs import load

    job = load.load_job(
        case,
        model=model,
        areas=areas,
        partition=partition,
        costs=costs,
        textbook=method == "textbook",
        angles_only=criterion == "angles",
        local=local,
        series=series,
    )
    for remark in job.notes:
        note(remark)
    return job


def choose(faulty: str | None, faulty_until: int, **choices: object) -> "Options":
    from adjourn.planning.options import Options
    from adjourn.termination.faults import paper_attack

    liars = filter(None, map(str.strip, (faulty or "").split(",")))
    return Options.checked(faults=dict.fromkeys(liars, paper_attack(faulty_until)), **choices)


def absences(texts: list[str] | None) -> dict[str, list[tuple[int, int]]]:
    found: dict[str, list[tuple[int, int]]] = {}
    for text in texts or ():
        match = re.fullmatch(r"(.+):([0-9]{1,9})(?:-([0-9]{1,9}))?", text.strip())
        if not match or int(match[3] or match[2]) < int(match[2]):
            raise InputError(f"--absent: {text!r} is not ID:FIRST-LAST, such as 2:5-10")
        found.setdefault(match[1], []).append((int(match[2]), int(match[3] or match[2])))
    return found


def value_faults(texts: list[str] | None) -> dict[str, list[dict[str, object]]]:
    found: dict[str, list[dict[str, object]]] = {}
    form = r"([^:]+):([^:]+)(?::([0-9]{1,9})(?:-([0-9]{1,9}))?(?::([^:]+))?)?"
    for text in texts or ():
        if not (match := re.fullmatch(form, text.strip())):
            raise InputError(
                f"--value-fault: {text!r} is not ID:KIND[:ROUNDS[:SIZE]], such as 2:steer:20"
            )
        agent, kind, first, last, size = match.groups()
        fault = {"kind": kind, "rounds": [[first or 1, last]]} | ({"size": size} if size else {})
        found.setdefault(agent, []).append(fault)
    return found


def need_series(has_series: object, **flags: object) -> None:
    for flag, given in flags.items():
        if given and not has_series:
            raise InputError(f"--{flag} is for the intervals of a series")
