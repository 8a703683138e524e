"""The ring's agents on the adversary's scripted rule, for tests in which no number matters."""

import networkx as nx

from adjourn.simulation.series.network import ScriptedNetwork
from adjourn.simulation.series.scenario import SeriesScenario
from adjourn.termination import Mode
from tests.standing.ring import RING, Directed

DEPUTIES = {"a": "b", "b": "a", "c": "d", "d": "c"}


class Stage(Directed, ScriptedNetwork):
    """Everybody is satisfied from round 5 of each interval."""

    def __init__(self, total, links=RING, *, released=None, mode=Mode.FAULT_TOLERANT, **choices):
        graph = nx.Graph(map(tuple, links))
        early = dict.fromkeys(range(1, total + 1), (1, 2, 3, 4))
        choices["unsatisfied"] = dict.fromkeys(graph, early)
        super().__init__(
            SeriesScenario(0, mode, tuple(graph.edges), nx.diameter(graph), total, **choices)
        )
        self.rows, self.terms = self._rows, self._terms
        self.release(total if released is None else released)

    def release(self, last, *agents):
        for agent in agents or self.hosts:
            super().release(agent, last)
