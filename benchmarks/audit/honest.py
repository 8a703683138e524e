"""Whether the audit ever names an honest agent, and how near it comes.

python -m benchmarks.audit.honest --first-seed 10000 --count 1000

Of every four seeds, two give a problem of `benchmarks.known` in raw units, and one a grid with a
cold interval and seven warm ones. The fourth gives either kind with a neighbor, itself unaudited,
that sends wild offers to throw the others' solvers off. Each draws its mode, pauses and crashes.
"""

import argparse
import itertools
import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from adjourn.audit.faults import ValueFault
from adjourn.jobs.job import Job
from adjourn.jobs.load import load_job
from adjourn.node.auditing import ERRED
from adjourn.planning.options import Options
from adjourn.simulation.network import Conditions
from adjourn.termination import Mode
from benchmarks.audit.grids import loaded
from benchmarks.audit.tap import Overheard, overhear
from benchmarks.known.catalog import describe, make

_MOST_ROUNDS, _ROUNDS_UNDER_FIRE, _INTERVALS = 200, 45, 8
_MOST_AGENTS = 6
"""Each agent is audited alone, so a large network shows no more for its time than small ones."""
_GRIDS = ((14, "dc"), (14, "dc"), (30, "dc"), (30, "dc"), (30, "dc"), (118, "dc"), (14, "soc"))


def known_job(seed: int) -> tuple[str, Job]:
    small = (at for at in itertools.count(64 * seed) if describe(at).agents <= _MOST_AGENTS)
    case = make(next(small))
    return str(case.description), load_job(case.agents, links=case.links)


def runs_of(seed: int) -> Iterator[tuple[str, str, Overheard, str]]:
    """Each with its kind, its description, and the agent that is not honest."""
    dice = np.random.default_rng(seed)
    mode = Mode.CERTIFIED_ASYNC if dice.random() < 0.2 else Mode.CERTIFIED
    pause, crash = bool(mode.has_barrier and dice.random() < 0.4), 0.02 * (dice.random() < 0.3)
    options = Options(termination=mode, pause=pause, max_rounds=_MOST_ROUNDS)
    conditions = Conditions(seed, jitter=0.5, crash=crash)
    how = f"{mode}{', pauses' * pause}{', crashes' * bool(crash)}"
    buses, model = _GRIDS[dice.integers(len(_GRIDS))]
    grid = f"{buses} buses, {model}"
    if seed % 4 < 2:
        name, job = known_job(seed)
        yield "known", f"{name}, {how}", overhear(job, options, conditions), ""
    elif seed % 4 == 2:
        carried, swing = None, 10 ** dice.uniform(-4, -1)
        for _ in range(_INTERVALS):
            run = overhear(loaded(buses, dice, model, swing), options, conditions, carried)
            yield "warm grid" if carried else "cold grid", f"{grid}, {how}", run, ""
            carried = run.carried
    else:
        name, job = known_job(seed) if seed % 8 == 3 else (grid, loaded(buses, dice, model))
        liar, first = str(dice.choice(list(job.problems))), int(dice.integers(2, 16))
        size, last = 10 ** dice.uniform(0, 12), first + int(dice.integers(10))
        fault = ValueFault(str(dice.choice(["noise", "two-faced"])), ((first, last),), size)
        fire = {"value_faults": {liar: (fault,)}, "max_rounds": _ROUNDS_UNDER_FIRE}
        run = overhear(job, options.model_copy(update=fire), conditions, unaudited=liar)
        yield "under fire", f"{name}, {how}, {fault.kind} of {size:.0e}", run, liar


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--count", type=int, default=1820, help="of seeds; four give 11 runs")
    parser.add_argument("--seeds", type=int, nargs="+", help="these, in place of a range")
    given = parser.parse_args()
    runs, failed, erred = Counter[str](), Counter[str](), Counter[str]()
    worst: dict[str, float] = {}
    for seed in given.seeds or range(given.first_seed, given.first_seed + given.count):
        for kind, name, run, liar in runs_of(seed):
            result = run.result
            share = max(run.share_of_tolerance(agent) for agent in result.agents if agent != liar)
            # Among agents that tell no lie about termination, only the audit can cause this.
            stopped = result.status == "unconfirmed" or ERRED in result.reason
            failure = bool(run.named() - {liar} or (stopped and not liar))
            runs[kind] += 1
            erred[kind] += ERRED in result.reason
            failed[kind] += failure
            worst[kind] = max(worst.get(kind, 0.0), share)
            print(
                f"{seed} {kind}: {name}: {result.status} in round {result.stop_round},"
                f" {share:.0e} of the tolerance" + f", FAILED: {result.reason}" * failure,
                flush=True,
            )
    print("\n| Kind | Runs | Failed the audit | One refused to sign | Most of a slack used |")
    print("|---" * 5 + "|")
    for kind, count in sorted(runs.items()):
        print(f"| {kind} | {count} | {failed[kind]} | {erred[kind]} | {worst[kind]:.1e} |")
    print(f"\n{runs.total()} runs in {time.process_time():.0f} s of CPU time")
    if failed.total():
        sys.exit("an honest agent failed the audit")


if __name__ == "__main__":
    main()
