"""What the folders named to `collect` are: a plan's, an owner's, or what an owner handed over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adjourn.daemon.config import CONFIG_FILE, RESULT_FILE, load_config
from adjourn.errors import InputError
from adjourn.grid.case import agent_order
from adjourn.node.result import AgentResult
from adjourn.planning.manifest import (
    MANIFEST_FILE,
    TRUSTED,
    Manifest,
    RunDescription,
    has_manifest,
    read_manifest,
)
from adjourn.results.interval_run import IntervalRun
from adjourn.results.places import Place, own_place, plan_places
from adjourn.results.series_result import SeriesResult, read_any_result
from adjourn.stored import read_stored


@dataclass(frozen=True, slots=True)
class Given:
    """What an owner has handed over."""

    result: AgentResult | None
    """None for a series that had not ended."""
    folder: Path
    """Where the intervals of a series are."""
    collected: bool = False
    """Whether `collect --out` wrote them, and not the agent itself."""


@dataclass(frozen=True, slots=True)
class Sources:
    manifest: Manifest
    places: Mapping[str, Place] = field(default_factory=dict)
    given: Mapping[str, Given] = field(default_factory=dict)
    unnamed: Mapping[str, str] = field(default_factory=dict)
    """Agents that a pool lacks, and why."""

    @property
    def others(self) -> list[str]:
        known = {*self.places, *self.given, *self.unnamed}
        return [agent for agent in self.manifest.addresses if agent not in known]


def open_sources(paths: Sequence[Path], state: Path | None) -> Sources:
    sources = [_open(path, state) for path in paths]
    _check_one_run(paths, sources)
    manifest = _pooled(sources)
    places = {agent: it for source in sources for agent, it in source.places.items()}
    given = {agent: it for source in sources for agent, it in source.given.items()}
    absent = [a for a in manifest.addresses if a not in places and a not in given]
    unnamed = dict.fromkeys(absent, "its folder was not named") if len(paths) > 1 else {}
    return Sources(manifest, places, given, unnamed)


def _pooled(sources: Sequence[Sources]) -> Manifest:
    """Each owner alone has the names in its file, and the notes on it."""
    if len(sources) == 1:
        return sources[0].manifest
    said: dict[str, Any] = {"notes": [], "area_names": {}, "labels": {}}
    for source in sources:
        owner = ", ".join([*source.places, *source.given])
        said["notes"] += [f"Agent {owner}: {note}" for note in source.manifest.notes]
        said["area_names"] |= source.manifest.area_names
        said["labels"] |= source.manifest.labels
    return sources[0].manifest.model_copy(update=said)


def _open(path: Path, state: Path | None) -> Sources:
    if not has_manifest(path) and (path.is_file() or (path / RESULT_FILE).is_file()):
        return _handed_over(path)
    manifest = read_manifest(path)
    if (path / MANIFEST_FILE).is_file():
        return Sources(manifest, plan_places(path))
    if (path / CONFIG_FILE).is_file():
        place = own_place(load_config(path, state))
        return Sources(manifest, {place.agent: place})
    result = read_stored(path / RESULT_FILE, AgentResult)
    return Sources(manifest, given={result.agent: Given(result, path)})


def _handed_over(path: Path) -> Sources:
    try:
        run = read_any_result(path)
    except InputError as error:
        raise InputError(
            f"{path} is not a plan, an owner's folder, or what `adjourn collect --out` wrote for"
            f" an owner ({error})"
        ) from None
    if isinstance(run, IntervalRun):
        raise InputError(f"{path} is of one interval; name what was collected of the whole series")
    folder = path if path.is_dir() else path.parent
    owners = run.agents if isinstance(run, SeriesResult) and run.others else run.parts
    if not owners:
        hint = f" Its intervals are in {folder / 'intervals'}." * isinstance(run, SeriesResult)
        raise InputError(
            f"{path} holds no owner's part, but a whole result, which `adjourn report` shows."
            f"{hint} To collect, name a plan or an owner's folder"
        )
    described = run.model_dump(include=set(RunDescription.model_fields))
    ordered = dict.fromkeys(sorted([*run.agents, *run.missing, *run.others], key=agent_order), "")
    given = {agent: Given(run.parts.get(agent), folder, collected=True) for agent in owners}
    return Sources(Manifest(**described, addresses=ordered, labels=run.labels), given=given)


def _trust(manifest: Manifest) -> object:
    """What the audit and the answer take as given."""
    return manifest.model_dump(include=set(TRUSTED))


def _check_one_run(paths: Sequence[Path], sources: Sequence[Sources]) -> None:
    holders: dict[str, Path] = {}
    for path, source in zip(paths, sources, strict=True):
        if source.manifest.run_id != sources[0].manifest.run_id:
            raise InputError(
                f"{paths[0]} is of run {sources[0].manifest.run_id}, but {path} of run"
                f" {source.manifest.run_id}: their owners joined with different cards or --run"
            )
        if _trust(source.manifest) != _trust(sources[0].manifest):
            raise InputError(
                f"{paths[0]} and {path} are of one run, but give it other public keys, links or"
                " settings: one of them has been altered"
            )
        for agent in (*source.places, *source.given):
            if agent in holders:
                raise InputError(f"{holders[agent]} and {path} are both of agent {agent}")
            holders[agent] = path
