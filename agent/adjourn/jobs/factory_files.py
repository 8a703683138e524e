"""What an agent's bundle needs so that it can call its factory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from adjourn.errors import InputError
from adjourn.jobs.problem_file import AgentEntry
from adjourn.problems.factory import source_files


def bundle_files(entry: AgentEntry, folder: Path) -> tuple[Path, ...]:
    files = source_files(entry.factory, folder, entry.id)
    for text in _texts(entry.args):
        # Text that is too long to be a file name raises.
        with suppress(OSError):
            files |= {folder / text} if (folder / text).is_file() else set()
    for name in entry.files:
        path = folder / name
        if not path.exists() or not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"agent {entry.id}: files: there is no {name} in {folder}")
        files |= {it for it in (path, *path.rglob("*")) if it.is_file()}
    # An absolute path elsewhere is the agent's to find on its own machine.
    return tuple(sorted(it.relative_to(folder) for it in files if it.is_relative_to(folder)))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _texts(part)
