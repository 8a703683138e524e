"""Playing a scenario: its rows and mishaps, then calm, and then one more row."""

from collections.abc import Callable
from functools import partial

from adjourn.simulation.series.lies import LyingNetwork
from adjourn.simulation.series.scenario import PATIENCE, Mishap, SeriesScenario
from adjourn.standing.result import IntervalResult

# Time for the last links to mend, and for the agents to hear of each other again.
_CALM_SECONDS = 5.0
_LONGEST_SECONDS = 2000.0


class Trial(LyingNetwork):
    def __init__(self, scenario: SeriesScenario, tell: Callable[[str], None] | None = None) -> None:
        self._tell = tell
        self.error = ""
        """An exception from the agents' code."""
        self.stuck_before_last_row: list[str] = []
        super().__init__(scenario)

    def play(self) -> "Trial":
        scenario = self.scenario
        try:
            self.run(self._schedule_all() + _CALM_SECONDS)
            # Under a deadline, time spent in waiting for others to catch up would count.
            if scenario.deadline or scenario.seed % 2:
                self._settle(scenario.rows - 1)
                self.stuck_before_last_row = self.unfinished(scenario.rows - 1)
            self._say("the last row comes")
            for agent in scenario.agents:
                self.release(agent, scenario.rows)
            self._settle(scenario.rows)
        except Exception as error:
            if self._tell:
                raise
            self.error = repr(error)
        return self

    def unfinished(self, row: int) -> list[str]:
        living = (agent for agent in self.hosts if agent not in self.down)
        return [agent for agent in living if row not in self.results[agent]]

    def _schedule_all(self) -> float:
        """Returns the time of the last event."""
        scenario = self.scenario
        events: list[tuple[float, Callable[[], None]]] = []
        for agent in scenario.agents:
            late, delay = scenario.late.get(agent, (0, 0.0))
            times = [(row - 1) * scenario.period for row in range(1, scenario.rows)]
            due = {t + delay * (row >= late): row for row, t in enumerate(times, 1)}
            events += [(time, partial(self.release, agent, row)) for time, row in due.items()]
        for mishap in scenario.mishaps:
            events.append((mishap.start, partial(self.begin, mishap)))
            if mishap.end is not None:
                events.append((mishap.end, partial(self.end, mishap)))
        for event in events:
            self.schedule(*event)
        return max(time for time, _ in events)

    def _settle(self, row: int) -> None:
        """Until all have ended that row, or no timer can be left that would stir anybody."""
        quiet, since = (self.scenario.deadline or 0) + 4 * PATIENCE, self.now
        while self.unfinished(row) and self.now < _LONGEST_SECONDS:
            if self.now > max(since, self.last_solve, *self.last_active.values()) + quiet:
                return
            self.run(self.now + PATIENCE)

    # Telling it

    def begin(self, mishap: Mishap) -> None:
        self._say(f"{mishap.agent}  BEGINS: {mishap.kind}")
        super().begin(mishap)

    def end(self, mishap: Mishap) -> None:
        self._say(f"{mishap.agent}  ENDS: {mishap.kind}")
        super().end(mishap)

    def _file(self, result: IntervalResult) -> None:
        if self._tell:
            how = result.reason or f"solution round {result.solution_round}"
            self._say(f"{result.agent}  {result.run_id} is {result.status}: {how}")
        super()._file(result)

    def _say(self, words: str) -> None:
        if self._tell:
            self._tell(f"{self.now:7.2f}  {words}")
