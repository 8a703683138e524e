"""Simulation results as files."""

from pathlib import Path

from adjourn.daemon.config import RESULT_FILE
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.simulation.outcome import Outcome
from adjourn.stored import read_stored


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
