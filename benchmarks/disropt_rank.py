"""One MPI rank of disropt_round.py. Rank 0 prints the seconds that a round takes."""

import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import ADMM
from disropt.functions import Variable
from disropt.problems import Problem
from mpi4py import MPI

PENALTY = 1e4


def main() -> None:
    folder, rounds = sys.argv[1], int(sys.argv[2])
    world = MPI.COMM_WORLD
    area = np.load(f"{folder}/{world.rank}.npz")
    neighbors = area["neighbors"].tolist()
    x = Variable(len(area["cost"]))
    # DISROPT reads `A @ x` as A transposed times x.
    constraints = [
        area["equal_rows"].T @ x == area["equal_to"][:, None],
        area["bound_rows"].T @ x <= area["at_most"][:, None],
    ]
    agent = Agent(in_neighbors=neighbors, out_neighbors=neighbors)
    agent.set_problem(Problem(area["cost"][:, None] @ x, constraints))
    zero = np.zeros((len(area["cost"]), 1))
    admm = ADMM(agent, {each: zero.copy() for each in [*neighbors, world.rank]}, zero)

    admm.run(iterations=1, penalty=PENALTY)
    world.Barrier()
    started = time.perf_counter()
    admm.run(iterations=rounds, penalty=PENALTY)
    world.Barrier()
    seconds = time.perf_counter() - started

    # A failed solve must not pass for a quick one.
    imbalance = np.abs(area["equal_rows"] @ admm.x[:, 0] - area["equal_to"]).max()
    if not imbalance < 0.01:
        print(f"rank {world.rank} is out of balance by {imbalance} p.u.", file=sys.stderr)
        world.Abort(1)
    if world.rank == 0:
        print(seconds / rounds)


if __name__ == "__main__":
    main()
