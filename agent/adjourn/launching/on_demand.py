"""Intervals that a program asks for one at a time, with the agents in its own process."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from adjourn.planning.layout import Layout
from adjourn.problems.base import LocalProblem
from adjourn.results.run_result import RunResult, combine
from adjourn.simulation.network import MemoryNetwork
from adjourn.standing.result import interval_id


class InMemory:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._interval = layout, 0
        self._carried: dict[str, dict[str, Any]] = {}

    def run(self, problems: Mapping[str, LocalProblem]) -> RunResult:
        """From where the last interval that converged has ended."""
        self._interval += 1
        run_id = interval_id(self._layout.manifest.run_id, self._interval)
        specs = {
            agent: replace(it, run_id=run_id, keys=it.keys and replace(it.keys, run_id=run_id))
            for agent, it in self._layout.specs.items()
        }
        network, started = MemoryNetwork(specs, problems, carried=self._carried), time.monotonic()
        results = network.run()
        seconds = time.monotonic() - started
        for each in results.values():
            # The nodes' own clock was virtual.
            each.seconds_per_round = seconds / each.stop_round
        result = combine(self._layout.manifest.model_copy(update={"run_id": run_id}), results)
        if result.vouched:
            self._carried = {agent: node.carry() for agent, node in network.nodes.items()}
        return result
