"""Termination alone: CPU time and status bytes for one agent and round, as the network grows.

python -m benchmarks.termination [--agents 22 220]

The networks are rectangular grids. The first D rounds are busy spreading news, and later ones are
quiet. Under fault-tolerant, one agent in eleven becomes satisfied in round 1. Under certified all
but one do, which sets the most bits that there can be before anything is signed.
"""

import argparse
import time
from dataclasses import dataclass
from statistics import fmean

import networkx as nx

from adjourn.simulation.scenario import Scenario
from adjourn.simulation.scripted import Simulation
from adjourn.termination import Mode
from adjourn_cli.output import format_table

GRIDS = {22: (2, 11), 220: (11, 20), 2200: (44, 50)}
QUIET_STEPS = 20_000


@dataclass(frozen=True)
class Cost:
    agents: int
    diameter: int
    busy_us: float
    busy_bytes: float
    quiet_us: float
    quiet_bytes: int


def measure(mode: Mode, agents: int) -> Cost:
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(*GRIDS[agents]))
    diameter = sum(GRIDS[agents]) - 2
    busy = diameter + 3
    satisfied = range(1, agents, 11 if mode is Mode.FAULT_TOLERANT else 1)
    scenario = Scenario(
        edges=[(str(one), str(other)) for one, other in grid.edges],
        termination=mode,
        satisfied={str(agent): ((1,),) for agent in satisfied},
        max_rounds=busy + QUIET_STEPS // agents + 1,
    )
    simulation = Simulation(scenario)
    seconds, mean_bytes, most_bytes = [], [], []
    started = time.process_time()

    def note(simulation: Simulation) -> None:
        nonlocal started
        seconds.append(time.process_time() - started)
        sizes = [len(status) for sent in simulation.sent.values() for status in sent.values()]
        mean_bytes.append(fmean(sizes))
        most_bytes.append(max(sizes))
        started = time.process_time()

    simulation.run(note)
    return Cost(
        agents,
        diameter,
        busy_us=1e6 * fmean(seconds[:busy]) / agents,
        busy_bytes=fmean(mean_bytes[:busy]),
        # The last round also writes every agent's verdict.
        quiet_us=1e6 * fmean(seconds[busy:-1]) / agents,
        quiet_bytes=max(most_bytes[busy:]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, nargs="+", choices=GRIDS, default=list(GRIDS))
    sizes = parser.parse_args().agents
    columns = ("agents", "diameter", "busy_us", "busy_bytes", "quiet_us", "quiet_bytes")
    rows = []
    for mode in (Mode.FAULT_TOLERANT, Mode.CERTIFIED):
        costs = [measure(mode, agents) for agents in sizes]
        for cost in costs:
            pairs = ((getattr(cost, name), getattr(costs[0], name)) for name in columns)
            rows.append([mode, *(f"{value:.0f} ({value / first:.1f}x)" for value, first in pairs)])
    print(format_table(("mode", *(name.replace("_", " ") for name in columns)), rows))


if __name__ == "__main__":
    main()
