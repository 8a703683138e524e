"""R0' to R6', one by one and against a literal transcription, and relapses (VI-C)."""

import random

import pytest

from tests.termination.helpers import PATH, Lone, common_ending, endings, lie, play

MODE = "fault-tolerant"


@pytest.fixture
def agent():
    return Lone(MODE)


def test_r0_nothing_is_set_or_held_off_at_first(agent):
    view = agent.protocol.view()
    assert (view.satisfied_at, view.hold_offs, view.suspects) == ({}, {}, ())


def test_r1_stamps_the_own_entry_with_the_round(agent):
    agent.hear_until(4)
    agent.hear(True)
    assert agent.vector == {"b": 5}


@pytest.mark.parametrize(("stamp", "taken"), [(7, False), (8, True), (9, True), (10, False)])
def test_r2_takes_only_stamps_of_the_last_d_rounds(agent, stamp, taken):
    agent.hear_until(9)
    agent.hear(a={"d": stamp})
    assert agent.vector == ({"d": stamp} if taken else {})


def test_r2_takes_the_latest_possible_stamp_and_none_about_the_agent_itself(agent):
    agent.hear_until(9)
    agent.hear(a={"a": 8, "b": 9, "d": 9}, c={"a": 9, "d": 10})
    assert agent.vector == {"a": 9, "d": 9}


def test_r3_and_r6_stop_2d_plus_n_minus_1_rounds_after_the_largest_stamp(agent):
    agent.hear(True)
    agent.hear(True, a={"a": 1, "c": 1}, c={"a": 1, "c": 1})
    full = {"a": 1, "b": 1, "c": 1, "d": 2}
    *waiting, verdict = agent.hear_until(9, True, a=full, c=full)
    assert not any(waiting)
    assert (verdict.status, verdict.solution_round, verdict.stop_round) == ("converged", 2, 9)


@pytest.mark.parametrize("dissent", [{}, {"d": 8}], ids=["not set", "another stamp"])
def test_r4_clears_an_entry_that_a_neighbor_had_time_to_confirm(agent, dissent):
    agent.hear_until(9)
    agent.hear_until(11, a={"d": 9}, c=dissent)
    assert agent.vector == {"d": 9}
    agent.hear(a={"d": 9}, c=dissent)
    assert agent.vector == {}


def test_r4_holds_off_for_2d_not_d_and_r5_counts_down(agent):
    agent.hear_until(9)
    agent.hear_until(12, a={"d": 9})
    for left in (4, 3, 2, 1):  # U + 2D + N - 1 - t = 9 + 4 + 3 - 12
        assert agent.protocol.view().hold_offs == {"d": left}
        agent.hear(a={"d": agent.round})
        assert agent.vector == {}
    agent.hear(a={"d": 16})
    assert agent.vector == {"d": 16}


def test_r4_hold_off_is_never_negative(agent):
    agent.hear_until(30, a={"d": 1}, c={"d": 1})
    agent.hear(a={"d": 1})
    assert (agent.vector, agent.protocol.view().hold_offs) == ({}, {})
    agent.hear(a={"d": 31})
    assert agent.vector == {"d": 31}


class Printed:
    """The rules as the paper prints them, for agent b of `Lone`."""

    def __init__(self):
        self.older, self.V, self.U, self.C = (dict.fromkeys("abcd", 0) for _ in range(4))

    def step(self, t, B, heard):
        V, U, C = dict(self.V), dict(self.U), dict(self.C)
        for k in V:
            free = not self.V[k] and not self.C[k]
            J = [theirs[k] for theirs in heard if k in theirs and t - 2 <= theirs[k] <= t - 1]
            if free and (B if k == "b" else J):
                V[k], U[k] = 1, t if k == "b" else max(J)
            if self.older[k] and self.V[k] and any(theirs.get(k) != self.U[k] for theirs in heard):
                V[k], U[k], C[k] = 0, t, max(self.U[k] + 7 - t, 0)
            if self.C[k]:
                C[k] = self.C[k] - 1
        self.older, self.V, self.U, self.C = self.V, V, U, C
        return all(V.values()) and t >= max(U.values()) + 7


def test_any_statuses_lead_to_the_state_that_the_printed_rules_give():
    stops = 0
    for seed in range(80):
        dice, agent, printed = random.Random(seed), Lone(MODE), Printed()
        noise = dice.choice((0.01, 0.05, 0.3))
        for t in range(1, 50):
            heard = [{k: agent.vector.get(k, max(t - 1, 1)) for k in "abcd"} for _ in "ac"]
            for theirs in heard:
                for k in [k for k in theirs if dice.random() < noise]:
                    theirs[k] = max(t - dice.randint(-1, 3), 1)
                    if dice.random() < 0.5:
                        del theirs[k]
            verdict = agent.hear(t > 3, a=heard[0], c=heard[1])
            assert bool(verdict) == printed.step(t, t > 3, heard)
            assert agent.vector == {k: printed.U[k] for k in "abcd" if printed.V[k]}
            assert agent.protocol.view().hold_offs == {k: c for k, c in printed.C.items() if c}
            if verdict:
                stops += 1
                break
    assert 10 < stops < 70


def test_a_relapse_before_the_last_agent_is_satisfied_moves_the_answer():
    run = play(MODE, PATH, {"a": [[1, 8], [14]], "b": 1, "c": 10})
    assert common_ending(run) == ("converged", 14, 20)


@pytest.mark.parametrize("relapse", range(11, 17))
def test_a_relapse_in_any_closing_round_keeps_the_stop_together(relapse):
    run = play(MODE, PATH, {"a": [[1, relapse - 1], [relapse + 1]], "b": 1, "c": 10})
    # a's vector is full from round 12. Before that it withdraws; after that round 10 stands.
    solution = 12 if relapse == 11 else 10
    assert common_ending(run) == ("converged", solution, solution + 6)


def test_a_relapse_under_a_full_vector_is_owed_until_the_vector_is_cleared(agent):
    agent.hear(True)
    full = dict.fromkeys("abcd", 1)
    agent.hear(True, a=full, c=full)
    agent.hear(False, a=full, c=full)
    assert agent.vector == full
    agent.hear(True, a=full, c={"a": 1, "b": 1, "c": 1})
    assert agent.vector == {"a": 1, "c": 1}


def test_a_lie_in_the_last_round_leaves_an_agent_unconfirmed_not_hanging():
    run = play(MODE, ["02", "21"], {"0": 1, "1": 5, "2": 4}, [lie("0", "deny-all", 11, 11)])
    assert endings(run)["1"] == ("converged", 5, 11)
    assert endings(run)["2"] == ("unconfirmed", 5, 12)
    assert "stopped in round 11 claiming round 5" in run.verdicts["2"].reason
