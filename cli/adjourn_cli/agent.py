"""`adjourn agent`."""

import os
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from adjourn.errors import InputError
from adjourn.status import Status
from adjourn.systems import check_daemons_can_run
from adjourn_cli.options import Deadline, Series
from adjourn_cli.output import Json

_LONGEST_INTERVAL_SECONDS = 3600

State = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="ADJOURN_STATE",
        help="The agent's folder for journal.db and result.json, if not its configuration's.",
    ),
]


def agent(
    config: Annotated[
        Path,
        typer.Argument(metavar="CONFIG", help="An agent.toml, or its folder.", show_default=False),
    ],
    stay: Annotated[
        bool, typer.Option("--stay", help="Wait out any outage, and keep serving after the end.")
    ] = False,
    series: Series = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="After the last row, wait for more to be appended.")
    ] = False,
    deadline: Deadline = None,
    round_interval: Annotated[
        float, typer.Option(metavar="SECONDS", help="Take at least this long over each round.")
    ] = 0,
    state: State = None,
    alive_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Keep the status in this file, and touch it every second."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run one agent until the run ends. Started again, it continues from its journal."""
    check_daemons_can_run("run the agent under WSL or in a container (--target compose)")
    from adjourn.daemon.config import load_config
    from adjourn.daemon.run import RunOptions, run
    from adjourn.planning.options import Options

    if not 0 <= round_interval <= _LONGEST_INTERVAL_SECONDS:
        raise InputError(f"--round-interval is from 0 to {_LONGEST_INTERVAL_SECONDS} seconds")
    options = RunOptions(stay=stay, round_interval_seconds=round_interval, alive_file=alive_file)
    seconds = Options.checked(deadline=deadline).deadline
    chosen = load_config(config, state).with_series(
        file=series and series.absolute(), follow=follow or None, deadline_seconds=seconds
    )
    if (follow or deadline) and not chosen.series.file:
        raise InputError("--follow and --deadline need a series: give --series FILE.csv")
    result = run(chosen, options)
    if as_json:
        print(result.model_dump_json(ensure_ascii=True))
    code = int(result.status is not Status.CONVERGED)
    if any(thread.name == "solve" for thread in threading.enumerate()):
        # Unloading a solver under an abandoned solve can crash the interpreter.
        sys.stdout.flush()
        os._exit(code)
    raise typer.Exit(code)
