"""A result as files: result.json, and CSV tables for spreadsheets."""

import os
from pathlib import Path

import numpy as np

from adjourn.daemon.config import RESULT_FILE
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.planning.result import Rows, RunResult, read_result
from adjourn.sheets import write_table

_GRID_TABLES = ("buses", "generators", "branches", "dclines")
_TABLES = (*_GRID_TABLES, "values")


def prepare_output(folder: Path) -> None:
    """Fail before the run, not after it. An earlier result is replaced; other files never are."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written")
    names = (RESULT_FILE, *(f"{table}.csv" for table in _TABLES))
    if present := [name for name in names if (folder / name).exists()]:
        try:
            read_result(folder)
        except InputError:
            raise InputError(
                f"{folder / present[0]} is not from an earlier run and would be overwritten;"
                " name another folder"
            ) from None


def write_output(result: RunResult, folder: Path) -> None:
    write_whole(folder / RESULT_FILE, result.model_dump_json().encode())
    tables = {table: getattr(result, table) for table in _GRID_TABLES}
    for table, rows in (tables | {"values": _value_rows(result)}).items():
        if rows:
            write_table(folder / f"{table}.csv", rows)
        else:
            (folder / f"{table}.csv").unlink(missing_ok=True)


def _value_rows(result: RunResult) -> Rows:
    return [
        {"agent": agent, "variable": name, "index": " ".join(map(str, index)), "value": float(each)}
        for agent, values in result.values.items()
        for name, value in values.items()
        for index, each in np.ndenumerate(np.array(value, dtype=float))
    ]
