"""Building an agent by calling the function that its configuration names.

The name comes from a file on the agent's own disk, never from the network.
"""

import ast
import importlib
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

# Loaded now, so that a module of the user's named like one that cvxpy needs cannot break it.
import cvxpy  # noqa: F401

from adjourn.errors import InputError
from adjourn.problems.agent import AnyAgent, compile_agent
from adjourn.problems.base import LocalProblem
from adjourn.problems.sums import NO_PLACES, Places


class _Place(NamedTuple):
    folder: Path
    """Searched for the module before `sys.path` is."""
    module: str
    function: str


def load_factory(
    reference: str,
    args: Mapping[str, Any],
    folder: Path,
    agent_id: str,
    places: Places = NO_PLACES,
    *,
    series: bool = False,
) -> LocalProblem:
    """`reference` is `module:function` or `file.py:function`."""
    agent = call_factory(reference, args, folder, agent_id)
    return compile_agent(agent_id, agent, places, series=series)


def call_factory(reference: str, args: Mapping[str, Any], folder: Path, agent_id: str) -> AnyAgent:
    """Call it in `folder`, so that paths in `args` mean the same wherever the agent is started."""
    context = f"agent {agent_id}: {reference}"
    place = _locate(reference, folder, agent_id)
    try:
        # Standard output may be carrying JSON.
        with _importing_from(place), chdir(folder), redirect_stdout(sys.stderr):
            agent = getattr(importlib.import_module(place.module), place.function)(**args)
    except (Exception, SystemExit) as error:
        raise InputError(f"{context}: {_explain(error, place)}") from error
    if not isinstance(agent, AnyAgent):
        raise InputError(f"{context} returned a {type(agent).__name__}, not an adjourn.Agent")
    return agent


def source_files(reference: str, folder: Path, agent_id: str) -> set[Path]:
    """The factory's module and those it imports, as far as they lie beside it. Nothing is run."""
    place = _locate(reference, folder, agent_id)
    found: set[Path] = set()
    waiting = [place.module.split(".")]
    while waiting:
        parts = waiting.pop()
        if len(parts) > 1:
            waiting.append(parts[:-1])
        stem = place.folder.joinpath(*parts)
        for file, package in ((Path(f"{stem}.py"), parts[:-1]), (stem / "__init__.py", parts)):
            if file.is_file() and file not in found:
                found.add(file)
                waiting += _imports(file, package)
    return found


def _imports(file: Path, package: list[str]) -> Iterator[list[str]]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{file}: {error}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def _locate(reference: str, folder: Path, agent_id: str) -> _Place:
    module, _, function = reference.rpartition(":")
    folder = folder.absolute()
    if module.endswith(".py"):
        file = folder / module
        folder, module = file.parent, file.stem
    if not (all(module.split(".")) and "/" not in module and function.isidentifier()):
        raise InputError(
            f"agent {agent_id}: factory {reference!r} is not module:function or file.py:function"
        )
    return _Place(folder, module, function)


@contextmanager
def _importing_from(place: _Place) -> Iterator[None]:
    """Import the folder's modules afresh and forget them: another folder may use their names."""

    def take_out(names: set[str]) -> dict[str, Any]:
        matching = [name for name in sys.modules if name.partition(".")[0] in names]
        return {name: sys.modules.pop(name) for name in matching}

    files = (*place.folder.glob("*.py"), *(it.parent for it in place.folder.glob("*/__init__.py")))
    local = {file.stem for file in files}
    root = place.module.partition(".")[0]
    hidden = take_out({root} & local)
    new = (local | {root} if (place.folder / root).is_dir() else local) - set(sys.modules)
    sys.path.insert(0, str(place.folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(place.folder))
        take_out(new)
        sys.modules.update(hidden)


def _explain(error: BaseException, place: _Place) -> str:
    """The error, at the deepest line of the user's own code."""
    if isinstance(error, ModuleNotFoundError) and f"{place.module}.".startswith(f"{error.name}."):
        return f"no module {place.module} in {place.folder} or on Python's path"
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [it for it in frames if "importlib" not in it.filename]
    own = [it for it in frames if Path(it.filename).parent == Path(frames[0].filename).parent]
    where = f"{own[-1].filename}, line {own[-1].lineno}: " if own else ""
    return f"{where}{type(error).__name__}: {error}"
