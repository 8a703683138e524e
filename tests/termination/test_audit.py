"""Section VI-B: who is accused, and on what evidence."""

from itertools import pairwise

import pytest

from tests.termination.helpers import RING, Lone, lie, play, vectors

MODE = "fault-tolerant"


def accused(run):
    views = {agent: each.view() for agent, each in run.protocols.items()}
    return {(agent, each.agent) for agent, view in views.items() for each in view.suspects}


@pytest.mark.parametrize(
    ("said", "evidence"),
    [
        ([{"d": 9}], "stamped agent d 9, but only the 2 rounds before are possible"),
        ([{"d": 6}], "stamped agent d 6, but only the 2 rounds before are possible"),
        ([{"a": 8}], "its own entry takes the current round"),
        ([{"d": 8}, {"d": 9}], "over its stamp 8"),
        ([{"d": 8}, {"d": 8}, {}, {"d": 11}], "during a hold-off that lasts to round 15"),
        ([{"d": 8}] * 5, "in round 13 it kept the entry of agent d"),
    ],
)
def test_each_broken_rule_is_named(said, evidence):
    agent = Lone(MODE)
    agent.hear_until(9)
    for vector in said:
        assert "a" not in agent.suspects
        agent.hear(a=vector)
    assert evidence in agent.suspects["a"]


@pytest.mark.parametrize(
    "kind",
    ["claim-all", "deny-all", "stale-stamps", "future-stamps", "equivocate", "random", "corrupt"],
)
def test_the_liars_neighbors_catch_it_and_nobody_else_is_accused(kind):
    run = play(MODE, RING, {"a": 1, "b": 1, "c": 40, "d": 1}, [lie("a", kind, 10, 25)])
    assert accused(run) == {("b", "a"), ("d", "a")}


def test_a_denier_is_caught_ignoring_an_entry():
    run = play(MODE, RING, dict.fromkeys("abcd", 3), [lie("a", "deny-all", 1)], max_rounds=30)
    assert "ignored the entry of agent b" in run.protocols["b"].view().suspects[0].evidence
    assert "caught lying: a" in run.verdicts["b"].reason


def test_the_papers_test_accuses_an_honest_agent_and_ours_does_not():
    """b clears a false entry just as c, which b had passed it to, has heard of it twice."""
    history = []
    run = play(
        MODE,
        ["ab", "bc", "ad", "de", "ec", "bf"],
        dict.fromkeys("abcde", 1) | {"f": 40},
        [lie("a", "claim-all", 10, 10, to=["b"], stamp=7), lie("a", "claim-all", 11, 11, to=["d"])],
        watchers=[lambda run: history.append(vectors(run))],
    )
    by_paper = {
        (agent, neighbor)
        for (first, second), (_, third) in pairwise(pairwise(history))
        for agent in run.honest
        for neighbor in run.graph[agent]
        if (first[agent].keys() - second[agent].keys()) & third[neighbor].keys()
    }
    assert {neighbor for _, neighbor in by_paper} - {"a"}
    assert {neighbor for _, neighbor in accused(run)} == {"a"}


def test_a_status_that_the_transport_lost_accuses_nobody():
    agent = Lone(MODE)
    agent.protocol.step(True, {})
    agent.round = 1
    agent.hear_until(8, True)
    assert agent.suspects == {}
