"""A series put together interval by interval, so that only a line of each stays in memory."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from adjourn.node.result import AgentResult
from adjourn.planning.manifest import Manifest, RunDescription
from adjourn.problems.base import LocalProblem
from adjourn.results import central_check
from adjourn.results.combining import check_origin
from adjourn.results.export import SeriesOutput
from adjourn.results.interval_run import Agreed, IntervalRun, Recall, combine_interval
from adjourn.results.lines import line_of, pad_lines
from adjourn.results.series_result import SeriesResult, conclude
from adjourn.standing.result import IntervalResult
from adjourn.status import Status

# A deputy has the stand-in of the last agreed interval, or of one shortly before.
_RECENT = 4


class Gathering:
    """Give it whole intervals with `add`, or single results with `take`; then `finish`.

    `central(number)` is an interval's central optimum, and may raise SolveError. `problems` tell
    the size of the costs at stake, should that optimum be zero. `others` are the agents that a
    part says nothing of.
    """

    def __init__(
        self,
        manifest: Manifest,
        *,
        central: Callable[[int], float] | None = None,
        problems: Collection[LocalProblem] = (),
        out: Path | None = None,
        on_interval: Callable[[IntervalRun], None] | None = None,
        others: Collection[str] = (),
        recall: Recall | None = None,
    ) -> None:
        self._manifest = manifest
        self._central, self._problems = central, problems
        self._on_interval = on_interval
        self._recall = recall or self._recall_recent
        self._series = SeriesResult(
            **{name: getattr(manifest, name) for name in RunDescription.model_fields},
            status=Status.RUNNING,
            agents=[agent for agent in manifest.addresses if agent not in others],
            others=list(others),
            labels=manifest.labels if others else {},
            intervals=[],
        )
        self._output = SeriesOutput(out, self._series) if out else None
        self._agreed: Agreed | None = None
        self._open: dict[int, dict[str, IntervalResult]] = defaultdict(dict)
        self._reached: dict[str, int] = {}
        self._recent: dict[str, deque[IntervalResult]] = defaultdict(lambda: deque(maxlen=_RECENT))

    def take(self, result: IntervalResult) -> None:
        """One agent's, in the order in which it ends them.

        An interval is added once no result that it needs can still come.
        """
        self._reached[result.agent] = result.interval
        if result.interval >= self._next:
            self._open[result.interval][result.agent] = result
        while self._open and self._is_complete(self._next):
            self._add_taken()

    def add(
        self,
        results: Mapping[str, IntervalResult],
        missing: Mapping[str, str] | None = None,
        passed: Collection[str] = (),
    ) -> None:
        """The next interval. The arguments are those of `combine_interval`."""
        lacking = {a: "it has left no result" for a in self._series.agents if a not in results}
        run = combine_interval(
            self._manifest,
            self._next,
            results,
            lacking | dict(missing or {}),
            passed=passed,
            recall=self._recall,
        )
        if run.vouched:
            self._agreed = Agreed(run.interval, run.label)
        else:
            run.fallback = self._agreed
        for agent, result in results.items():
            if result.vouched:
                self._recent[agent].append(result)
        if self._central:
            self._compare(run, self._central)
        self._series.intervals.append(line_of(run, self._series))
        if self._output:
            self._output.add(run)
        if self._on_interval:
            self._on_interval(run)

    def finish(
        self,
        endings: Mapping[str, AgentResult],
        missing: Mapping[str, str] | None = None,
        *,
        running: Collection[str] = (),
        failure: tuple[Status, str] | None = None,
    ) -> SeriesResult:
        """`endings` are the agents' results of the whole series, and `missing` says why one has
        none. Those `running` are known to go on. `failure` is what the launcher saw.
        """
        for agent, ending in endings.items():
            check_origin(self._manifest, agent, ending)
        while self._open:
            self._add_taken()
        series = self._series
        why = dict.fromkeys(series.agents, "it has not ended") | dict(missing or {})
        series.missing = {a: why[a] for a in series.agents if a not in endings and a not in running}
        series.parts = dict(endings) if series.others else {}
        conclude(series, endings, bool(running), failure)
        pad_lines(series)
        if self._output:
            self._output.finish()
        return series

    def break_off(self, failure: tuple[Status, str]) -> None:
        """Close the output with the intervals that are whole. With none, nothing is replaced."""
        if self._series.intervals:
            self.cut_short(failure)

    def cut_short(self, failure: tuple[Status, str]) -> SeriesResult:
        self._open.clear()
        return self.finish({}, failure=failure)

    @property
    def _next(self) -> int:
        return len(self._series.intervals) + 1

    def _is_complete(self, number: int) -> bool:
        agreed = (each for each in self._open.get(number, {}).values() if each.vouched)
        replaced = {consent.agent for each in agreed for consent in each.stand_ins}
        return all(self._reached.get(a, 0) >= number or a in replaced for a in self._series.agents)

    def _add_taken(self) -> None:
        passed = [agent for agent, number in self._reached.items() if number > self._next]
        self.add(self._open.pop(self._next, {}), passed=passed)

    def _recall_recent(self, agent: str, number: int) -> IntervalResult | None:
        return next((each for each in self._recent[agent] if each.interval == number), None)

    def _compare(self, run: IntervalRun, central: Callable[[int], float]) -> None:
        if run.stand_ins:
            run.central_failure = "not compared: with a stand-in it is another problem"
            return
        central_check.check(run, lambda: central(run.interval), self._problems)
