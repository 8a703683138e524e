"""The checks can fail: each rule is broken in turn, and the adversary must notice."""

import pytest

from adjourn.simulation.exhaustive import all_scenarios
from adjourn.simulation.free_liar import search_liars
from adjourn.simulation.guarantees import violations
from adjourn.simulation.scripted import Simulation
from adjourn.simulation.stress import random_scenarios
from adjourn.termination import Mode, polls, signing
from adjourn.termination.asynchronous import Asynchronous
from adjourn.termination.audit import Audit
from adjourn.termination.basic import Basic
from adjourn.termination.certified import Certified, CertifiedAsync
from adjourn.termination.fault_tolerant import FaultTolerant
from adjourn.termination.polls import RollCall, Vetoes
from tests.simulation.mutation import rewrite

MOST_RUNS = 1500
# These take the adversary many runs, so it starts from a seed that is known to work.
FIRST_SEEDS = {
    "R2' takes stale stamps": 98,
    "R4' ignores stamps": 156,
    "a full vector withdraws": 90,
    "a neighbor's stop is believed": 222,
    "a failed round is not retried": 174,
    "a statement is not signed": 298,
    "a time is not signed": 142,
    "two signatures are open": 15301,
    "an open signature never lapses": 73,
    "silence is no veto": 339,
    "a neighbor is heard only once": 339,
    "a poll lasts D windows": 441,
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
    "nothing is verified": (
        Certified,
        "_verify",
        "if self._keyring",
        "if True or self._keyring",
        "early stop",
    ),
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
    "a statement is not signed": (
        signing,
        "_signed_bytes",
        "not statement and time is None",
        "True",
        "wrong statement",
    ),
    "a time is not signed": (
        signing,
        "_signed_bytes",
        'b"" if time is None',
        'b"" if True',
        "wrong time",
    ),
    "a statement is of another round": (
        Certified,
        "_sign",
        "_statements.get(round,",
        "_statements.get(round + 1,",
        "wrong statement",
    ),
    "a statement is forgotten too soon": (
        Certified,
        "_expire",
        "_ago(3)",
        "_ago(1)",
        "wrong statement",
    ),
    "the earliest time signed counts": (CertifiedAsync, "_converged", "max(", "min(", "wrong time"),
    # The rules for changing links.
    "a vector is sent as changes": (Basic, "_report", "self._changing", "False", "split stop"),
    "a signature is sent once": (Certified, "_report", "self._changing", "False", "hang"),
    "a link that is down vetoes": (
        Certified,
        "_find_clean_round",
        "self._changing",
        "False",
        "hang",
    ),
    "two signatures are open": (Certified, "_sign", "self._changing", "False", "two rounds"),
    "an open signature never lapses": (
        Certified,
        "_has_open_signature",
        "round >= self._ago(3)",
        "True",
        "hang",
    ),
    "the unheard count as ayes": (
        RollCall,
        "_close",
        "== self._everybody",
        ">> self._position & 1",
        "early stop",
    ),
    "an aye outlives its poll": (RollCall, "_open", "self._ayes =", "self._ayes |=", "early stop"),
    "ayes are not passed on": (
        RollCall,
        "_report",
        "ayes=self._ayes",
        "ayes=self._ayes & 1 << self._position",
        "hang",
    ),
    "a poll has its earliest time": (RollCall, "_count", "max(", "min(", "wrong time"),
    "silence is no veto": (Vetoes, "_count", "vetoes |= self._unheard", "pass", "early stop"),
    "a neighbor is heard only once": (
        Vetoes,
        "_count",
        "set(self._network.neighbors)",
        "set()",
        "early stop",
    ),
    "any silent round is a veto": (Vetoes, "_count", "% self._window", "% 1", "hang"),
    "a veto is not heeded": (Vetoes, "_count", "not report.ayes", "False", "early stop"),
    "a poll lasts D windows": (
        polls,
        "_longest_path",
        "len(network.agents) - 1",
        "network.diameter",
        "early stop",
    ),
}


@pytest.fixture(autouse=True)
def _forget_signatures():
    """A mutant must neither find true signatures in the caches nor leave its own."""
    caches = signing.sign, signing.is_valid
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


def mutate(monkeypatch, name):
    owner, method, old, new, kind = MUTANTS[name]
    rewrite(monkeypatch, owner, method, old, new)
    default = Mode.CERTIFIED_ASYNC if owner is signing else Mode.FAULT_TOLERANT
    return getattr(owner, "mode", default), kind


def notices(scenarios, kind):
    found = (violations(Simulation(scenario).run()) for scenario in scenarios)
    return any(violation.startswith(kind) for broken in found for violation in broken)


@pytest.mark.parametrize("name", MUTANTS)
def test_the_adversary_notices(monkeypatch, name):
    mode, kind = mutate(monkeypatch, name)
    assert notices(random_scenarios(MOST_RUNS, FIRST_SEEDS.get(name, 0), mode), kind)


@pytest.mark.parametrize(
    "name", ["R3 trusts A3", "a relapse is latched", "nothing is verified", "silence is no veto"]
)
def test_the_exhaustive_check_notices(monkeypatch, name):
    mode, kind = mutate(monkeypatch, name)
    scenarios = all_scenarios(3, [mode])
    changing = MUTANTS[name][0] is Vetoes
    assert notices((each for each in scenarios if bool(each.window) == changing), kind)


@pytest.mark.parametrize("name", ["R2' takes stale stamps", "R4' clears nothing"])
def test_the_free_liar_notices(monkeypatch, name):
    mutate(monkeypatch, name)
    assert search_liars(3).early_stops
