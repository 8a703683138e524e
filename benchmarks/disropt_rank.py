"""One MPI rank of disropt_round.py. Rank 0 prints the seconds that a round takes."""

import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import ADMM
from disropt.functions import Variable
from disropt.problems import Problem
from mpi4py import MPI

# DISROPT's solver, OSQP, needs a well-scaled problem: this is a penalty of 1e4 on the true costs.
COST_SCALE = 1e-4
PENALTY = 1.0
# Ten times its default, which is as far as OSQP's own "solved inaccurate" goes.
OSQP_TOLERANCE = 1e-2


def normalized(rows: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    return rows / sizes, limits[:, None] / sizes


def main() -> None:
    folder, rounds = sys.argv[1], int(sys.argv[2])
    world = MPI.COMM_WORLD
    area = np.load(f"{folder}/{world.rank}.npz")
    neighbors = area["neighbors"].tolist()
    x = Variable(len(area["cost"]))
    equal_rows, equal_to = normalized(area["equal_rows"], area["equal_to"])
    bound_rows, at_most = normalized(area["bound_rows"], area["at_most"])
    # DISROPT reads `A @ x` as A transposed times x.
    constraints = [
        equal_rows.T @ x == equal_to,
        bound_rows.T @ x <= at_most,
    ]
    agent = Agent(in_neighbors=neighbors, out_neighbors=neighbors)
    agent.set_problem(Problem((COST_SCALE * area["cost"][:, None]) @ x, constraints))
    zero = np.zeros((len(area["cost"]), 1))
    admm = ADMM(agent, {each: zero.copy() for each in [*neighbors, world.rank]}, zero)

    admm.run(iterations=1, penalty=PENALTY)
    world.Barrier()
    started = time.perf_counter()
    admm.run(iterations=rounds, penalty=PENALTY)
    world.Barrier()
    seconds = time.perf_counter() - started

    # A failed solve must not pass for a quick one.
    imbalance = np.abs(equal_rows @ admm.x - equal_to).max()
    largest = np.abs(np.vstack([equal_rows, bound_rows]) @ admm.x).max()
    if not imbalance < OSQP_TOLERANCE * (1 + largest):
        print(f"rank {world.rank} misses a scaled balance by {imbalance}", file=sys.stderr)
        world.Abort(1)
    if world.rank == 0:
        print(seconds / rounds)


if __name__ == "__main__":
    main()
