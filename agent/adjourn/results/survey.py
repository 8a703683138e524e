"""What each agent has to say of its run. A living agent knows better than its folder."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from adjourn.daemon.config import INTERVALS_FOLDER, interval_path
from adjourn.errors import InputError
from adjourn.files import file_error
from adjourn.node.result import AgentResult
from adjourn.results.places import Place
from adjourn.results.sources import Sources
from adjourn.status import SUSPENSIONS

if TYPE_CHECKING:
    from adjourn.daemon.client import Target
    from adjourn.daemon.status import AgentStatus


@dataclass(frozen=True, slots=True)
class Word:
    result: AgentResult | None = None
    why: str = ""
    """Why there is no result."""
    live: "AgentStatus | None" = None
    """If the agent was asked, and answered."""
    stored: int = 0
    """The last interval in its folder."""

    @property
    def final(self) -> bool:
        return self.result is not None and self.result.status not in SUSPENSIONS

    @property
    def running(self) -> bool:
        return self.live is not None and not self.live.ended

    @property
    def of_series(self) -> bool:
        if self.result:
            return self.result.series is not None
        return bool(self.stored or (self.live and self.live.series))

    @property
    def reached(self) -> int:
        """The last interval that it has ended or, if it is running, may have by now."""
        tally, live = self.result and self.result.series, self.live and self.live.series
        return max(self.stored, tally.intervals if tally else 0, live.interval if live else 0)


def survey(sources: Sources, ask_agents: bool, before: Mapping[str, Word]) -> dict[str, Word]:
    """Those whose word was final `before` are not troubled again."""
    words = {agent: Word(why=why) for agent, why in sources.unnamed.items()}
    for agent, given in sources.given.items():
        why = "it had not ended when its part was collected"
        words[agent] = Word(given.result, why, stored=_last_stored(given.folder))
    settled = {agent: word for agent, word in before.items() if word.final}
    places = {agent: it for agent, it in sources.places.items() if agent not in settled}
    for agent, place in places.items():
        why = f"there is no {place.result_path}"
        words[agent] = Word(place.read(), why, stored=_last_stored(place.result_path.parent))
    if ask_agents and (open_ := {a: it for a, it in places.items() if not words[a].final}):
        _ask(open_, words)
    for agent, place in places.items():
        if (result := words[agent].result) and (outdated := place.outdated(result)):
            words[agent] = replace(words[agent], result=None, why=outdated)
    words |= settled
    return {agent: words[agent] for agent in sources.manifest.addresses if agent in words}


def _last_stored(folder: Path) -> int:
    try:
        stems = (path.stem for path in (folder / INTERVALS_FOLDER).iterdir())
        numbers = sorted(int(stem) for stem in stems if stem.isdecimal())
    except (FileNotFoundError, NotADirectoryError):
        return 0
    except OSError as error:
        raise file_error(folder / INTERVALS_FOLDER, error) from None
    return next((each for each in reversed(numbers) if interval_path(folder, each).is_file()), 0)


def _ask(places: Mapping[str, Place], words: dict[str, Word]) -> None:
    from adjourn.daemon.client import NoAnswerError, fetch_each

    try:
        targets = {agent: place.target() for agent, place in places.items()}
    except InputError:
        # A suspended run stays readable long after its keys.
        if any(not words[agent].result and not words[agent].stored for agent in places):
            raise
        return
    for agent, answer in fetch_each(_fetch, targets).items():
        if isinstance(answer, NoAnswerError):
            words[agent] = replace(words[agent], why=str(answer))
        else:
            words[agent] = replace(answer, stored=words[agent].stored)


def _fetch(target: "Target") -> Word:
    from adjourn.daemon.client import fetch_result, fetch_status

    status = fetch_status(target)
    if status.ended:
        return Word(fetch_result(target), live=status)
    where = f"interval {status.series.interval}" if status.series else f"round {status.round}"
    return Word(why=f"{target.address}: it has not ended: it is in {where}", live=status)
