"""Simulation results as files."""

from pathlib import Path

from adjourn.daemon.files import write_whole
from adjourn.errors import InputError
from adjourn.planning.result import RESULT_FILE
from adjourn.planning.stored import read_stored
from adjourn.simulation.outcome import Outcome


def write_outcome(outcome: Outcome, folder: Path) -> None:
    """An earlier simulation's result is replaced; any other file never is."""
    path = folder / RESULT_FILE
    if path.exists():
        try:
            read_stored(path, Outcome)
        except InputError:
            raise InputError(
                f"{path} is not from a simulation and would be overwritten; name another folder"
            ) from None
    write_whole(path, outcome.model_dump_json().encode())
