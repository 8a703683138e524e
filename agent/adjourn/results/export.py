"""A result as files: result.json, and CSV tables for spreadsheets."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from adjourn.daemon.config import RESULT_FILE
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.results.run_result import Rows, RunResult, read_result
from adjourn.sheets import write_table

_GRID_TABLES = ("buses", "generators", "branches", "dclines")
_TABLE_FILES = tuple(f"{table}.csv" for table in (*_GRID_TABLES, "values"))


def prepare_output(folder: Path) -> None:
    """Fail before the run, not after it. An earlier result is replaced; other files never are."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written")
    ours = set()
    # A result that cannot be read, or tabulated, vouches for no file.
    with suppress(TypeError, ValueError):
        ours = {RESULT_FILE, *_tables(read_result(folder))}
    for name in (RESULT_FILE, *_TABLE_FILES):
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not from an earlier run and would be overwritten;"
                " name another folder"
            )


def write_output(result: RunResult, folder: Path) -> None:
    write_whole(folder / RESULT_FILE, result.model_dump_json().encode())
    tables = _tables(result)
    for name in _TABLE_FILES:
        if name in tables:
            write_table(folder / name, tables[name])
        else:
            (folder / name).unlink(missing_ok=True)


def _tables(result: RunResult) -> dict[str, Rows]:
    """Those that have rows, by file name."""
    tables = (*(getattr(result, table) for table in _GRID_TABLES), _value_rows(result))
    return {name: rows for name, rows in zip(_TABLE_FILES, tables, strict=True) if rows}


def _value_rows(result: RunResult) -> Rows:
    return [
        {"agent": agent, "variable": name, "index": " ".join(map(str, index)), "value": float(each)}
        for agent, values in result.values.items()
        for name, value in values.items()
        for index, each in np.ndenumerate(np.array(value, dtype=float))
    ]
