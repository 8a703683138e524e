"""How many harmful attacks the audit catches, beside the test of consecutive rounds.

python -m benchmarks.audit.attacks --buses 118 --first-seed 1000 --count 20

A seed gives the loads, the attacker, its target and its first round, which lies between 20% and
100% of the honest run. Each kind is run without the audit, to see what harm it does and what the
published test makes of it, and then with the audit.
"""

import argparse
import itertools
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from adjourn.audit.faults import STEERING, ValueFault, ValueFaultKind
from adjourn.planning.layout import lay_out
from adjourn.planning.options import Options
from adjourn.termination import Mode
from benchmarks.audit.grids import CASES, loaded, schedules
from benchmarks.audit.tap import overhear

_HARM, _TARGET = 1e-3, 0.99
_TRIES = 30
_PATIENCE = 4
"""An attacked run has this many times the honest one's rounds."""


def attack(buses: int, seed: int, kinds: Sequence[str]) -> Iterator[tuple[str, Counter[str]]]:
    dice = np.random.default_rng([buses, seed])
    job, options = loaded(buses, dice), Options(termination=Mode.CERTIFIED)
    honest = overhear(job, options)
    best, rounds = honest.result.objective, honest.result.solution_round
    if not (honest.result.vouched and best and rounds):
        print(f"{buses} buses, seed {seed}: {honest.result.status} without an attack")
        return
    agreed = {
        name: value
        for agent, spec in lay_out(job, options).specs.items()
        for neighbor, offer in honest.offers[agent, rounds].items()
        for name, value in zip(spec.shares[neighbor], offer.values, strict=True)
    }
    # Some areas have nothing to steer with.
    tries = itertools.islice(schedules(job, agreed, dice), _TRIES)
    agent, far, most = next((each for each in tries if each[2] > 2 * _HARM), ("", {}, 0.0))
    if not agent:
        print(f"{buses} buses, seed {seed}: no attacker was found that can do harm")
        return
    share = min(10 ** dice.uniform(-2.9, -1.3) / most, 1.0)
    target = {name: agreed[name] + share * (it - agreed[name]) for name, it in far.items()}
    first = int(dice.integers(max(rounds // 5, 2), rounds + 1))
    pace, size = int(dice.integers(5, 31)), 10 ** dice.uniform(-3, -1)
    for kind in kinds:
        aim = target if kind in STEERING else None
        fault = ValueFault(kind, ((first,),), size, aim, pace, seed=seed)
        lying = {"value_faults": {agent: (fault,)}, "max_rounds": _PATIENCE * rounds}
        free = overhear(job, options.model_copy(update=lying | {"audit": False}))
        audited = overhear(job, options.model_copy(update=lying))
        rise = (free.result.objective or 0.0) / best - 1
        effect = "stalls" if not free.result.vouched else "harms" if rise > _HARM else "harmless"
        caught = {each.agent for each in audited.result.suspects} == {agent}
        published, framed = free.fails_consecutive_test(agent), audited.named() - {agent}
        print(
            f"{buses} buses, seed {seed}, {kind} by {agent} from {first} of {rounds}: {effect}"
            + f" ({rise:+.2%})" * free.result.vouched
            + f"; audit: {'caught' if caught else 'MISSED'}, {audited.result.status} in round"
            f" {audited.result.stop_round}; consecutive: {'caught' if published else 'missed'}",
            flush=True,
        )
        counts = {"runs": 1, "audit": +caught, "consecutive": +published, "framed": len(framed)}
        yield f"{kind} | {effect}", Counter(counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, nargs="+", choices=CASES, default=[14, 118, 240])
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--count", type=int, default=10)
    every = [kind.value for kind in ValueFaultKind]
    parser.add_argument("--kinds", nargs="+", choices=every, default=every)
    given = parser.parse_args()
    rows: dict[str, Counter[str]] = defaultdict(Counter)
    for buses in given.buses:
        for seed in range(given.first_seed, given.first_seed + given.count):
            for label, counts in attack(buses, seed, given.kinds):
                rows[f"{buses} | {label}"].update(counts)
    print("\n| Buses | Kind | Without the audit | Runs | Audit | Consecutive rounds |")
    print("|---|---|---|---|---|---|")
    for label, row in sorted(rows.items()):
        print(f"| {label} | {row['runs']} | {row['audit']} | {row['consecutive']} |")
    harmful = sum((row for label, row in rows.items() if label.endswith("harms")), Counter[str]())
    framed = sum(row["framed"] for row in rows.values())
    print(
        f"\nOf {harmful['runs']} harmful attacks the audit caught {harmful['audit']}, and the test"
        f" of consecutive rounds {harmful['consecutive']}. Honest agents named: {framed}"
    )
    if framed or harmful["audit"] < _TARGET * harmful["runs"]:
        sys.exit("short of the targets")


if __name__ == "__main__":
    main()
