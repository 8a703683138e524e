"""Following a run on this machine: the user's callback, the time limit and the progress bar."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from adjourn.daemon.status import AgentStatus
from adjourn.errors import InputError
from adjourn.launching.progress import Bar, Progress
from adjourn.node.base import NodeView
from adjourn.planning.manifest import Manifest
from adjourn.results.run_result import RunResult
from adjourn.status import Status

# How a run looks whose agents were stopped, or had yet to start.
_STOPPED = (Status.CANCELLED, Status.WAITING, Status.NEIGHBOR_LOST, Status.DEADLINE_MISSED)


class Halt(Exception):
    """The run is to end where it stands."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.ending = status, reason

    @classmethod
    def at_limit(cls, seconds: float) -> "Halt":
        return cls(Status.TIME_LIMIT, f"no stop within the time limit of {seconds:g} s")

    def explain(self, result: RunResult) -> RunResult:
        """An ending that the agents reached in time stands."""
        if result.status in _STOPPED:
            result.status, result.reason = self.ending
        for each in result.agents.values():
            if each.status in _STOPPED:
                each.status, each.reason = self.ending
        return result


@dataclass(frozen=True, slots=True)
class Watching:
    """What the user has asked for."""

    on_round: Callable[[Progress], object] | None = None
    time_limit: float | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if not (self.on_round is None or callable(self.on_round)):
            raise InputError("on_round must be a function, such as print")
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise InputError(f"the time limit must be a number of seconds above 0, not {limit!r}")

    @contextmanager
    def over(self, manifest: Manifest) -> Iterator["Watch"]:
        """The clock starts here."""
        with closing(Bar(manifest, wanted=self.progress)) as bar:
            yield Watch(self, manifest, bar)


UNWATCHED = Watching()


class _Row(NamedTuple):
    mismatch: float
    price_mismatch: float
    satisfied: bool
    cost: float


class Watch:
    """Call `see` or `hear` at any rate. They raise Halt, and whatever `on_round` raises."""

    def __init__(self, asked: Watching, manifest: Manifest, bar: Bar) -> None:
        self._asked, self._manifest, self._bar = asked, manifest, bar
        self.idle = not (asked.on_round or asked.time_limit or bar.shown)
        self._started = time.monotonic()
        self._told = (0, 0)
        self._judged: dict[int, int] = {}

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def see(
        self, views: Callable[[], Sequence[NodeView]], interval: Callable[[], int] = lambda: 0
    ) -> None:
        """Of agents in memory."""
        if self._asked.on_round or self._bar.shown:
            seen = views()
            # An agent's round is the one that it has judged only until its next solve.
            fresh = (v for at, v in enumerate(seen) if v.judged != self._judged.get(at))
            round_ = max((view.round for view in fresh if view.residuals), default=0)
            self._judged = {at: view.judged for at, view in enumerate(seen)}
            rows = (
                _Row(r.mismatch, r.price_mismatch, r.satisfied, view.cost or 0.0)
                for view in seen
                if (r := view.residuals)
            )
            self._tell(interval(), round_, rows)
        self._keep_time()

    def hear(self, statuses: Sequence[AgentStatus]) -> None:
        """Of daemons."""
        interval = max((each.series.interval for each in statuses if each.series), default=0)
        present = [it for it in statuses if not it.series or it.series.interval == interval]
        rows = (
            _Row(it.mismatch, it.price_mismatch or 0.0, it.satisfied, it.cost or 0.0)
            for it in present
            if it.mismatch is not None
        )
        self._tell(interval, max((it.round for it in present), default=0), rows)
        self._keep_time()

    def _tell(self, interval: int, round_: int, given: Iterable[_Row]) -> None:
        rows, agents = list(given), len(self._manifest.addresses)
        if not (rows and round_) or (interval, round_) <= self._told:
            self._bar.draw(None)
            return
        self._told, cost = (interval, round_), sum(row.cost for row in rows)
        progress = Progress(
            round=round_,
            objective=None if len(rows) < agents else -cost if self._manifest.maximize else cost,
            mismatch=max(row.mismatch for row in rows),
            price_mismatch=max(row.price_mismatch for row in rows),
            satisfied=sum(row.satisfied for row in rows),
            agents=agents,
            seconds=self.seconds,
            interval=interval,
        )
        self._bar.draw(progress)
        try:
            if self._asked.on_round:
                self._asked.on_round(progress)
        except StopIteration:
            raise Halt(Status.CANCELLED, f"on_round stopped the run in round {round_}") from None

    def _keep_time(self) -> None:
        if (limit := self._asked.time_limit) and self.seconds > limit:
            raise Halt.at_limit(limit)
