"""The files that tell where an agent stands: its result, and the alive file."""

from contextlib import suppress
from pathlib import Path

from adjourn.daemon import log
from adjourn.daemon.config import AgentConfig
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.node.result import AgentResult
from adjourn.status import Status

PREVIOUS_RESULT_FILE = "result.previous.json"


def write_result(config: AgentConfig, result: AgentResult) -> None:
    write_whole(config.result_path, result.model_dump_json().encode(), sync=config.journal.sync)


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
