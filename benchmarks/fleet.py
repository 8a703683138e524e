"""Electric cars under one feeder's limit, against the whole problem written out in cvxpy.

python -m benchmarks.fleet [CARS ...]
"""

import argparse
import time

import cvxpy as cp
import networkx as nx
import numpy as np

import adjourn
from examples import charging

KW_A_CAR = 3.5


def measure(count: int) -> str:
    agents, limit = charging.agents(count), KW_A_CAR * count
    started = time.process_time()
    result = adjourn.solve(agents, limits={"feeder": (None, limit)}, processes=1)
    seconds = time.process_time() - started
    if result.status != "converged":
        raise SystemExit(f"{count} cars: {result.status}: {result.reason}")

    whole = sum(agent.problem for agent in agents.values())
    feeder = sum(agent.adds["feeder"] for agent in agents.values()) <= limit
    central = cp.Problem(whole.objective, [*whole.constraints, feeder]).solve(
        cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11
    )
    total = sum(values["power"] for values in result.values.values())
    price_error = np.abs(result.sums["feeder"].price - feeder.dual_value).max()
    links = max(degree for _, degree in nx.Graph(result.details["links"]).degree)
    return (
        f"| {count} | {links} | {result.details['diameter']} | {result.solution_round} "
        f"| {result.stop_round} | {abs(result.objective / central - 1):.0e} "
        f"| {max(total.max() / limit - 1, 0):.0e} | {price_error / feeder.dual_value.max():.0e} "
        f"| {seconds:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Charge a fleet under one limit.")
    parser.add_argument("counts", nargs="*", type=int, default=[30, 100], metavar="CARS")
    counts = parser.parse_args().counts
    print(
        "| Cars | Most links | D | Solution round | Stop round | Error of the cost "
        "| Total over the limit | Error of the price | CPU s |\n" + "|---" * 9 + "|"
    )
    for count in counts:
        print(measure(count), flush=True)


if __name__ == "__main__":
    main()
