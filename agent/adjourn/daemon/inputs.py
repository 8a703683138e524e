"""The files that an agent's problem came from, so that a result can be told from one of others."""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from adjourn.daemon.config import CONFIG_FILE, AgentConfig

_recordings: list[set[Path]] = []


@contextmanager
def recording_inputs(config: AgentConfig) -> Iterator[dict[str, str]]:
    """Load the problem within this. The dictionary then describes what it came from."""
    problem, folder = config.problem, _folder(config)
    inputs: dict[str, str] = {}
    files = {folder / config.problem_file} if config.problem_file else set()
    if config.series.file and not config.series.follow:
        files.add(folder / config.series.file)
    if problem.factory:
        # A factory need not say which files it reads.
        _listen()
    _recordings.append(files)
    try:
        yield inputs
    finally:
        _recordings.pop()
    if problem.factory:
        from adjourn.problems.factory import source_files

        # Python does not open a module that it has cached, nor a file that a C library reads.
        files |= source_files(problem.factory, folder, config.agent)
        files |= {folder / each for each in problem.args.values() if isinstance(each, str)}
    inputs |= _describe(config, files)


def changed_input(config: AgentConfig, inputs: Mapping[str, str]) -> Path | None:
    """The first file that is no longer as `inputs` describes it. One that is gone is no other."""
    now = _describe(config, (_folder(config) / name for name in inputs))
    changed = (name for name, then in inputs.items() if now.get(name, then) != then)
    return next((config.locate(Path(name)) for name in changed), None)


def _describe(config: AgentConfig, files: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of those files that lie in the agent's folder, and of its `[problem]` table."""
    folder = _folder(config)
    whole = {Path(os.path.normpath(file)) for file in files}
    names = [file.relative_to(folder) for file in whole if file.is_relative_to(folder)]
    digests = {name.as_posix(): _digest(folder / name) for name in sorted(names)}
    return {name: it for name, it in digests.items() if it} | {CONFIG_FILE: _problem_digest(config)}


@cache
def _listen() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if _recordings and event == "open" and not isinstance(arguments[0], int):
            path = Path(os.fsdecode(arguments[0])).absolute()
            if not arguments[2] & (os.O_WRONLY | os.O_RDWR) and path.suffix != ".pyc":
                _recordings[-1].add(path)

    sys.addaudithook(hear)


def _folder(config: AgentConfig) -> Path:
    return config.source.parent.resolve()


def _digest(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def _problem_digest(config: AgentConfig) -> str:
    text = config.problem.model_dump_json(exclude=None if config.problem.sums else {"sums"})
    return hashlib.sha256(text.encode()).hexdigest()
