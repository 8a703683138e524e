"""Problems with a known optimum, each started warm from a run on other data.

python -m benchmarks.known.changes --count 200
"""

import argparse
import itertools
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from adjourn.jobs.load import load_job
from adjourn.planning.options import Options
from adjourn.results.run_result import RunResult
from benchmarks.known.case import Description
from benchmarks.known.construct import Plain, construct
from benchmarks.known.draw import describe
from benchmarks.known.functions import Part
from benchmarks.known.judge import Mark, judge
from benchmarks.known.restate import Constructed, state
from benchmarks.known.trial import MAX_ROUNDS
from benchmarks.warm import Carries, Outcome, solve_from

CHANGES = ("small", "tilted", "huge", "rescaled", "conflict", "unmatched")
_EARLIER_ROUNDS = 150


def attempt(description: Description, change: str) -> tuple[Mark, RunResult]:
    """A thin gain is always new: it is the costs, apart from the turnover, that were `tilted`."""
    rng, plain = np.random.default_rng([description.seed, 3]), construct(description)
    carried: Carries = {}
    if change == "conflict":
        # To an infeasible problem from one that is not, and to any other by way of one that is.
        traits = tuple(sorted({*description.traits} ^ {"infeasible"}))
        other = replace(description, traits=traits, margin=description.margin or 0.3)
        earlier = [_changed(plain, "small", rng)] * ("infeasible" in traits) + [construct(other)]
    else:
        earlier = [_changed(plain, change, rng)]
    for each in earlier:
        carried = _solve(state(description, each, True), carried, _EARLIER_ROUNDS).carried
    if change == "unmatched":
        older = _solve(state(description, _changed(plain, "huge", rng), True), {}, 12).carried
        carried = {a: (carried[a], older[a], {})[rng.integers(3)] for a in carried}
    case = state(description, plain, True)
    result, parts, _ = _solve(case, carried, MAX_ROUNDS)
    values = {
        agent: {name: array.to_numpy() for name, array in own.values.items()}
        for agent, own in parts.items()
    }
    return judge(case, str(result.status), result.objective, values).mark, result


def _solve(case: Constructed, carried: Carries, rounds: int) -> Outcome:
    return solve_from(load_job(case.agents, links=case.links), carried, Options(max_rounds=rounds))


def _changed(plain: Plain, change: str, rng: np.random.Generator) -> Plain:
    count = plain.layout.count
    matrix, factor = np.eye(count), 1.0
    move = rng.normal(size=count) * {"tilted": 0.0, "huge": 10.0}.get(change, 1e-3)
    if change == "rescaled":
        stretch, factor = rng.permutation([1.0, 1e6 ** rng.choice([-1, 1])])
        matrix *= stretch
    parts = []
    for part in plain.parts:
        cost = part.cost.substituted(matrix, move).times(factor)
        if change == "tilted":
            cost = cost.plus(linear=rng.normal(size=count) * (cost.linear != 0))
        rows = [replace(it, function=it.function.substituted(matrix, move)) for it in part.rows]
        parts.append(Part(cost, rows))
    return replace(plain, parts=parts)


def main() -> None:
    parser = argparse.ArgumentParser(description="Judge warm starts on known problems.")
    parser.add_argument("--first", type=int, default=5000, help="the first seed")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--most-agents", type=int, default=4)
    given = parser.parse_args()
    drawn = map(describe, itertools.count(given.first))
    small = (each for each in drawn if each.agents <= max(given.most_agents, 2))
    marks: Counter[Mark] = Counter()
    for description in itertools.islice(small, given.count):
        change = CHANGES[description.seed % len(CHANGES)]
        if "thin-gain" in description.traits:
            change = "tilted"
        elif "infeasible" in description.traits and description.seed % 2:
            change = "conflict"
        mark, result = attempt(description, change)
        marks[mark] += 1
        rounds = result.solution_round or result.stop_round
        print(f"{description.seed} {description}, {change}: {mark}, {rounds} rounds", flush=True)
    print(", ".join(f"{mark}: {marks[mark]}" for mark in Mark))
    sys.exit(bool(marks[Mark.WRONG] or marks[Mark.FALSE_VERDICT]))


if __name__ == "__main__":
    main()
