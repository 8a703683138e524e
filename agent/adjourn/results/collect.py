"""Gathering results: a plan's, one owner's, or those of owners who pool them."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from adjourn.daemon.config import CONFIG_FILE, RESULT_FILE, load_config
from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import (
    MANIFEST_FILE,
    Manifest,
    RunDescription,
    has_manifest,
    read_manifest,
)
from adjourn.results.places import Place, own_place, plan_places
from adjourn.results.run_result import RunResult, combine, read_result
from adjourn.status import SUSPENSIONS, Status
from adjourn.stored import read_stored

if TYPE_CHECKING:
    from adjourn.daemon.client import Target

_RETRY_SECONDS = 1.0


@dataclass(frozen=True, slots=True)
class _Source:
    manifest: Manifest
    places: Mapping[str, Place] = field(default_factory=dict)
    given: Mapping[str, AgentResult] = field(default_factory=dict)
    """Results that an owner has handed over."""


def collect(
    *paths: Path,
    ask_agents: bool = True,
    wait_seconds: float = 0.0,
    state: Path | None = None,
    on_suspension: Callable[[AgentResult], None] = lambda _: None,
) -> RunResult:
    """One owner's folder gives its own part. Several give the whole, or name who is missing.

    While there is time to wait, a suspended run counts as one that will go on, and
    `on_suspension` hears of it.
    """
    sources = [_open(path, state) for path in paths]
    _check_one_run(paths, sources)
    manifest = sources[0].manifest
    places = {agent: it for source in sources for agent, it in source.places.items()}
    given = {agent: it for source in sources for agent, it in source.given.items()}
    absent = [a for a in manifest.addresses if a not in places and a not in given]
    missing = dict.fromkeys(absent, "its folder was not named") if len(paths) > 1 else {}

    deadline = time.monotonic() + wait_seconds
    found: dict[str, AgentResult | str] = {}
    while pending := {a: it for a, it in places.items() if not _is_final(found.get(a))}:
        if found:
            if time.monotonic() >= deadline:
                break
            for answer in map(found.get, pending):
                if isinstance(answer, AgentResult):
                    on_suspension(answer)
            time.sleep(_RETRY_SECONDS)
        found |= _look(pending, ask_agents)
    results = given | {a: it for a, it in found.items() if isinstance(it, AgentResult)}
    missing |= {a: it for a, it in found.items() if isinstance(it, str)}
    return combine(manifest, results, missing)


def _open(path: Path, state: Path | None) -> _Source:
    if not has_manifest(path) and (path.is_file() or (path / RESULT_FILE).is_file()):
        return _handed_over(path)
    manifest = read_manifest(path)
    if (path / MANIFEST_FILE).is_file():
        return _Source(manifest, plan_places(path))
    if (path / CONFIG_FILE).is_file():
        place = own_place(load_config(path, state))
        return _Source(manifest, {place.agent: place})
    result = read_stored(path / RESULT_FILE, AgentResult)
    return _Source(manifest, given={result.agent: result})


def _handed_over(path: Path) -> _Source:
    try:
        run = read_result(path)
    except InputError as error:
        raise InputError(
            f"{path} is not a plan, an owner's folder, or what `adjourn collect --out` wrote for"
            f" an owner ({error})"
        ) from None
    if not run.parts:
        raise InputError(f"{path} holds no owner's part; name a plan or an owner's folder")
    agents = dict.fromkeys([*run.agents, *run.missing, *run.others], "")
    described = run.model_dump(include=set(RunDescription.model_fields))
    ordered = dict.fromkeys(sorted(agents, key=lambda a: (len(a), a)), "")
    return _Source(Manifest(**described, addresses=ordered), given=run.parts)


def _check_one_run(paths: Sequence[Path], sources: Sequence[_Source]) -> None:
    holders: dict[str, Path] = {}
    for path, source in zip(paths, sources, strict=True):
        if source.manifest.run_id != sources[0].manifest.run_id:
            raise InputError(
                f"{paths[0]} is of run {sources[0].manifest.run_id}, but {path} of run"
                f" {source.manifest.run_id}: their owners joined with different cards or --run"
            )
        for agent in (*source.places, *source.given):
            if agent in holders:
                raise InputError(f"{holders[agent]} and {path} are both of agent {agent}")
            holders[agent] = path


def _is_final(answer: AgentResult | str | None) -> bool:
    return isinstance(answer, AgentResult) and answer.status not in SUSPENSIONS


def _look(places: Mapping[str, Place], ask_agents: bool) -> dict[str, AgentResult | str]:
    """Each agent's result, or why there is none. A living agent knows better than its folder."""
    found: dict[str, AgentResult | str] = {
        agent: place.read() or f"there is no {place.result_path}" for agent, place in places.items()
    }
    open_ = {agent: places[agent] for agent, answer in found.items() if not _is_final(answer)}
    if open_ and ask_agents:
        _ask(open_, found)
    return {
        agent: (isinstance(answer, AgentResult) and places[agent].outdated(answer)) or answer
        for agent, answer in found.items()
    }


def _ask(places: Mapping[str, Place], found: dict[str, AgentResult | str]) -> None:
    from adjourn.daemon.client import NoAnswerError, fetch_each

    try:
        targets = {agent: place.target() for agent, place in places.items()}
    except InputError:
        # A suspended run stays readable long after its keys.
        if any(isinstance(found[agent], str) for agent in places):
            raise
        return
    for agent, answer in fetch_each(_fetch, targets).items():
        if not isinstance(answer, NoAnswerError):
            found[agent] = answer
        elif isinstance(found[agent], str):
            found[agent] = str(answer)


def _fetch(target: "Target") -> AgentResult | str:
    from adjourn.daemon.client import fetch_result, fetch_status

    status = fetch_status(target)
    if status.status in (Status.WAITING, Status.RUNNING):
        return f"{target.address}: it has not ended: it is in round {status.round}"
    return fetch_result(target)
