"""R0 to R3 and P1 to P3."""

import random

import pytest

from adjourn.termination import Phase
from tests.termination.helpers import (
    PATH,
    Lone,
    common_ending,
    endings,
    play,
    random_edges,
    vectors,
)


def test_r0_nothing_is_set_at_first():
    agent = Lone("basic")
    assert agent.vector == {}
    assert agent.protocol.view().holdouts == tuple("abcd")
    assert agent.protocol.phase is Phase.WORKING


def test_r1_takes_every_neighbors_entries_and_keeps_its_own_knowledge():
    agent = Lone("basic")
    agent.hear()
    agent.hear(a={"a": 1}, c={"d": 1})
    agent.hear()
    assert agent.vector == {"a": 1, "d": 1}


def test_r1_takes_nobodys_word_about_the_agent_itself():
    agent = Lone("basic")
    agent.hear_until(3, a={"b": 1})
    assert agent.vector == {}


def test_r2_stamps_the_first_satisfied_round_only():
    agent = Lone("basic")
    for satisfied in (False, True, False, True):
        agent.hear(satisfied)
    assert agent.vector == {"b": 2}


def test_r3_needs_a_full_vector_and_d_rounds_after_t():
    agent = Lone("basic")
    assert not any(agent.hear_until(9, True, a={"a": 1, "c": 1}))
    assert agent.hear(True, a={"d": 9}) is None
    assert agent.protocol.phase is Phase.INFORMED
    verdict = agent.hear(True)
    assert (verdict.status, verdict.solution_round, verdict.stop_round) == ("converged", 9, 11)


def test_r1_as_printed_splits_the_stop_and_ours_does_not():
    neighbors, first = {"a": "c", "b": "c", "c": "ab"}, {"a": 1, "b": 1, "c": 11}
    latest, known, stops = dict.fromkeys(first, 0), {agent: set() for agent in first}, {}
    for now in range(1, 14):
        latest = {i: max(latest[j] for j in neighbors[i]) for i in first}
        known = {i: (known[i] & {i}).union(*(known[j] - {i} for j in neighbors[i])) for i in first}
        for i in first:
            if now == first[i]:
                latest[i] = now
                known[i].add(i)
            if len(known[i]) == 3 and now >= latest[i] + 2:
                stops.setdefault(i, now)
    assert stops == {"c": 12, "a": 13, "b": 13}
    assert common_ending(play("basic", ["ac", "cb"], first)) == ("converged", 11, 13)


def test_an_agent_that_relapsed_by_the_solution_round_says_unconfirmed():
    run = play("basic", PATH, {"a": [[2, 4], [11]], "b": 1, "c": 10})
    assert endings(run) == {
        "a": ("unconfirmed", 10, 12),
        "b": ("converged", 10, 12),
        "c": ("converged", 10, 12),
    }
    assert "in round 2, but not in round 10" in run.verdicts["a"].reason


def test_a_stamp_older_than_any_kept_iterate_is_not_an_answer():
    agent = Lone("basic")
    agent.hear_until(20, True)
    verdict = agent.hear(True, a={"a": 1, "c": 1, "d": 1})
    assert (verdict.status, verdict.solution_round) == ("unconfirmed", None)


@pytest.fixture(params=range(12))
def monotone(request):
    dice = random.Random(request.param)
    edges, agents = random_edges(dice)
    first = {agent: dice.randint(1, 12) for agent in agents}
    history = []
    run = play("basic", edges, first, watchers=[lambda run: history.append(vectors(run))])
    return first, run, list(enumerate(history, 1))


def test_p1_an_entry_is_set_only_for_a_satisfied_agent_and_at_once_by_that_agent(monotone):
    first, _, history = monotone
    for now, held in history:
        for agent, vector in held.items():
            assert all(first[other] == stamp <= now for other, stamp in vector.items())
            assert (agent in vector) == (first[agent] <= now)


def test_p2_a_full_vector_means_that_all_are_satisfied(monotone):
    first, _, history = monotone
    full = [now for now, held in history if any(len(v) == len(first) for v in held.values())]
    assert min(full) >= max(first.values())


def test_p3_all_stop_d_rounds_after_t_g(monotone):
    first, run, _ = monotone
    last = max(first.values())
    assert common_ending(run) == ("converged", last, last + run.diameter)
