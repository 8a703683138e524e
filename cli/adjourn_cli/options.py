"""The options that several commands share.

The choices are spelled out here so that `--help` need not import the library.
"""

from pathlib import Path
from typing import Annotated, Literal

import typer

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
ModeName = Literal["basic", "fault-tolerant", "certified", "async", "certified-async"]
Termination = Annotated[ModeName, typer.Option(help="How the agents agree to stop.")]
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
Processes = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="With --in-process: the most processes that a heavy run may use.",
        show_default="one for each core",
    ),
]
ResultFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write result.json and CSV tables here.")
]

PAPER_LAST_LIE = 820
