"""A result as files: result.json, and CSV tables for spreadsheets.

An earlier result in the folder is replaced, with the files that it vouches for. No other file is.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from adjourn.daemon.config import INTERVALS_FOLDER, RESULT_FILE, interval_path
from adjourn.errors import InputError
from adjourn.files import file_error, make_folder, write_whole
from adjourn.grid.frames import GRID_TABLES
from adjourn.planning.manifest import RunDescription
from adjourn.results.interval_run import IntervalRun
from adjourn.results.run_result import Rows, RunResult
from adjourn.results.series_result import Interval, SeriesResult, read_any_result, unpack
from adjourn.sheets import append_rows, write_table

_TABLE_FILES = tuple(f"{table}.csv" for table in (*GRID_TABLES, "values"))

_INTERVALS, _PRICES, _FLOWS = "intervals.csv", "area_prices.csv", "tie_flows.csv"
_GENERATORS, _VALUES = "generators.csv", "values.csv"
_WHEN = ("interval", "label")
_COLUMNS = {
    _INTERVALS: (
        *("status", "objective", "held_cost", "solution_round", "stop_round", "seconds"),
        *("stand_ins", "fallback", "central_objective", "gap", "reason"),
    ),
    _GENERATORS: ("row", "bus", "area", "p_mw", "q_mvar", "held_from", "name"),
    _VALUES: ("agent", "variable", "index", "value", "stand_in"),
}
_ROWS_AT_ONCE = 1000


def prepare_output(folder: Path, names: Iterable[str] = _TABLE_FILES) -> None:
    """Fail before the run, not after it."""
    make_folder(folder)
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written")
    ours = _earlier_files(folder)
    for name in (RESULT_FILE, *names):
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not from an earlier run and would be overwritten;"
                " name another folder"
            )


def prepare_series_output(folder: Path, run: RunDescription) -> None:
    prepare_output(folder, _series_files(run))


def write_output(result: RunResult, folder: Path) -> None:
    _replace_earlier(folder, result)
    for name, rows in _tables(result).items():
        write_table(folder / name, rows)


class SeriesOutput:
    """Each interval is stored as it is added. Until `finish`, result.json says `running`."""

    def __init__(self, folder: Path, series: SeriesResult) -> None:
        prepare_series_output(folder, series)
        self._folder, self._series = folder, series
        self._answers = _GENERATORS if series.model else _VALUES
        self._begun = False

    def add(self, run: IntervalRun) -> None:
        self._begin()
        write_whole(interval_path(self._folder, run.interval), run.model_dump_json().encode())
        append_rows(self._folder / _INTERVALS, [_interval_row(self._series.intervals[-1])])
        if run.vouched:
            values = (row | {"stand_in": row["agent"] in run.stand_ins} for row in value_rows(run))
            columns = _COLUMNS[self._answers]
            append_rows(
                self._folder / self._answers,
                (
                    [run.interval, run.label, *map(it.get, columns)]
                    for it in run.generators or values
                ),
            )

    def finish(self) -> None:
        self._begin()
        series = self._series
        if series.model:
            name = series.name_of
            ties = (f"{it.name} ({name(it.from_area)} to {name(it.to_area)})" for it in series.ties)
            areas = (f"area {name(area)}" for area in series.areas)
            self._write_figures(_PRICES, areas, "area_prices")
            self._write_figures(_FLOWS, ties, "tie_flows")
        write_whole(self._folder / RESULT_FILE, series.model_dump_json().encode())

    def _begin(self) -> None:
        """Not before there is something to write: a run that cannot start replaces nothing."""
        if not self._begun:
            self._begun = True
            _replace_earlier(self._folder, self._series.model_copy(update={"intervals": []}))
            for name in (_INTERVALS, self._answers):
                append_rows(self._folder / name, [(*_WHEN, *_COLUMNS[name])])

    def _write_figures(self, name: str, headings: Iterable[str], field: str) -> None:
        append_rows(self._folder / name, [(*_WHEN, *headings)])
        rows = ([e.number, e.label, *unpack(getattr(e, field))] for e in self._series.intervals)
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            append_rows(self._folder / name, some)


def _earlier_files(folder: Path) -> set[str]:
    # A result that cannot be read, or tabulated, vouches for no file.
    with suppress(TypeError, ValueError):
        result = read_any_result(folder)
        names = _series_files(result) if isinstance(result, SeriesResult) else _tables(result)
        return {RESULT_FILE, *names}
    return set()


def _replace_earlier(folder: Path, result: RunResult | SeriesResult) -> None:
    """The earlier result.json goes last, so that no file is ever left that nothing vouches for."""
    try:
        for name in _earlier_files(folder) - {RESULT_FILE}:
            if name == INTERVALS_FOLDER:
                _remove_intervals(folder)
            else:
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise file_error(f"{error.filename}: cannot be replaced", error) from None
    write_whole(folder / RESULT_FILE, result.model_dump_json().encode())


def _remove_intervals(folder: Path) -> None:
    """Ours count up from 1. Whatever else a user has put there stays."""
    count = 0
    while interval_path(folder, count + 1).is_file():
        count += 1
    for number in range(count, 0, -1):
        interval_path(folder, number).unlink()
    with suppress(OSError):
        (folder / INTERVALS_FOLDER).rmdir()


def _series_files(series: RunDescription) -> tuple[str, ...]:
    answers = (_PRICES, _FLOWS, _GENERATORS) if series.model else (_VALUES,)
    return (INTERVALS_FOLDER, _INTERVALS, *answers)


def _interval_row(line: Interval) -> Iterator[object]:
    plain = {
        "stand_ins": " ".join(line.stand_ins),
        "fallback": line.fallback and line.fallback.number,
    }
    yield from (line.number, line.label)
    yield from (plain.get(name, getattr(line, name)) for name in _COLUMNS[_INTERVALS])


def _tables(result: RunResult) -> dict[str, Rows]:
    """Those that have rows, by file name."""
    tables = (*(getattr(result, table) for table in GRID_TABLES), value_rows(result))
    return {name: rows for name, rows in zip(_TABLE_FILES, tables, strict=True) if rows}


def value_rows(result: RunResult) -> Rows:
    return [
        {"agent": agent, "variable": name, "index": " ".join(map(str, index)), "value": float(each)}
        for agent, values in result.values.items()
        for name, value in values.items()
        for index, each in np.ndenumerate(np.array(value, dtype=float))
    ]
