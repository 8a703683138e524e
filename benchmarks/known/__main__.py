"""Adjourn's answers to seeded problems whose outcome is known. A seed always gives the same one."""

import argparse
import functools
import itertools
import multiprocessing
import sys
from collections.abc import Iterator

from adjourn.termination import Mode
from benchmarks.known import tables
from benchmarks.known.catalog import HELD_OUT, describe, make
from benchmarks.known.draw import FAMILIES, TRAITS
from benchmarks.known.trial import Trial, attempt

_SEEDS_PER_MATCH = 5000
"""A choice that is rarer than this is one that no problem meets."""


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.known", description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=2000)
    add("--first-seed", type=int, default=0)
    add("--seeds", type=int, nargs="+", metavar="SEED", help="these, in place of a range")
    add("--jobs", type=int, default=2)
    add("--family", choices=(*FAMILIES, HELD_OUT), help=f"only this; {HELD_OUT} runs only if named")
    add("--trait", choices=TRAITS, help="pass over the seeds without it")
    add("--termination", default="fault-tolerant", choices=[mode.value for mode in Mode])
    add("--each", action="store_true", help="print a line for each problem as it ends")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--plain", action="store_true", help="in plain units")
    add("--both", action="store_true", help="in plain and raw units, with the ratio of rounds")
    options = parser.parse_args()
    if min(options.count, options.jobs) < 1 or min(options.seeds or [options.first_seed]) < 0:
        parser.error("--count and --jobs must be positive, and seeds must not be negative")
    return options


def _seeds(options: argparse.Namespace) -> Iterator[int]:
    seed, last_match = options.first_seed, options.first_seed
    while seed < last_match + _SEEDS_PER_MATCH:
        description = describe(seed, options.family)
        in_family = options.family in (None, description.family)
        if in_family and options.trait in (None, *description.traits):
            last_match = seed
            yield seed
        seed += 1


def _run(options: argparse.Namespace, seed: int) -> list[Trial]:
    forms = (False, True) if options.both else (not options.plain,)
    cases = (make(seed, restated, options.family) for restated in forms)
    trials = [attempt(case, options.termination) for case in cases]
    if options.each:
        labels = ("plain ", "raw   ") if options.both else ("",)
        print("\n".join(f"{a}{b}" for a, b in zip(labels, trials, strict=True)), flush=True)
    return trials


def main() -> None:
    options = _parse()
    seeds = options.seeds or list(itertools.islice(_seeds(options), options.count))
    if not seeds:
        sys.exit("no problem has that family and trait")
    run = functools.partial(_run, options)
    if options.jobs == 1:
        runs = list(map(run, seeds))
    else:
        with multiprocessing.get_context("fork").Pool(options.jobs) as pool:
            runs = pool.map(run, seeds, chunksize=1)
    forms = list(zip(*runs, strict=True))
    for trials in forms:
        print(f"\n{tables.outcomes(trials)}\n\n{tables.misses(trials)}")
    if options.both:
        print(f"\n{tables.ratios(*forms)}")
    seconds = sum(trial.cpu_seconds for trials in runs for trial in trials)
    print(f"\nCPU time: {seconds:.0f} s", flush=True)
    if missed := [text for trials in forms for text in tables.shortfalls(trials)]:
        sys.exit(f"short of the targets: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
