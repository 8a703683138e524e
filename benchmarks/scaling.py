"""How time and memory grow with the length of a shared vector, and with the number of agents.

python -m benchmarks.scaling [vectors] [agents]

Each size has a process of its own. Memory is what the run adds to the peak of a tiny one before it.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import cvxpy as cp
import numpy as np

import adjourn
from adjourn.jobs.load import load_job
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.simulation.network import MemoryNetwork

_MOST_GROWTH, _MOST_LAYOUT = 15.0, 0.1
_Figures = dict[str, float]


def _separable(count: int, length: int) -> tuple[dict[str, adjourn.Agent], np.ndarray]:
    """Weighted squares within a box, and their optimum."""
    dice = np.random.default_rng(0)
    weights, wishes = dice.uniform(0.5, 2, (count, length)), dice.normal(size=(count, length))
    agents = {}
    for at, (weight, wish) in enumerate(zip(weights, wishes, strict=True)):
        x = cp.Variable(length, name="x")
        cost = cp.sum_squares(cp.multiply(np.sqrt(weight), x - wish))
        agents[str(at)] = adjourn.Agent(cp.Problem(cp.Minimize(cost), [x >= -1, x <= 1]), [x])
    return agents, np.clip(np.average(wishes, 0, weights), -1, 1)


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _vector(length: int) -> _Figures:
    adjourn.solve(_separable(2, 2)[0])
    agents, best = _separable(2, length)
    started, before = time.process_time(), _peak_mb()
    result = adjourn.solve(agents, processes=1, progress=False)
    seconds = time.process_time() - started
    if result.status != "converged" or np.abs(result.values["0"]["x"] - best).max() > 1e-4:
        raise SystemExit(f"{length} entries: {result.status}, or a wrong answer")
    return {"Stop round": result.stop_round or 0, "CPU s": seconds, "MB": _peak_mb() - before}


def _agents(count: int) -> _Figures:
    adjourn.solve(_separable(2, 2)[0])
    agents, times = _separable(count, 3)[0], [time.process_time()]
    job = load_job(agents)
    times.append(time.process_time())
    layout = lay_out(job, Options())
    times.append(time.process_time())
    MemoryNetwork(layout.specs, dict(job.problems))
    times.append(time.process_time())
    steps = dict(zip(("Compile, s", "Lay out, s", "Nodes, s"), np.diff(times), strict=True))
    return steps | {"CPU s": times[-1] - times[0]}


def _table(title: str, measure: Callable[[int], _Figures], sizes: Sequence[int]) -> Iterator[str]:
    """Print it, and give the targets that are missed."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        rows = dict(zip(sizes, pool.map(measure, sizes), strict=True))
    columns = list(rows[sizes[0]])
    print(f"\n| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for size, row in rows.items():
        cells = (f"{each:,.0f}" if each >= 100 else f"{each:.3g}" for each in row.values())
        print(f"| {size:,} | {' | '.join(cells)} |")
        if row.get("Lay out, s", 0) > _MOST_LAYOUT * row.get("Compile, s", 0):
            yield f"the layout of {size:,} agents"
    for small, large in pairwise(sizes):
        for column in (each for each in ("CPU s", "MB") if each in columns):
            growth = rows[large][column] / max(rows[small][column], 1e-9)
            print(f"From {small:,} to {large:,}: {growth:.1f} times the {column}")
            if growth > _MOST_GROWTH:
                yield f"{column} at {large:,} {title.lower()}"


def main() -> None:
    tables = {
        "vectors": ("Entries", _vector, (1000, 10_000, 100_000)),
        "agents": ("Agents", _agents, (100, 1000)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables))
    if missed := [it for name in parser.parse_args().tables for it in _table(*tables[name])]:
        sys.exit(f"short of the target: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
