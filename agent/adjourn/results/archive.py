"""The intervals that a run's agents hold, read one at a time from folders or over gRPC."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache

from adjourn.daemon.config import interval_path
from adjourn.errors import InputError
from adjourn.results.interval_run import IntervalRun, combine_interval
from adjourn.results.sources import Sources
from adjourn.results.survey import Word
from adjourn.standing.result import IntervalResult
from adjourn.status import Status
from adjourn.stored import read_stored

_AT_ONCE = 32


@dataclass(frozen=True, slots=True)
class Parts:
    """Of one interval: the arguments of `combine_interval`."""

    results: dict[str, IntervalResult]
    missing: dict[str, str]
    passed: list[str]


class Archive(ExitStack):
    def __init__(self, sources: Sources, words: Mapping[str, Word], ask_agents: bool) -> None:
        super().__init__()
        self._sources, self._words, self._ask_agents = sources, words, ask_agents
        self._connections: dict[str, Callable[[int], IntervalResult | None]] = {}
        self._lost: dict[str, str] = {}
        """Agents that are not asked again, and why."""
        self._pool = self.enter_context(ThreadPoolExecutor(_AT_ONCE))
        # An absent agent's held interval is wanted again and again.
        self.recall = lru_cache(len(words))(self._read)
        self.reached = max(word.reached for word in words.values())
        for agent, word in words.items():
            self._check_last(agent, word.stored)

    def parts(self, number: int) -> Parts:
        agents = list(self._words)
        afar = any(self._is_afar(agent, number) for agent in agents)
        found = (self._pool.map if afar else map)(lambda agent: self._read(agent, number), agents)
        results = {agent: it for agent, it in zip(agents, found, strict=True) if it}
        results = _without_forgotten(results)
        lacking = {agent: word for agent, word in self._words.items() if agent not in results}
        passed = [
            agent
            for agent, word in lacking.items()
            if (word.reached > number or word.final) and agent not in self._lost
        ]
        missing = {
            agent: "it has left none" if agent in passed else self._lost.get(agent, word.why)
            for agent, word in lacking.items()
        }
        return Parts(results, missing, passed)

    def combine(self, number: int, without: frozenset[str] = frozenset()) -> IntervalRun:
        """What the agents `without` would add is not looked for."""
        parts = self.parts(number)
        missing = {agent: why for agent, why in parts.missing.items() if agent not in without}
        manifest = self._sources.manifest
        return combine_interval(
            manifest, number, parts.results, missing, passed=parts.passed, recall=self.recall
        )

    def _check_last(self, agent: str, number: int) -> None:
        """A stray file with a large number must not send us through all that are below it."""
        result = self._read_file(agent, number) if number else None
        if result and result.interval != number:
            raise InputError(
                f"the file of agent {agent} for interval {number} is of interval {result.interval}"
            )

    def _is_afar(self, agent: str, number: int) -> bool:
        word = self._words[agent]
        reachable = self._ask_agents and agent in self._sources.places and agent not in self._lost
        return reachable and word.stored < number <= word.reached

    def _read(self, agent: str, number: int) -> IntervalResult | None:
        if agent not in self._words:
            return None
        result = self._read_file(agent, number)
        if result is None and self._is_afar(agent, number):
            result = self._fetch(agent, number)
        return result

    def _read_file(self, agent: str, number: int) -> IntervalResult | None:
        given, place = self._sources.given.get(agent), self._sources.places.get(agent)
        folder = place.result_path.parent if place else given and given.folder
        if not folder or not (path := interval_path(folder, number)).is_file():
            return None
        if given and given.collected:
            return read_stored(path, IntervalRun).parts.get(agent)
        return read_stored(path, IntervalResult)

    def _fetch(self, agent: str, number: int) -> IntervalResult | None:
        from adjourn.daemon.client import NoAnswerError, open_intervals

        try:
            if agent not in self._connections:
                target = self._sources.places[agent].target()
                self._connections[agent] = self.enter_context(open_intervals(target))
            return self._connections[agent](number)
        except (NoAnswerError, InputError) as error:
            self._lost[agent] = str(error)
            return None


def _without_forgotten(results: dict[str, IntervalResult]) -> dict[str, IntervalResult]:
    """An agent that has lost its journal calls itself absent from all that went before.

    Where the others converged without its stand-in, it did take part, and has no result of that.
    """
    agreed = [each for each in results.values() if each.vouched]
    replaced = {consent.agent for each in agreed for consent in each.stand_ins}
    return {
        agent: each
        for agent, each in results.items()
        if not agreed or each.status is not Status.ABSENT or agent in replaced
    }
