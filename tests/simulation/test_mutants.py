"""The checks can fail: each rule is broken in turn, and the adversary must notice."""

import pytest

from adjourn.simulation.exhaustive import all_scenarios
from adjourn.simulation.free_liar import search_liars
from adjourn.simulation.guarantees import violations
from adjourn.simulation.scripted import Simulation
from adjourn.simulation.stress import random_scenarios
from adjourn.termination import Mode
from adjourn.termination.asynchronous import Asynchronous
from adjourn.termination.audit import Audit
from adjourn.termination.basic import Basic
from adjourn.termination.certified import Certified
from adjourn.termination.fault_tolerant import FaultTolerant
from tests.simulation.mutation import rewrite

MOST_RUNS = 1500
# These take the adversary hundreds of runs, so it starts near a seed that is known to work.
FIRST_SEEDS = {
    "R4' ignores stamps": 260,
    "a full vector withdraws": 1215,
    "a failed round is not retried": 1735,
}

# The class and method, its text and what replaces it, and the kind of violation that must follow.
MUTANTS = {
    "R1 merges nothing": (Basic, "_merge", "stamp > self._stamps[position]", "False", "hang"),
    "R2 ignores the criterion": (Basic, "_set_own", "self._met(self._now)", "True", "split stop"),
    "R3 does not wait": (Basic, "_waited_enough", "+ self._wait", "", "split stop"),
    "R3 trusts A3": (Basic, "_stop", "not self._met(solution)", "False", "split stop"),
    "R1' ignores the criterion": (
        FaultTolerant,
        "_set_own",
        "self._history & 1",
        "True",
        "early stop",
    ),
    "R2' takes stale stamps": (
        FaultTolerant,
        "_is_recent",
        "self._now - self._network.diameter <=",
        "0 <",
        "early stop",
    ),
    "R2' takes future stamps": (FaultTolerant, "_is_recent", "< self._now", "", "false accusation"),
    "R3' takes the least stamp": (FaultTolerant, "_write", "max(", "min(", "early stop"),
    "R4' clears nothing": (FaultTolerant, "_clear_disputed", "in disputed", "in ()", "early stop"),
    "R4' clears at once": (FaultTolerant, "_clear_disputed", "- 2", "- 1", "hang"),
    "R4' ignores stamps": (
        FaultTolerant,
        "_compare",
        "theirs[at] != mine[at]",
        "bool(theirs[at]) != bool(mine[at])",
        "early stop",
    ),
    "R4' holds off for D": (
        FaultTolerant,
        "_clear",
        "self._wait",
        "self._wait - self._network.diameter",
        "false accusation",
    ),
    "R4' holds off nothing": (FaultTolerant, "_clear", "+ self._wait", "* 0", "hang"),
    "R5' never counts down": (FaultTolerant, "_may_set", "self._now >", "1 >", "hang"),
    "R6' waits D rounds": (
        FaultTolerant,
        "_waited_enough",
        "self._wait",
        "self._network.diameter",
        "early stop",
    ),
    "a relapse is latched": (FaultTolerant, "_withdraw_own", "self._unset", "False", "early stop"),
    "a full vector withdraws": (
        FaultTolerant,
        "_withdraw_own",
        "self._unset",
        "True",
        "split stop",
    ),
    "a withdrawal is not owed": (FaultTolerant, "_withdraw_own", "|=", "=", "early stop"),
    "a stop is not passed on": (
        FaultTolerant,
        "_last_report",
        "stop=solution_round",
        "",
        "hang",
    ),
    "a neighbor's stop is believed": (
        FaultTolerant,
        "_unconfirmed",
        "UNCONFIRMED",
        "CONVERGED",
        "early stop",
    ),
    "the audit gives no time": (Audit, "check", "round + 1 if", "round if", "false accusation"),
    "anything is signed": (Certified, "_sign", "self._met(round)", "True", "early stop"),
    "nothing is verified": (Certified, "_verify", "if signing", "if True or signing", "early stop"),
    "a failed round is not retried": (Certified, "_propose", "== 0", "< 0", "hang"),
    "a certificate stops at once": (Certified, "_is_final", "_ago(2)", "_ago(0)", "split stop"),
    "a certificate is kept back": (
        Certified,
        "_last_report",
        "certificate=self._proof,",
        "",
        "left behind",
    ),
    "vetoes are not passed on": (
        Certified,
        "_find_clean_round",
        "clean &= theirs",
        "clean &= theirs | ~1",
        "split stop",
    ),
    "the newest check is the answer": (
        Asynchronous,
        "_find_clean_round",
        "self._now - diameter",
        "self._now",
        "early stop",
    ),
    "T is the earliest time": (Asynchronous, "_merge_times", "max(", "min(", "wrong time"),
}


def mutate(monkeypatch, name):
    owner, method, old, new, kind = MUTANTS[name]
    rewrite(monkeypatch, owner, method, old, new)
    return getattr(owner, "mode", Mode.FAULT_TOLERANT), kind


def notices(scenarios, kind):
    found = (violations(Simulation(scenario).run()) for scenario in scenarios)
    return any(violation.startswith(kind) for broken in found for violation in broken)


@pytest.mark.parametrize("name", MUTANTS)
def test_the_adversary_notices(monkeypatch, name):
    mode, kind = mutate(monkeypatch, name)
    assert notices(random_scenarios(MOST_RUNS, FIRST_SEEDS.get(name, 0), mode), kind)


@pytest.mark.parametrize("name", ["R3 trusts A3", "a relapse is latched", "nothing is verified"])
def test_the_exhaustive_check_notices(monkeypatch, name):
    mode, kind = mutate(monkeypatch, name)
    assert notices(all_scenarios(3, [mode]), kind)


@pytest.mark.parametrize("name", ["R2' takes stale stamps", "R4' clears nothing"])
def test_the_free_liar_notices(monkeypatch, name):
    mutate(monkeypatch, name)
    assert search_liars(3).early_stops
