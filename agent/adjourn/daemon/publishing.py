"""The files that tell where an agent stands: its results, and the alive file."""

import itertools
from contextlib import suppress
from pathlib import Path

from adjourn.daemon import log
from adjourn.daemon.config import INTERVALS_FOLDER, AgentConfig, interval_path
from adjourn.errors import InputError
from adjourn.files import file_error, write_whole
from adjourn.node.result import AgentResult
from adjourn.standing.result import IntervalResult
from adjourn.status import Status

PREVIOUS_RESULT_FILE = "result.previous.json"


def write_result(config: AgentConfig, result: AgentResult) -> None:
    write_whole(config.result_path, result.model_dump_json().encode(), sync=config.journal.sync)


def write_interval(config: AgentConfig, result: IntervalResult) -> None:
    path = interval_path(config.result_path.parent, result.interval)
    write_whole(path, result.model_dump_json().encode(), sync=config.journal.sync)


def set_intervals_aside(config: AgentConfig) -> None:
    """Those of a journal that is gone would pass for results of the series that now begins."""
    folder = config.result_path.with_name(INTERVALS_FOLDER)
    if not folder.exists():
        return
    names = (folder.with_suffix(f".{number}") for number in itertools.count(1))
    place = next(name for name in names if not name.exists())
    try:
        folder.rename(place)
    except OSError as error:
        raise file_error(f"{folder}: cannot be set aside", error) from None
    log.warning("set-aside", f"there is no journal, so the earlier results are now in {place}")


def write_interim(config: AgentConfig, result: AgentResult | None) -> None:
    """Where a run that may go on stands. None of this is worth ending the run for."""
    if result is None:
        # It would pass for the outcome of the run that now goes on.
        with suppress(OSError):
            config.result_path.unlink()
        return
    try:
        write_result(config, result)
    except InputError as error:
        log.warning("unwritten", str(error))


def set_result_aside(config: AgentConfig) -> None:
    """It answers other data. Its journal writes it anew if the change is taken back."""
    with suppress(OSError):
        config.result_path.replace(config.result_path.with_name(PREVIOUS_RESULT_FILE))


class AliveFile:
    """Its age says that the process works, and its one word how the run stands."""

    def __init__(self, path: Path, status: Status) -> None:
        self._path = path
        self._write(status)

    def refresh(self, status: Status) -> None:
        if status is not self._status or not self._path.exists():
            with suppress(InputError):
                self._write(status)
        with suppress(OSError):
            self._path.touch()

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def _write(self, status: Status) -> None:
        write_whole(self._path, f"{status}\n".encode())
        self._status = status
