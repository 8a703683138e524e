"""Gathering results: a plan's, one owner's, or those of owners who pool them."""

import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from adjourn.errors import InputError
from adjourn.node.result import AgentResult
from adjourn.problems.base import LocalProblem
from adjourn.results.archive import Archive
from adjourn.results.combining import combine
from adjourn.results.export import prepare_output, write_output
from adjourn.results.gathering import Gathering
from adjourn.results.interval_run import Agreed, IntervalRun
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import SeriesResult
from adjourn.results.sources import Sources, open_sources
from adjourn.results.survey import Word, survey
from adjourn.status import Status
from adjourn.wording import counted

_RETRY_SECONDS = 1.0

_Words = Mapping[str, Word]


def collect(*paths: Path, ask_agents: bool = True) -> RunResult:
    """A run that is known to be no series, as it stands."""
    sources = open_sources(paths, None)
    return _single(sources, survey(sources, ask_agents, {}))


def collect_series(
    *paths: Path,
    ask_agents: bool = True,
    central: Callable[[int], float] | None = None,
    problems: Collection[LocalProblem] = (),
    out: Path | None = None,
    on_interval: Callable[[IntervalRun], None] | None = None,
    failure: tuple[Status, str] | None = None,
) -> SeriesResult:
    """A run that is known to be a series, as it stands. `Gathering` explains the arguments."""
    sources = open_sources(paths, None)
    words = survey(sources, ask_agents, {})
    with Archive(sources, words, ask_agents) as archive:
        gathering = Gathering(
            sources.manifest,
            central=central,
            problems=problems,
            out=out,
            on_interval=on_interval,
            others=sources.others,
            recall=archive.recall,
        )
        return _series(gathering, archive, words, failure)


def collect_any(
    *paths: Path,
    ask_agents: bool = True,
    wait_seconds: float = 0.0,
    state: Path | None = None,
    interval: int | None = None,
    out: Path | None = None,
    on_suspension: Callable[[AgentResult], None] = lambda _: None,
    on_interval: Callable[[IntervalRun], None] | None = None,
) -> RunResult | SeriesResult:
    """One owner's folder gives its own part. Several give the whole, or name who is missing.

    While there is time to wait, a suspended run counts as one that will go on, and
    `on_suspension` hears of it. With `interval`, the wait is for that one alone.
    """
    if out:
        prepare_output(out)
    sources = open_sources(paths, state)
    deadline = time.monotonic() + wait_seconds
    words = survey(sources, ask_agents, {})
    while time.monotonic() < deadline and not _is_settled(sources, words, ask_agents, interval):
        for word in words.values():
            if word.result and not word.final:
                on_suspension(word.result)
        time.sleep(_RETRY_SECONDS)
        words = survey(sources, ask_agents, words)

    of_series = any(word.of_series for word in words.values())
    if interval and not of_series and any(word.result or word.live for word in words.values()):
        raise InputError(f"--interval is for a series, and the run of {paths[0]} is none")
    if out and of_series and any(out.samefile(it.folder) for it in sources.given.values()):
        raise InputError(f"{out} holds a part that is being read; name another folder for --out")
    with Archive(sources, words, ask_agents) as archive:
        if of_series and not interval:
            gathering = Gathering(
                sources.manifest,
                out=out,
                on_interval=on_interval,
                others=sources.others,
                recall=archive.recall,
            )
            return _series(gathering, archive, words)
        result = _interval(archive, words, interval) if interval else _single(sources, words)
    if out:
        write_output(result, out)
    return result


def _is_settled(sources: Sources, words: _Words, ask_agents: bool, interval: int | None) -> bool:
    """Whether waiting could add nothing. An agent that was replaced may never come back."""
    pending = {agent for agent in sources.places if not words[agent].final}
    if not pending or not any(word.of_series for word in words.values()):
        return not pending
    with Archive(sources, words, ask_agents) as archive:
        if interval:
            run = archive.combine(interval)
            return not any(words[agent].running for agent in run.missing) and (
                run.status is not Status.WAITING
            )
        gone = len(pending) < len(sources.places) and not any(words[a].running for a in pending)
        return gone and pending <= set(archive.combine(archive.reached).stand_ins)


def _single(sources: Sources, words: _Words) -> RunResult:
    return combine(sources.manifest, *_endings(words))


def _endings(words: _Words) -> tuple[dict[str, AgentResult], dict[str, str]]:
    results = {agent: word.result for agent, word in words.items() if word.result}
    return results, {agent: word.why for agent, word in words.items() if not word.result}


def _series(
    gathering: Gathering, archive: Archive, words: _Words, failure: tuple[Status, str] | None = None
) -> SeriesResult:
    for number in range(1, archive.reached + 1):
        # Agents are up to an interval apart, so the last two may still be open for some.
        if number >= archive.reached - 1 and _is_open(archive, words, number):
            break
        parts = archive.parts(number)
        gathering.add(parts.results, parts.missing, parts.passed)
    running = [agent for agent, word in words.items() if word.running]
    return gathering.finish(*_endings(words), running=running, failure=failure)


def _is_open(archive: Archive, words: _Words, number: int) -> bool:
    parts = archive.parts(number)
    if not parts.results:
        return number == archive.reached
    awaited = (agent for agent in parts.missing if agent not in parts.passed)
    return any(words[agent].running for agent in awaited) and not archive.combine(number).vouched


def _interval(archive: Archive, words: _Words, number: int) -> IntervalRun:
    if number > archive.reached and all(word.final for word in words.values()):
        raise InputError(
            f"--interval {number}: the series ended after {counted(archive.reached, 'interval')}"
        )
    run = archive.combine(number)
    if not run.vouched and (schedule := _last_agreed(archive, words, number)):
        run.fallback, run.schedule = Agreed(schedule.interval, schedule.label), schedule
    return run


def _last_agreed(archive: Archive, words: _Words, before: int) -> IntervalRun | None:
    """An agent that is down is why a schedule is wanted, so the others' part of it must do."""
    silent = frozenset(agent for agent, word in words.items() if not word.reached)
    for number in range(min(before - 1, archive.reached), 0, -1):
        without = silent.union(archive.parts(number).passed)
        if (run := archive.combine(number, without=without)).vouched:
            return run
    return None
