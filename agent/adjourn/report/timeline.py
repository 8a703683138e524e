"""Which state each agent was in, in any round."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from adjourn.node.history import MAX_PHASE_CHANGES
from adjourn.report.run import Run
from adjourn.results.run_result import RunResult
from adjourn.termination import Phase

STATES = (*(phase.value for phase in Phase), "unknown")
"""An agent's state is unknown if it left no result, and before the oldest change that it kept."""
UNKNOWN = STATES.index("unknown")

_CLOSING_PANELS = 9
_CLOSING_SPAN = 60

Integers = NDArray[np.int64]


def in_natural_order(names: Iterable[str]) -> list[str]:
    """2 before 10."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))


class Timeline:
    def __init__(self, run: Run) -> None:
        missing = run.missing if isinstance(run, RunResult) else {}
        linked = (agent for link in run.links for agent in link)
        self.agents = in_natural_order({*run.agents, *missing, *linked})
        self.changes: list[tuple[list[int], list[int]]] = []
        """For each agent: the rounds of its changes, and its state from each on."""
        for agent in self.agents:
            phases = run.agents[agent].trace.phases if agent in run.agents else []
            whole = 0 < len(phases) < MAX_PHASE_CHANGES
            states = {0: STATES.index(Phase.WORKING) if whole else UNKNOWN}
            states |= {round_: STATES.index(phase) for round_, phase in phases}
            self.changes.append((sorted(states), [states[round_] for round_ in sorted(states)]))
        self.change_rounds = np.unique([1, *(max(r, 1) for each, _ in self.changes for r in each)])
        self.last_round = max(run.stop_round or 1, int(self.change_rounds[-1]))
        self.solution_round = run.solution_round
        self.catches = sorted({s.round for agent in run.agents.values() for s in agent.suspects})
        """The rounds in which a neighbor first had evidence against a liar."""

    def states(self, rounds: Integers) -> Integers:
        """A row for each agent and a column for each round."""
        rows = [
            np.array(states)[np.searchsorted(changes, rounds, side="right") - 1]
            for changes, states in self.changes
        ]
        return np.array(rows, np.int64).reshape(len(rows), len(rounds))

    def counts(self, rounds: Integers) -> Integers:
        """How many agents are in each state: a row for each state, a column for each round."""
        states = self.states(rounds)
        return np.array([(states == state).sum(axis=0) for state in range(len(STATES))])

    @property
    def closing_start(self) -> int:
        """The round before the solution round, or else some way before the end."""
        start = self.solution_round - 1 if self.solution_round else self.last_round - _CLOSING_SPAN
        return max(min(start, self.last_round - _CLOSING_PANELS + 1), 1)

    def closing_rounds(self) -> list[int]:
        """Nine rounds that tell the end: a long wait in which nothing changes is left out."""
        start, last = self.closing_start, self.last_round
        eventful = sorted({start, last, *self.change_rounds[self.change_rounds > start].tolist()})
        if len(eventful) > _CLOSING_PANELS:
            picks = np.linspace(0, len(eventful) - 1, _CLOSING_PANELS).round().astype(int)
            return [eventful[pick] for pick in picks]
        quiet = [
            r for r in range(last, max(start, last - _CLOSING_PANELS), -1) if r not in eventful
        ]
        return sorted(eventful + quiet[: _CLOSING_PANELS - len(eventful)])
