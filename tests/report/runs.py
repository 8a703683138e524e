"""Results to report on."""

import networkx as nx
import numpy as np

from adjourn.results.run_result import RunResult
from adjourn.simulation.outcome import simulate
from adjourn.simulation.scenario import Scenario


def simulated(names=("a", "b", "c"), **more):
    """A line under `basic`. Its last agent is satisfied in round 6, and all stop in round 8."""
    firsts = dict(zip(names, (1, 3, 6), strict=True))
    scenario = {
        "edges": [names[:2], names[1:]],
        "satisfied": {name: [[first, None]] for name, first in firsts.items()},
        "termination": "basic",
    }
    return simulate(Scenario.model_validate(scenario | more))


def made_up_grid(names, rounds):
    """A bus and a generator in each area, and a spike every hundred rounds."""
    rng = np.random.default_rng(1)
    graph = nx.connected_watts_strogatz_graph(len(names), min(4, len(names) - 1), 0.05, seed=1)
    solution = rounds - 20
    sampled = np.unique(np.linspace(1, rounds, 400).astype(int))
    fading = np.exp(-12 * sampled / rounds)

    def agent(number):
        first = 1 + number * (solution - 1) // (len(names) - 1)
        phases = {1: "working", first: "satisfied"}
        for spike in range(first // 100 * 100 + 100, solution - 10, 100) if number % 3 else ():
            phases |= {spike + number % 4: "informed", spike + 6: "satisfied"}
        phases |= {solution + 1 + number % 5: "informed", rounds: "stopped"}
        trace = {
            "phases": list(phases.items()),
            "rounds": sampled.tolist(),
            "mismatch": (900 * fading * rng.random(len(sampled))).tolist(),
            "price_mismatch": (90 * fading * rng.random(len(sampled))).tolist(),
            "cost": (10 - fading).tolist(),
        }
        return {
            "status": "converged",
            "solution_round": solution,
            "stop_round": rounds,
            "trace": trace,
        }

    return RunResult(
        run_id="made-up",
        name=names[0],
        model="dc",
        termination="fault-tolerant",
        tolerance=0.1,
        diameter=nx.diameter(graph),
        links=[(names[a], names[b]) for a, b in graph.edges],
        tolerates=0,
        faulty=[names[0]],
        status="converged",
        solution_round=solution,
        stop_round=rounds,
        agents={name: agent(number) for number, name in enumerate(names)},
        objective=10 * len(names),
        max_mismatch_mw=0.01,
        buses=[{"id": n, "area": name, "lmp": 20 + n % 7} for n, name in enumerate(names)],
        generators=[
            {"row": n + 1, "bus": n, "area": name, "p_mw": 300 + n} for n, name in enumerate(names)
        ],
        branches=[
            {"row": row, "from": a, "to": b, "from_area": names[a], "to_area": names[b]}
            | {"p_mw": rng.uniform(-90, 90), "limit_mw": 100, "mismatch_mw": 0.01}
            for row, (a, b) in enumerate(graph.edges, 1)
        ],
    )
