"""The `adjourn` command: its subcommands, and how errors become exit codes."""

import errno
import functools
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, NoReturn

import typer

from adjourn import exit_codes, interrupts
from adjourn.errors import InputError, PassingError
from adjourn.files import file_error
from adjourn.status import Status
from adjourn_cli.agent import agent
from adjourn_cli.collect import collect
from adjourn_cli.output import note, print_json
from adjourn_cli.owners import init, join
from adjourn_cli.plan import plan
from adjourn_cli.report import report
from adjourn_cli.reproduce import reproduce
from adjourn_cli.simulate import simulate
from adjourn_cli.solve import demo, solve
from adjourn_cli.split import split
from adjourn_cli.status import status
from adjourn_cli.stress import stress
from adjourn_cli.verify import verify

COMMANDS: tuple[Callable[..., None], ...] = (
    demo,
    solve,
    plan,
    split,
    init,
    join,
    agent,
    status,
    collect,
    verify,
    report,
    simulate,
    reproduce,
    stress,
)

app = typer.Typer(
    help="Agents that solve one optimization problem together and agree when to stop.",
    epilog="Exit codes: 0 converged, or done; 1 the run ended otherwise, or --compare"
    " contradicts it; 2 bad input; 3 a crash; 75 an agent met a fault that may pass.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"adjourn {version('adjourn')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    def refuse(error: InputError) -> NoReturn:
        # The log may be on the disk that is full.
        with suppress(OSError):
            note(f"error: {error}")
        # Only an agent has a service manager to try again. The others' callers expect 2.
        passing = command is agent and isinstance(error, PassingError)
        raise typer.Exit(exit_codes.PASSING_FAULT if passing else exit_codes.BAD_INPUT) from None

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            interrupts.release()
            try:
                command(**arguments)
            finally:
                sys.stdout.flush()
        except InputError as error:
            refuse(error)
        except BrokenPipeError:
            raise  # The reader has had enough; typer ends quietly.
        except OSError as error:
            if error.errno == errno.ENOSPC and error.filename is None:
                # Python would try the unwritten rest again at exit.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            refuse(file_error(error.filename, error))
        except KeyboardInterrupt:
            note(Status.CANCELLED)
            if arguments.get("as_json"):
                print_json({"status": Status.CANCELLED})
            raise typer.Exit(exit_codes.NOT_CONVERGED) from None

    return guarded


for _command in COMMANDS:
    # Left to itself, the list of commands would cut each summary short.
    _summary = (_command.__doc__ or "").partition(". ")[0].removesuffix(".")
    app.command(short_help=f"{_summary}.")(_with_exit_codes(_command))


def main() -> None:
    # Local problems are small, and agents share the cores: threads only get in each other's way.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if sys.platform == "win32":
        import colorama

        colorama.just_fix_windows_console()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="adjourn")
