"""Results to report on."""

import networkx as nx
import numpy as np

from adjourn.results.run_result import RunResult
from adjourn.results.series_result import Interval, SeriesResult, TieEnds, conclude, pack
from adjourn.simulation.outcome import simulate
from adjourn.simulation.scenario import Scenario
from adjourn.status import Status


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


def made_up_series(names, count, ties=5):
    """A daily wave, with missed deadlines and an absence."""
    rng = np.random.default_rng(1)
    wave = 1 + 0.3 * np.sin(2 * np.pi * np.arange(count) / 288)
    prices = 25 * wave[:, None] ** rng.uniform(0, 3, len(names))
    flows = np.clip(rng.uniform(-400, 400, ties) * wave[:, None] ** 2, -450, 450)
    lines = []
    for at in range(count):
        label = str(np.datetime64("2020-07-17T00:00") + 5 * at).replace("T", " ")
        line = Interval(number=at + 1, label=label, status=Status.CONVERGED, stop_round=400)
        if at % 5000 in (40, 42, 43):
            line.status, line.reason, line.seconds = Status.DEADLINE_MISSED, "too late", 5.0
            prices[at] = flows[at] = np.nan
        else:
            line.objective, line.solution_round = 2e5 * wave[at], int(rng.integers(60, 140))
            line.seconds = line.solution_round / 40
        if 100 <= at < 120:
            line.stand_ins, prices[at, 1] = [names[1]], np.nan
        line.area_prices, line.tie_flows = pack(prices[at].round(5)), pack(flows[at].round(4))
        lines.append(line)
    pairs = [(names[n % len(names)], names[(n + 1) % len(names)]) for n in range(ties)]
    series = SeriesResult(
        run_id="made-up",
        name=names[0],
        model="dc",
        termination="fault-tolerant",
        tolerance=0.1,
        diameter=2,
        links=pairs,
        tolerates=0,
        deadline_seconds=5,
        status="running",
        agents=names,
        areas=names,
        ties=[TieEnds(f"branch {n + 1}", *pair) for n, pair in enumerate(pairs)],
        intervals=lines,
    )
    conclude(series, {}, running=True, failure=None)
    return series
